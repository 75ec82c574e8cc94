;;; Compiling calls: of a loop, of a primitive, or of any other procedure.  The arguments are
;;; evaluated from left to right, and then the operator.

(define (compile-call place callee arguments then)
  (keeping-extent (depth level)
    (let ((primitive (primitive-for callee arguments)))
      (cond ((node-case callee ((local local) (and (local-loop? local) local)))
             => (lambda (name) (repeat-loop name arguments)))
            ((not primitive)
             (push-all arguments)
             (invoke place callee (length arguments) depth then))
            ((may-change? (called-global callee))
             (call-guarded place primitive callee arguments then #f))
            (else
             (call-primitive place primitive (global-name (called-global callee)) arguments)
             (finish then))))))

(define (called-global callee) (node-case callee ((global global) global)))

;; The name of the standard procedure that the callee is, unless `eval` is yet to change it.
(define (standard-name callee)
  (let ((global (called-global callee)))
    (and global
         (or (global-library? global) (and (global-standard global) (not (global-changes? global))))
         (global-name global))))

;; One guard cannot cover the several instructions of (+ a b c).
(define (primitive-for callee arguments)
  (let ((name (standard-name callee))
        (count (length arguments)))
    (and name
         (not (and (> count 2) (folded? name) (may-change? (called-global callee))))
         (primitive-named name count))))

;; The arguments are on the stack, above `depth`.
(define (invoke place callee count depth then)
  (compile callee 'use)
  ;; `error` does not return, and its backtrace should show who called it.
  (emit-at place
           (cond ((or (not (eq? then 'return)) (eq? (standard-name callee) 'error)) 'invoke)
                 ((= depth 0) 'call)
                 (else 'tail-invoke))
           count))

(define (emit-primitive place primitive)
  (add-code! (cons (car primitive) (cons (line-in-file place) (cdr primitive)))))

(define (call-primitive place primitive name arguments)
  (do ((arguments arguments (cdr arguments))
       (index 0 (+ index 1)))
      ((null? arguments) (emit-primitive place primitive))
    (when (and (> index 1) (folded? name))
      (emit-primitive place primitive)
      (increment! *depth* -1))
    (when (> index 0)
      (push-value))
    (compile (car arguments) 'use)))

;; A primitive whose variable `eval` may change: an ordinary call if it has, and else the
;; instruction.  Each way fetches the trivial last arguments itself, and jumps to `if-false` if that
;; is a label, so that the short forms still apply.
(define (call-guarded place primitive callee arguments then if-false)
  (let* ((late (trivial-tail (cdr arguments)))
         (early (take arguments (- (length arguments) (length late))))
         (base *depth*))
    (define (fetch-late) (for (argument late) (push-value) (compile argument 'use)))
    (define (test) (when if-false (emit 'jump-if-false if-false)))
    (push-all (all-but-last early))
    (compile (last early) 'use)
    (block end
      (keeping-extent (depth level)
        (block standard
          (emit 'if-redefined (list 'guard (called-global callee)) standard)
          (fetch-late)
          (push-value)
          (invoke place callee (length arguments) base then)
          (test)
          (jump-unless-returned then end)))
      (fetch-late)
      (emit-primitive place primitive)
      (finish then)
      (test))
    (set! *depth* base)))

(define (trivial-tail trees)
  (if (any (lambda (tree) (not (or (node-is? 'constant tree) (node-is? 'local tree)))) trees)
      (trivial-tail (cdr trees))
      trees))
