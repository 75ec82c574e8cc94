;;; The forms that bind: `lambda`, the `let` family and `do`.

;; `formals` is a chain of pairs, whose dotted tail is the rest parameter.
(define (expand-lambda use formals body outer)
  (let* ((scope (enter-scope outer))
         (parameters (bind-locals! use (take formals (count-pairs formals)) scope))
         (tail (final-cdr formals))
         (rest (and (syntax? tail) (bind-local! use tail scope))))
    (node (use-place use) lambda #f parameters rest (expand-body use body scope))))

(define (bind-locals! use names scope) (map (lambda (name) (bind-local! use name scope)) names))

;; Each binding as a list of its name, its value and, in a `do`, perhaps its step.
(define (parse-bindings use syntax)
  (map (lambda (binding)
         (let* ((parts (syntax-list binding))
                (count (count-pairs parts)))
           (if (or (= count 2) (and (= count 3) (eq? (use-name use) 'do)))
               parts
               (malformed use binding "a name and its value, in parentheses"))))
       (list-part use syntax)))

(define (bind-names! use bindings scope) (bind-locals! use (map car bindings) scope))
(define (expand-values bindings scope) (expand-all (map cadr bindings) scope))

(define (named-binding local value) (cons local (named (local-name local) value)))

(define (named-bindings locals trees)
  (map (lambda (binding) (named-binding (car binding) (cdr binding))) (zip locals trees)))

(define (expand-let use outer)
  (let-list ((first . rest) (use-operands use))
    (if (and (syntax-identifier first) (pair? rest))
        (expand-named-let use first (parse-bindings use (car rest)) (cdr rest) outer)
        (let* ((bindings (parse-bindings use first))
               (trees (expand-values bindings outer))
               (scope (enter-scope outer))
               (locals (bind-names! use bindings scope)))
          (let-node (use-place use) (named-bindings locals trees) (expand-body use rest scope))))))

(define (expand-named-let use name bindings body outer)
  (let* ((arguments (expand-values bindings outer))
         (scope (enter-scope outer))
         (local (bind-local! use name scope)))
    (loop-node local (expand-lambda use (map car bindings) body scope) arguments)))

;; (letrec ((local procedure)) (local argument ...))
(define (loop-node local procedure arguments)
  (let ((place (node-place procedure)))
    (node place letrec (list (named-binding local procedure))
          (node place call (node place local local) arguments))))

(define (expand-let* use outer)
  (let-list ((written . body) (use-operands use))
    (let loop ((bindings (parse-bindings use written)) (done '()) (outer outer))
      (if (null? bindings)
          (let-node (use-place use) (reverse done) (expand-body use body outer))
          (let-list ((name value) (car bindings))
            (let* ((tree (expand value outer))
                   (scope (enter-scope outer))
                   (local (bind-local! use name scope)))
              (loop (cdr bindings) (cons (named-binding local tree) done) scope)))))))

(define (expand-letrec use outer)
  (let* ((bindings (parse-bindings use (car (use-operands use))))
         (scope (enter-scope outer))
         (locals (bind-names! use bindings scope)))
    (node (use-place use) letrec
          (assigned-last (named-bindings locals (expand-values bindings scope)))
          (expand-body use (cdr (use-operands use)) scope))))

;; `letrec` computes all its values before it assigns any; a continuation that re-enters one of them
;; can tell.  So (x a) (y b) becomes (x (let ((s a) (t b)) (set! x s) (set! y t) x)) (y y).
(define (assigned-last bindings)
  (define (binds-procedure? binding) (node-is? 'lambda (cdr binding)))
  (define (reference local binding) (node (node-place (cdr binding)) local local))
  (define (assignment holder binding)
    (node (node-place (cdr binding)) set-local (car binding) (reference (car holder) binding)))
  (define (to-itself binding) (cons (car binding) (reference (car binding) binding)))
  (let ((computed (filter (lambda (binding) (not (binds-procedure? binding))) bindings)))
    (if (< (length computed) 2)
        bindings
        (let* ((first (to-itself (car computed)))
               (place (node-place (cdr first)))
               (holders (map (lambda (binding) (cons (make-local 'value) (cdr binding))) computed))
               (steps (append (map assignment holders computed) (list (cdr first)))))
          (append (filter binds-procedure? bindings)
                  (list (cons (car first) (let-node place holders (sequence-node place steps))))
                  (map to-itself (cdr computed)))))))

(define (expand-let-syntax use outer)
  (let* ((bindings (parse-bindings use (car (use-operands use))))
         (scope (enter-scope outer))
         (home (if (eq? (use-name use) 'letrec-syntax) scope outer))
         (macros (map (lambda (binding) (parse-macro use (cadr binding) home)) bindings)))
    (for-each (lambda (binding macro) (bind! use (car binding) macro scope)) bindings macros)
    (expand-body use (cdr (use-operands use)) scope)))

(define (expand-do use outer)
  (let-list ((variables ending . commands) (use-operands use))
    (unless (pair? (syntax-list ending))
      (malformed use ending "a list that begins with the test"))
    (let* ((place (use-place use))
           (bindings (parse-bindings use variables))
           (arguments (expand-values bindings outer))
           (scope (enter-scope outer))
           (parameters (bind-names! use bindings scope))
           (loop (make-local 'loop))
           (step (lambda (binding) (if (null? (cddr binding)) (car binding) (caddr binding))))
           (again (node place call (node place local loop) (expand-all (map step bindings) scope)))
           (body (node place if
                       (expand (car (syntax-list ending)) scope)
                       (expand-sequence (syntax-place ending) (cdr (syntax-list ending)) scope)
                       (sequence-node place (append (expand-all commands scope) (list again))))))
      (loop-node loop (node place lambda #f parameters #f body) arguments))))
