;;; What the byte-code compiler must know of each variable before it meets its first use.
;;;
;;; For a local: whether it may stay on the stack, and whether it names a loop.  For a top-level
;;; variable: whether it ever changes, and which of the library's it stands for.

(define (analyse! tree)
  (find-uses! tree)
  (find-captures! tree 0))

;; A continuation copies the stack, so it would undo an assignment there.
(define (stays-on-stack? local) (not (or (local-captured? local) (local-assigned? local))))

(define (find-uses! tree)
  (node-case tree
    ((local local) (set-local-references! local (+ (local-references local) 1)))
    ((global) #f)
    (else
     (for (part (subtrees tree)) (find-uses! part))
     (node-case tree
       ((set-local local) (set-local-assigned! local #t))
       ((set-global global) (set-global-changes! global #t))
       ((letrec) (find-loop! tree))
       ((define global value)
        (set-global-defined! global #t)
        (if (global-library? global)
            (set-global-definition! global value)
            (set-global-changes! global #t)))))))

(define (find-captures! tree nesting)
  (define-syntax binding-within
    (syntax-rules ()
      ((_ locals parts depth)
       (begin (for (local locals) (set-local-nesting! local depth))
              (for (part parts) (find-captures! part depth))))))
  (node-case tree
    ((local local) (unless (= (local-nesting local) nesting) (set-local-captured! local #t)))
    ((global) #f)
    ((let bindings) (binding-within (map car bindings) (subtrees tree) nesting))
    ((lambda name parameters rest body)
     (binding-within (formals parameters rest) (list body) (+ nesting 1)))
    ((letrec bindings)
     (let ((loop (as-loop tree)))
       (if loop
           (binding-within (loop-parameters loop)
                           (cons (loop-body loop) (loop-arguments loop))
                           nesting)
           (binding-within (map car bindings) (subtrees tree) nesting))))
    (else (for (part (subtrees tree)) (find-captures! part nesting)))))

;;; A loop is (letrec ((name (lambda parameters body))) (name . arguments)), where every other
;;; mention of the name is a call in tail position of the body.

(define-record loop make-loop (loop-name) (loop-parameters) (loop-body) (loop-arguments))

(define (loop-shape tree)
  (node-case tree
    ((letrec bindings entry)
     (and (single? bindings)
          (node-case (cdar bindings)
            ((lambda name parameters rest body)
             (and (not rest)
                  (call-of? (caar bindings) (length parameters) entry)
                  (make-loop (caar bindings) parameters body (cdr (subtrees entry))))))))))

(define (call-of? local count tree)
  (node-case tree
    ((call callee arguments) (and (reference-to? local callee) (= (length arguments) count)))))

(define (as-loop tree)
  (let ((loop (loop-shape tree)))
    (and loop (local-loop? (loop-name loop)) loop)))

(define (find-loop! tree)
  (let ((loop (loop-shape tree)))
    (when loop
      (let* ((name (loop-name loop))
             (calls (count-tail-calls name (length (loop-parameters loop)) (loop-body loop))))
        (set-local-loop! name (and (not (local-assigned? name))
                                   (= (local-references name) (+ calls 1))))))))

(define (count-tail-calls name count tree)
  (define (within tree) (count-tail-calls name count tree))
  (case (cadr tree)
    ((call) (if (call-of? name count tree) 1 0))
    ((if case) (apply + (map within (cdr (subtrees tree)))))
    ((let letrec begin)
     (let ((inner (as-loop tree)))
       (within (if inner (loop-body inner) (last (subtrees tree))))))
    (else 0)))

;;; Top-level variables

;; Whether code that is not yet known, given to `eval`, may change the program's variables.
(define *open?* #f)

(define (may-change? global)
  (or (global-changes? global) (and *open?* (not (global-library? global)))))

(define (known-defined? global) (or (global-defined? global) (global-standard global)))

;; The library's variable, unless the program's own of that name may change.
(define (resolve-global global)
  (if (may-change? global) global (or (global-standard global) global)))

;; For a whole program: decides whether it is open, and if not, which standard values it can do
;; without.
(define (find-standard-values! trees environment)
  (let ((replaced (replaced-unseen trees)))
    (set! *open?* (any (lambda (name)
                         (let ((global (table-ref (environment-globals environment) name)))
                           (and global (not (memq global replaced)))))
                       '(eval load repl)))
    (unless *open?*
      (for (global replaced) (set-global-standard! global #f)))))

;; The variables that are defined before any code that mentions them can have run.  The body of a
;; top-level procedure waits until running code mentions its name.
(define (replaced-unseen trees)
  (define waiting (make-table global-hash eq?)) ; a list of procedures, or `seen`
  (define (entry global)
    (or (table-entry waiting global) (begin (table-add! waiting global '()) (entry global))))
  (define (seen? global) (eq? (cdr (entry global)) 'seen))
  (define (run! tree)
    (node-case tree
      ((global global)
       (unless (seen? global)
         (let ((procedures (cdr (entry global))))
           (set-cdr! (entry global) 'seen)
           (for-each run! procedures))))
      (else (for-each run! (subtrees tree)))))
  (define replaced '())
  (for (tree trees)
    (node-case tree
      ((define global value)
       (if (and (node-is? 'lambda value) (not (seen? global)))
           (set-cdr! (entry global) (cons value (cdr (entry global))))
           (run! value))
       (unless (seen? global)
         (push! global replaced)))
      (else (run! tree))))
  replaced)

(define (global-hash global) (symbol-hash (global-name global)))
