;;; `quote` and `quasiquote`.  The parts of a template that have no unquote stay constants.

(define (expand-quotation syntax place) (node place constant (syntax->datum syntax)))

;; `level` counts the quasiquotes between this template and the outermost.
(define (expand-quasiquotation syntax level scope)
  (let ((datum (syntax-datum syntax))
        (place (syntax-place syntax)))
    (cond ((pair? datum) (quasiquote-list datum place level scope))
          ((vector? datum)
           (let ((items (prepend-templates (vector->list datum) (empty-list place) level scope)))
             (node-case items
               ((constant list) (node place constant (list->vector list)))
               (else (library-call place 'list->vector items)))))
          (else (expand-quotation syntax place)))))

(define (empty-list place) (node place constant '()))

;; (a . ,b) is read as (a unquote b), so a keyword counts in the last place but one.
(define (quasiquote-list pairs place level scope)
  (define count (count-pairs pairs))
  (define (ending-in tree items-used)
    (prepend-templates (take pairs (- count items-used)) tree level scope))
  (define (operand-at level)
    (ending-in (prepend-templates (list (last pairs)) (empty-list place) level scope) 1))
  (if (syntax? (final-cdr pairs))
      (ending-in (expand-quasiquotation (final-cdr pairs) level scope) 0)
      (let ((keyword (and (>= count 2) (list-ref pairs (- count 2)))))
        (case (and keyword (keyword-of keyword scope))
          ((quasiquote) (operand-at (+ level 1)))
          ((unquote)
           (if (= level 0) (ending-in (expand (last pairs) scope) 2) (operand-at (- level 1))))
          ((unquote-splicing)
           (if (= level 0)
               (syntax-error keyword "`,@` must be an element of a list or vector")
               (operand-at (- level 1))))
          (else (ending-in (empty-list place) 0))))))

;; The operand of a ,@ that is to be evaluated, or #f.
(define (spliced-operand syntax level scope)
  (let ((parts (syntax-list syntax)))
    (and (= level 0) (= (count-pairs parts) 2)
         (eq? (keyword-of (car parts) scope) 'unquote-splicing)
         (cadr parts))))

(define (prepend-templates items tail level scope)
  (let loop ((items (reverse items)) (constants '()) (tail tail))
    (if (null? items)
        (prepend-constants constants tail)
        (let* ((item (car items))
               (spliced (spliced-operand item level scope))
               (element (if spliced
                            (expand spliced scope)
                            (expand-quasiquotation item level scope))))
          (if (and (not spliced) (node-is? 'constant element))
              (loop (cdr items) (cons (node-case element ((constant datum) datum)) constants) tail)
              (loop (cdr items) '()
                    (library-call (syntax-place item) (if spliced 'append 'cons)
                                  element (prepend-constants constants tail))))))))

(define (prepend-constants constants tail)
  (let ((place (node-place tail)))
    (if (null? constants)
        tail
        (node-case tail
          ((constant datum) (node place constant (append constants datum)))
          (else (library-call place 'append (node place constant constants) tail))))))
