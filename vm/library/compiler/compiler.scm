;;; The byte-code compiler: a core tree in, basic byte code out.
;;;
;;; An expression leaves its result in the value register, and the stack and the environment as it
;;; found them, unless it returns.  `then` says what becomes of the result: return, use or discard.

(define *code* '())                     ; last first
(define *depth* 0)                      ; of the argument stack
(define *level* 0)                      ; the length of the chain of environments
(define *file* #f)                      ; of the procedure being compiled
(define *library-name* #f)              ; of the library's procedure that this is, or is part of

;; The machine's reserve allows this many values to be pushed without a test for room.
(define unchecked-pushes 64)

(define-syntax emit-at
  (syntax-rules ()
    ((_ place opcode operand ...) (add-code! (list opcode (line-in-file place) operand ...)))))

;; For an instruction that cannot fail.
(define-syntax emit
  (syntax-rules () ((_ opcode operand ...) (add-code! (list opcode #f operand ...)))))

(define (add-code! instruction) (push! instruction *code*))

;; The line of the place, or 0 if it is not in the procedure's file.
(define (line-in-file place)
  (and *file* (if (and place (equal? (place-file place) *file*)) (place-line place) 0)))

;; The code that the steps emit.
(define-syntax gathering
  (syntax-rules ()
    ((_ step ...)
     (let ((outer *code*))
       (set! *code* '())
       step ...
       (let ((code (reverse *code*)))
         (set! *code* outer)
         code)))))

(define-syntax block
  (syntax-rules ()
    ((_ end step ...) (let ((end (make-label))) (emit 'block end (gathering step ...))))))

;; Runs the steps, and then forgets what they did to the stack and the environment.
(define-syntax keeping-extent
  (syntax-rules ()
    ((_ (depth level) step ...)
     (let ((depth *depth*) (level *level*))
       step ...
       (set! *depth* depth)
       (set! *level* level)))))

;;; The three things to compile

(define (begin-compiling! file library-name)
  (set! *code* '())
  (set! *depth* 0)
  (set! *level* 0)
  (set! *file* file)
  (set! *library-name* library-name))

;; A program calls the library's `start`, and its answer is that of its last form.
(define (compile-program trees file start)
  (begin-compiling! file #f)
  (make-routine #f file
                (gathering (block end
                             (emit 'make-cont end 0)
                             (emit 'global (list 'location start))
                             (emit 'call 0))
                           (compile-sequence trees 'use)
                           (emit 'return))))

;; For `eval`.  Unless `then` is `return`, the form stays in backtraces while it runs.
(define (compile-form tree file then)
  (begin-compiling! file #f)
  (make-routine #f file (gathering (compile tree then) (emit 'return))))

(define (compile-library-procedure tree)
  (begin-compiling! #f (node-case tree ((lambda name) name)))
  (compile-procedure tree))

;;; Expressions

(define (compile-procedure tree)
  (node-case tree
    ((lambda name parameters rest body)
     (let* ((place (node-place tree))
            (file (and place (not *library-name*) (place-file place)))
            (outer-file *file*))
       (set! *file* file)
       (let ((code (gathering (keeping-extent (depth level)
                                (receive-arguments place (length parameters) rest)
                                (name-values (formals parameters rest))
                                (compile body 'return)))))
         (set! *file* outer-file)
         ;; Within the library, an inner procedure goes by the name of the one that users know.
         (make-routine (or *library-name* name) file code))))))

(define (receive-arguments place required rest)
  (set! *depth* required)
  (emit-at place (if rest 'check-args>= 'check-args=) required)
  (when rest
    (emit 'make-rest-list required)
    (push-value)))

(define (compile tree then)
  (node-case tree
    ((call callee arguments) (compile-call (node-place tree) callee arguments then))
    ((if test consequent alternative) (compile-if test consequent alternative then))
    ((let bindings body) (compile-let tree bindings body then))
    ((letrec bindings body) (compile-letrec tree bindings body then))
    ((case key clauses otherwise) (compile-case key clauses otherwise then))
    ((begin steps) (compile-sequence steps then))
    (else (compile-simple tree then)
          (finish then))))

(define (compile-simple tree then)
  (let ((place (node-place tree)))
    (node-case tree
      ((local local) (fetch-local place local))
      ((global global) (fetch-global place global))
      ((constant datum) (unless (eq? then 'discard) (emit 'literal (list 'constant datum))))
      ((unspecified) (unless (eq? then 'discard) (emit 'unspecified)))
      ((lambda) (emit 'closure (list 'procedure (compile-procedure tree))))
      ((set-local local value) (store-local local value))
      ((define global value) (store-global global value))
      ((set-global global value)
       ;; `set-global!` would define it, but fetching it is the right error.
       (unless (known-defined? global)
         (fetch-global place global))
       (store-global global value)))))

(define (compile-sequence steps then)
  (unless (null? steps)
    (compile (car steps) (if (null? (cdr steps)) then 'discard))
    (compile-sequence (cdr steps) then)))

(define (finish then) (when (eq? then 'return) (emit 'return)))

;; An integer that the library names needs no location.
(define (fetch-global place global)
  (let* ((definition (and (not (global-changes? global)) (global-definition global)))
         (datum (and definition (node-case definition ((constant datum) datum)))))
    (if (number? datum)
        (emit 'literal (list 'constant datum))
        (emit-at place 'global (list 'location (resolve-global global))))))

(define (store-global global value)
  (compile value 'use)
  (emit 'set-global! (list 'location global)))

(define (push-value)
  (increment! *depth* 1)
  (emit (if (= (remainder *depth* unchecked-pushes) 0) 'push 'quick-push)))

(define (push-all trees)
  (for (tree trees)
    (compile tree 'use)
    (push-value)))
