;;; The top level and bodies: sequences in which definitions may stand.
;;;
;;; A first pass expands only as much as shows what is defined, and binds it.  The second expands
;;; the expressions, each of which can therefore refer to any of the definitions.

;; The trees for one datum of a program.  It sees only the macros of the data before it.
(define (expand-top-level syntax environment)
  (set! *environment* environment)
  (reset-macro-limits!)
  (map (lambda (item)
         (variant-case item
           ((expression syntax) (expand syntax top-level))
           ((definition global use)
            (node (use-place use) define global
                  (named (global-name global) (expand-defined-value use top-level))))))
       (reverse (scan syntax top-level '()))))

(define (expand-body use forms outer)
  (let ((scope (enter-scope outer))
        (place (use-place use)))
    (nested
     (let loop ((items (reverse (scan-all forms scope '()))) (bindings '()) (steps '()))
       (cond ((pair? items)
              (variant-case (car items)
                ((expression syntax) (loop (cdr items) bindings (cons (expand syntax scope) steps)))
                ((definition local definition)
                 (loop (cdr items)
                       (cons (named-binding local (expand-defined-value definition scope))
                             (append (map bound-to-nothing steps) bindings))
                       '()))))
             ((null? steps)
              (syntax-error (use-syntax use) "the body of this `~` does not end in an expression: ~"
                            (use-name use) (use-syntax use)))
             ((null? bindings) (sequence-node place (reverse steps)))
             (else
              (node place letrec (reverse bindings) (sequence-node place (reverse steps)))))))))

;; An expression that comes before a definition.
(define (bound-to-nothing step) (cons (make-local '_) step))

;;; The first pass.  It adds to `items`, last first, items of the form
;;; (expression SYNTAX) or (definition VARIABLE USE).

(define (scan-all forms scope items)
  (if (null? forms) items (scan-all (cdr forms) scope (scan (car forms) scope items))))

(define (scan syntax scope items)
  (let ((meaning (head-meaning syntax scope)))
    (case (and (keyword? meaning) (keyword-name meaning))
      ((begin) (scan-all (use-operands (checked-use meaning syntax)) scope items))
      ((include) (scan-all (included-syntax (checked-use meaning syntax)) scope items))
      ((define)
       (let ((use (checked-use meaning syntax)))
         (cons (list 'definition (define-variable! use scope) use) items)))
      ((define-syntax) (define-macro! (checked-use meaning syntax) scope) items)
      (else (if (macro? meaning)
                (nested (scan (rewrite meaning syntax scope) scope items))
                (cons (list 'expression syntax) items))))))

(define (define-variable! use scope)
  (let* ((target (car (use-operands use)))
         (name (if (pair? (syntax-datum target)) (car (syntax-datum target)) target)))
    (cond ((eq? scope top-level)
           (bind! use name #f scope)
           (global-named (syntax->datum name) *environment* (syntax-place name)))
          (else (bind-local! use name scope)))))

(define (define-macro! use scope)
  (let-list ((name rules) (use-operands use))
    (let ((macro (parse-macro use rules scope)))
      (bind! use name macro scope)
      (when (eq? scope top-level)
        (set-environment-macros! *environment*
                                 (cons (cons use macro) (environment-macros *environment*)))))))

(define (expand-defined-value use scope)
  (let-list ((target . body) (use-operands use))
    (cond ((pair? (syntax-datum target)) (expand-lambda use (cdr (syntax-datum target)) body scope))
          ((single? body) (expand (car body) scope))
          (else (malformed-use use)))))
