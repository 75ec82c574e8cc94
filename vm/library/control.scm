;;; Equivalence (R5RS 6.1), booleans (6.3.1), symbols (6.3.3) and control features (6.4).

(define (eq? a b) (eq? a b))
(define (eqv? a b) (eqv? a b))
(define (not x) (not x))
(define (boolean? x) (or (eq? x #t) (eq? x #f)))

(define (equal? a b)
  (cond ((eq? a b) #t)
        ((pair? a) (and (pair? b) (equal? (car a) (car b)) (equal? (cdr a) (cdr b))))
        ((string? a) (and (string? b) (same-string? a b)))
        ((vector? a)
         (and (vector? b)
              (= (vector-length a) (vector-length b))
              (let loop ((i 0))
                (or (= i (vector-length a))
                    (and (equal? (vector-ref a i) (vector-ref b i))
                         (loop (+ i 1)))))))
        (else #f)))

(define (symbol? x) (symbol? x))
(define (symbol->string symbol) (symbol->string symbol))
(define (string->symbol string) (string->symbol string))

;;; Procedures

(define (procedure? x) (procedure? x))

(define (apply procedure first . rest)
  (check-procedure 'apply procedure)
  (%apply procedure (spread first rest)))

(define (spread first rest)
  (cond ((pair? rest) (cons first (spread (car rest) (cdr rest))))
        ((list? first) first)
        (else (not-list 'apply first))))

;; The results are gathered backward and copied, so re-entering a call changes no earlier answer.
(define (map procedure list . lists)
  (if (null? lists)
      (let loop ((rest list) (results '()))
        (cond ((pair? rest) (loop (cdr rest) (cons (procedure (car rest)) results)))
              ((null? rest) (reverse results))
              (else (not-list 'map list))))
      (let loop ((lists (cons list lists)) (results '()))
        (if (all-pairs? 'map lists)
            (loop (map cdr lists) (cons (apply procedure (map car lists)) results))
            (reverse results)))))

(define (for-each procedure list . lists)
  (if (null? lists)
      (let loop ((rest list))
        (cond ((pair? rest) (procedure (car rest)) (loop (cdr rest)))
              ((not (null? rest)) (not-list 'for-each list))))
      (let loop ((lists (cons list lists)))
        (when (all-pairs? 'for-each lists)
          (apply procedure (map car lists))
          (loop (map cdr lists))))))

(define (all-pairs? who lists)
  (cond ((null? lists) #t)
        ((pair? (car lists)) (all-pairs? who (cdr lists)))
        ((null? (car lists)) #f)
        (else (not-list who (car lists)))))

;;; Records: a symbol that names the kind, and two fields

(define record-type 9)

(define (make-record kind first second)
  (let ((record (%make-object record-type 3)))
    (%object-set! record 0 kind)
    (%object-set! record 1 first)
    (%object-set! record 2 second)
    record))

(define (record-of-kind? kind x) (and (%record? x) (eq? (%object-ref x 0) kind)))

;;; A promise holds a thunk until it is forced, and from then on a value.

(define (make-promise thunk) (make-record 'promise thunk #f))

(define (force promise)
  (check 'force (record-of-kind? 'promise promise) "expected a promise, got ~" promise)
  (when (%object-ref promise 1)
    (let ((value ((%object-ref promise 1))))
      ;; The thunk may have forced this very promise.
      (when (%object-ref promise 1)
        (%object-set! promise 1 #f)
        (%object-set! promise 2 value))))
  (%object-ref promise 2))

;;; Any number of values but one travel in a record.

(define (values . results) (list->values results))

(define (list->values results)
  (if (and (pair? results) (null? (cdr results)))
      (car results)
      (make-record 'values results #f)))

(define (call-with-values producer consumer)
  (let ((result (producer)))
    (if (record-of-kind? 'values result)
        (apply consumer (%object-ref result 1))
        (consumer result))))

;;; Continuations

;; The (before . after) thunks of each dynamic-wind that is under way, innermost first.
(define winds '())

(define (call-with-current-continuation receiver)
  (let ((continuation (%current-continuation))
        (its-winds winds))
    (receiver (lambda results
                (unless (eq? winds its-winds)
                  (travel-to! its-winds))
                (%primitive-throw continuation)
                (list->values results)))))

(define (call/cc receiver) (call-with-current-continuation receiver))

(define (dynamic-wind before thunk after)
  (check-procedure 'dynamic-wind before)
  (check-procedure 'dynamic-wind thunk)
  (check-procedure 'dynamic-wind after)
  (before)
  (set! winds (cons (cons before after) winds))
  (let ((result (thunk)))
    (set! winds (cdr winds))
    (after)
    result))

(define (travel-to! target)
  (let ((shared (shared-tail winds target)))
    (do () ((eq? winds shared))
      (let ((after (cdar winds)))
        (set! winds (cdr winds))
        (after)))
    (let enter ((target target))
      (unless (eq? target shared)
        (enter (cdr target))
        ((caar target))
        (set! winds target)))))

(define (shared-tail a b)
  (let ((excess (- (length a) (length b))))
    (do ((a (if (> excess 0) (list-tail a excess) a) (cdr a))
         (b (if (< excess 0) (list-tail b (- 0 excess)) b) (cdr b)))
        ((eq? a b) a))))
