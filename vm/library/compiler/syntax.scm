;;; Syntax: data that know where they were written.  The reader makes it, and macros rewrite it.
;;;
;;; The datum of a list or vector holds syntax.  So does a dotted tail, which is never itself a
;;; list.  The datum of an identifier is a symbol or an alias.

;; The includer is the place of the `include` that named the file, or #f.
(define-record place make-place (place-file) (place-line) (place-includer))

;; What `eval` is given has no place.
(define-record syntax make-syntax (syntax-datum) (syntax-place))

(define (syntax? x) (record-of-kind? 'syntax x))

;; What one use of a macro makes of an identifier in its template.  Unless the expansion binds it,
;; it means what the original means in the scope of the macro's definition.
(define-record alias make-alias
  (alias-name)
  (alias-original)
  (alias-scope)
  (alias-bound? set-alias-bound! #f))

(define (identifier? x) (or (symbol? x) (record-of-kind? 'alias x)))
(define (identifier-name identifier) (if (symbol? identifier) identifier (alias-name identifier)))

(define (syntax-identifier syntax)
  (let ((datum (syntax-datum syntax)))
    (and (identifier? datum) datum)))

;; Any syntax as a chain of pairs: an atom is all tail.
(define (syntax-pairs syntax)
  (let ((datum (syntax-datum syntax)))
    (if (or (pair? datum) (null? datum)) datum syntax)))

(define (pairs->syntax pairs place) (if (syntax? pairs) pairs (make-syntax pairs place)))

;; The elements of a proper list, or #f.
(define (syntax-list syntax)
  (let ((datum (syntax-datum syntax)))
    (and (null? (final-cdr datum)) datum)))

;; Applies `convert` to each element and dotted tail of a list or vector.
(define (map-parts convert datum)
  (cond ((vector? datum) (list->vector (map convert (vector->list datum))))
        ((pair? datum)
         (let ((first (convert (car datum)))
               (rest (cdr datum)))
           (cons first
                 (if (or (pair? rest) (null? rest)) (map-parts convert rest) (convert rest)))))
        (else datum)))

(define (datum->syntax datum) (make-syntax (map-parts datum->syntax datum) #f))

(define (syntax->datum syntax)
  (let ((datum (syntax-datum syntax)))
    (if (identifier? datum) (identifier-name datum) (map-parts syntax->datum datum))))

;;; Errors.  The first one ends the compilation.

;; Each ~ in the complaint stands for the next culprit.
(define (syntax-error syntax complaint . culprits)
  (error-at (syntax-place syntax) complaint culprits))

(define (error-at place complaint culprits)
  (report (outside-compiler (%current-continuation))
          (lambda (port)
            (print-source-place place port)
            (print-complaint complaint
                             (map (lambda (x) (if (syntax? x) (excerpt x 4) x)) culprits)
                             port))))

(define (print-source-place place port)
  (when place
    (for (part (list (place-file place) ":" (place-line place) ": "))
      (print part port #f))))

;; Macros share syntax, so the whole datum might be vast.
(define (excerpt syntax depth)
  (let ((datum (syntax-datum syntax)))
    (cond ((identifier? datum) (identifier-name datum))
          ((and (= depth 0) (or (pair? datum) (vector? datum))) '...)
          (else (map-parts (lambda (part) (excerpt part (- depth 1))) datum)))))

;; The compiler's own calls would mean nothing in a backtrace.
(define (outside-compiler k)
  (if (and (%continuation? k)
           (not (memq (template-name (%object-ref k 0)) '(eval load repl compile-file))))
      (outside-compiler (%object-ref k 3))
      k))
