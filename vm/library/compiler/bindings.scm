;;; Compiling local variables and loops.  A variable lives in an environment, as in the paper, if a
;;; closure captures it or it is assigned.  Any other stays where it was pushed.  Its home is
;;;
;;;     (stack DEPTH)                         the depth just after it was pushed
;;;     (environment LEVEL INDEX)
;;;     (loop LABEL DEPTH LEVEL PARAMETERS)   at the label, the parameters are on top of the stack

(define (fetch-local place local)
  (variant-case (local-home local)
    ((stack depth) (emit 'slot (- *depth* depth)))
    ((environment level index) (emit-at place 'local (- *level* level) index))))

(define (store-local local value)
  (compile value 'use)
  (variant-case (local-home local)
    ((environment level index) (emit 'set-local! (- *level* level) index))))

;; Gives names to the values on top of the stack.
(define (name-values locals)
  (if (any stays-on-stack? locals) (name-values-in-place locals) (move-to-environment locals)))

;; The same, but leaves every one of the values there.
(define (name-values-in-place locals)
  (let loop ((locals locals) (depth (- (+ *depth* 1) (length locals))) (copied '()))
    (cond ((null? locals) (move-to-environment (reverse copied)))
          ((stays-on-stack? (car locals))
           (set-local-home! (car locals) (list 'stack depth))
           (loop (cdr locals) (+ depth 1) copied))
          (else
           (emit 'slot (- *depth* depth))
           (push-value)
           (loop (cdr locals) (+ depth 1) (cons (car locals) copied))))))

(define (move-to-environment locals)
  (unless (null? locals)
    (let ((count (length locals)))
      (emit 'make-env count)
      (increment! *depth* (- 0 count))
      (increment! *level* 1)
      (do ((locals locals (cdr locals))
           (index count (- index 1)))
          ((null? locals))
        (set-local-home! (car locals) (list 'environment *level* index))))))

;; Runs the steps, then undoes whatever they bound.
(define-syntax in-scope
  (syntax-rules ()
    ((_ then step ...)
     (keeping-extent (depth level)
       step ...
       (unless (eq? then 'return)
         (shrink-to depth level))))))

(define (shrink-to depth level)
  (when (> *depth* depth)
    (emit 'drop (- *depth* depth)))
  (set! *depth* depth)
  (do () ((= *level* level))
    (emit 'leave-env)
    (increment! *level* -1)))

(define (compile-let tree bindings body then)
  (let ((alternatives (as-or tree)))
    (if alternatives
        (compile-or (car alternatives) (cdr alternatives) then)
        (in-scope then
          (for (binding bindings)
            (push-all (list (cdr binding)))
            (name-values (list (car binding))))
          (compile body then)))))

(define (compile-letrec tree bindings body then)
  (in-scope then
    (cond ((as-loop tree) => (lambda (loop) (enter-loop loop then)))
          (else
           (for (binding bindings)
             (emit 'literal '(undefined))
             (push-value))
           (move-to-environment (map car bindings))
           (for (binding bindings) (store-local (car binding) (cdr binding)))
           (compile body then)))))

;; Each time round, parameters that live in an environment get a new one.
(define (enter-loop loop then)
  (push-all (loop-arguments loop))
  (let ((label (make-label)))
    (set-local-home! (loop-name loop) (list 'loop label *depth* *level* (loop-parameters loop)))
    (emit 'repeat label (gathering (name-values-in-place (loop-parameters loop))
                                   (compile (loop-body loop) then)))))

;; Computes all the new values before it stores any.  The last never leaves the value register.
(define (repeat-loop name arguments)
  (variant-case (local-home name)
    ((loop label head-depth head-level parameters)
     (let* ((changes (loop-changes (reverse parameters) (reverse arguments) head-depth))
            (pushed (if (pair? changes) (cdr changes) '())))
       (keeping-extent (depth level)
         (push-all (reverse (map cdr pushed)))
         (when (pair? changes)
           (compile (cdar changes) 'use))
         (for (change pushed)
           (increment! *depth* -1)
           (emit 'pop-into! (- *depth* (car change))))
         (shrink-to head-depth head-level)
         (when (pair? changes)
           (emit 'set-slot! (- *depth* (caar changes))))
         (emit 'loop label))))))

;; (DEPTH . VALUE) for each parameter that gets a new value.  All three lists are last first.
(define (loop-changes parameters arguments depth)
  (if (null? parameters)
      '()
      (let ((others (loop-changes (cdr parameters) (cdr arguments) (- depth 1))))
        (if (and (reference-to? (car parameters) (car arguments))
                 (stays-on-stack? (car parameters)))
            others
            (cons (cons depth (car arguments)) others)))))
