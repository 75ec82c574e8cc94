;;; What every stage is written with: records, a few operations on lists, and hash tables.

;;; Records

;; (define-record KIND CONSTRUCTOR FIELD ...), where a field is (GETTER), (GETTER SETTER) or
;; (GETTER SETTER INITIAL).  The constructor takes the fields that have no initial value.
(define-syntax define-record
  (syntax-rules ()
    ((_ kind constructor field ...)
     (define-fields (field ...) (1 2 3 4 5 6 7 8 9 10) constructor () ((0 'kind))))))

(define-syntax define-fields
  (syntax-rules ()
    ((_ () (size . unused) constructor (parameter ...) ((index value) ...))
     (define (constructor parameter ...)
       (let ((record (%make-object record-type size)))
         (%object-set! record index value) ...
         record)))
    ((_ ((getter setter initial) . fields) (index . indices) constructor parameters cells)
     (begin (define-accessors index getter setter)
            (define-fields fields indices constructor parameters ((index initial) . cells))))
    ((_ (accessors . fields) (index . indices) constructor (parameter ...) cells)
     (begin (define-accessors index . accessors)
            (define-fields fields indices constructor (parameter ... new) ((index new) . cells))))))

(define-syntax define-accessors
  (syntax-rules ()
    ((_ index getter) (define (getter record) (%object-ref record index)))
    ((_ index getter setter)
     (begin (define-accessors index getter)
            (define (setter record value) (%object-set! record index value))))))

;;; Lists

;; Binds the elements of a list as `lambda` would its arguments, but ignores any that are left over.
(define-syntax let-list
  (syntax-rules ()
    ((_ (() list) . body) (let () . body))
    ((_ ((first . others) list) . body)
     (let* ((pair list) (first (car pair))) (let-list (others (cdr pair)) . body)))
    ((_ (rest list) . body) (let ((rest list)) . body))))

;; A variant is a list of a tag and some fields: (variant-case X ((TAG FIELD ...) BODY ...) ...).
(define-syntax variant-case
  (syntax-rules (else)
    ((_ x ((tag . fields) . body) ... (else . otherwise))
     (case (car x) ((tag) (let-list (fields (cdr x)) . body)) ... (else . otherwise)))
    ((_ x clause ...) (variant-case x clause ... (else #f)))))

(define-syntax push!
  (syntax-rules () ((_ item variable) (set! variable (cons item variable)))))

(define-syntax increment!
  (syntax-rules () ((_ variable amount) (set! variable (+ variable amount)))))

;; (for (ITEM LIST) BODY ...) is `for-each` without a closure.
(define-syntax for
  (syntax-rules ()
    ((_ (item list) . body)
     (do ((rest list (cdr rest))) ((null? rest)) (let ((item (car rest))) . body)))))

(define (single? list) (and (pair? list) (null? (cdr list))))
(define (last list) (if (null? (cdr list)) (car list) (last (cdr list))))
(define (take list count) (if (= count 0) '() (cons (car list) (take (cdr list) (- count 1)))))
(define (all-but-last list) (take list (- (length list) 1)))
(define (any holds? list) (and (pair? list) (or (holds? (car list)) (any holds? (cdr list)))))

(define (filter keep? list)
  (cond ((null? list) '())
        ((keep? (car list)) (cons (car list) (filter keep? (cdr list))))
        (else (filter keep? (cdr list)))))

(define (zip firsts seconds)
  (if (null? firsts) '() (cons (cons (car firsts) (car seconds)) (zip (cdr firsts) (cdr seconds)))))

;; These two take dotted lists too.
(define (count-pairs list) (do ((rest list (cdr rest)) (n 0 (+ n 1))) ((not (pair? rest)) n)))
(define (final-cdr list) (if (pair? list) (final-cdr (cdr list)) list))

;;; Hash tables.  An entry is a pair of a key and its value.

(define-record table make-table
  (table-hash)
  (table-same?)
  (table-buckets set-table-buckets! (make-vector 7 '()))
  (table-count set-table-count! 0))

(define (bucket-index table buckets key) (modulo ((table-hash table) key) (vector-length buckets)))

(define (table-entry table key)
  (let ((same? (table-same? table))
        (buckets (table-buckets table)))
    (let loop ((bucket (vector-ref buckets (bucket-index table buckets key))))
      (cond ((null? bucket) #f)
            ((same? (caar bucket) key) (car bucket))
            (else (loop (cdr bucket)))))))

(define (table-ref table key)
  (let ((entry (table-entry table key)))
    (and entry (cdr entry))))

;; The key must be new.  Returns the value.
(define (table-add! table key value)
  (when (= (table-count table) (vector-length (table-buckets table)))
    (grow-table! table))
  (insert-entry! table (table-buckets table) (cons key value))
  (set-table-count! table (+ (table-count table) 1))
  value)

;; The heap may run out on the way, so the table changes last.
(define (grow-table! table)
  (let ((buckets (make-vector (+ (* 4 (table-count table)) 1) '())))
    (for (bucket (vector->list (table-buckets table)))
      (for (entry bucket) (insert-entry! table buckets entry)))
    (set-table-buckets! table buckets)))

(define (insert-entry! table buckets entry)
  (let ((i (bucket-index table buckets (car entry))))
    (vector-set! buckets i (cons entry (vector-ref buckets i)))))

;; Objects move, so a hash must come from contents.  A few bytes tell most names apart.
(define (string-hash text)
  (let ((size (string-length text)))
    (if (< size 2)
        size
        (+ size
           (* 17 (%object-ref text 0))
           (* 131 (%object-ref text (- size 1)))
           (* 1031 (%object-ref text (- size 2)))
           (* 8209 (%object-ref text (quotient size 2)))))))

(define (symbol-hash symbol) (string-hash (symbol->string symbol)))
(define (make-symbol-table) (make-table symbol-hash eq?))
