;;; Compiling `if`, `or` and `case`.  Nothing uses the value register after a `jump-if-false`
;;; emitted here, which lets the peephole optimizer fuse it with its test.

(define (compile-if test consequent alternative then)
  (let ((negated (as-not test)))
    (if negated
        (compile-if negated alternative consequent then)
        (block end
          (cond ((and (eq? then 'discard) (constant-tree? alternative))
                 (jump-if test #f end)
                 (compile consequent then))
                (else
                 (block otherwise
                   (jump-if test #f otherwise)
                   (compile consequent then)
                   (jump-unless-returned then end))
                 (compile alternative then)))))))

(define (jump-unless-returned then end) (unless (eq? then 'return) (emit 'jump end)))

(define (compile-or first second then)
  (block end
    (compile first 'use)
    (emit 'jump-if-true end)
    (compile second then))
  (finish then))

;; The machine's tests jump when they fail, so this one jumps over a jump.
(define-syntax jumping-if-true
  (syntax-rules () ((_ target skip test) (block skip test (emit 'jump target)))))

(define (compile-case key clauses otherwise then)
  (in-scope then
    (push-all (list key))
    (block end
      (for (clause clauses)
        (when (pair? (car clause))
          (block next
            (block body
              (for (datum (all-but-last (car clause)))
                (jumping-if-true body skip (jump-unless-key datum skip)))
              (jump-unless-key (last (car clause)) next))
            (compile (cdr clause) then)
            (jump-unless-returned then end))))
      (compile otherwise then))))

;; The key is on top of the stack.
(define (jump-unless-key datum target)
  (emit 'slot 0)
  (push-value)
  (emit 'literal (list 'constant datum))
  (emit 'eq?)
  (increment! *depth* -1)
  (emit 'jump-if-false target))

;; Jumps to `target` if the truth of `test` is `sense`, and otherwise goes on.
(define (jump-if test sense target)
  (cond ((constant-tree? test) (unless (eq? (false-tree? test) sense) (emit 'jump target)))
        ((as-not test) => (lambda (negated) (jump-if negated (not sense) target)))
        ((as-or test) => (lambda (tests) (jump-if-either #t tests sense target)))
        ((as-and test) => (lambda (tests) (jump-if-either #f tests sense target)))
        (sense (jumping-if-true target skip (jump-if-false test skip)))
        (else (jump-if-false test target))))

;; The same for a pair of tests, of which the first decides if its truth is `decisive`.
(define (jump-if-either decisive tests sense target)
  (block skip
    (jump-if (car tests) decisive (if (eq? decisive sense) target skip))
    (jump-if (cdr tests) sense target)))

(define (jump-if-false test target)
  (let ((guarded (node-case test
                   ((call callee arguments)
                    (let ((global (called-global callee)))
                      (and global (may-change? global) (primitive-for callee arguments)))))))
    (if guarded
        (let-list ((callee . arguments) (subtrees test))
          (call-guarded (node-place test) guarded callee arguments 'use target))
        (begin (compile test 'use)
               (emit 'jump-if-false target)))))

;;; The shapes of tests

(define (constant-tree? tree) (or (node-is? 'constant tree) (node-is? 'unspecified tree)))
(define (false-tree? tree) (node-case tree ((constant datum) (not datum))))

(define (as-not tree)
  (node-case tree
    ((call callee arguments)
     (and (single? arguments)
          (eq? (standard-name callee) 'not)
          (not (may-change? (called-global callee)))
          (car arguments)))))

;; (first . second), of (let ((value first)) (if value value second))
(define (as-or tree)
  (node-case tree
    ((let bindings body)
     (node-case body
       ((if test consequent alternative)
        (let ((value (caar bindings)))
          (and (single? bindings)
               (reference-to? value test)
               (reference-to? value consequent)
               (= (local-references value) 2)
               (stays-on-stack? value)
               (cons (cdar bindings) alternative))))))))

;; (first . second), of (if first second #f)
(define (as-and tree)
  (node-case tree
    ((if test consequent alternative) (and (false-tree? alternative) (cons test consequent)))))
