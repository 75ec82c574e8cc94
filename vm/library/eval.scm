;;; `eval` (R5RS 6.5) and `load` (6.6.4).  Each form is compiled to byte code, which is then called.

(define (eval expression . rest)
  (let ((environment (if (null? rest) (interaction-environment) (optional 'eval rest #f))))
    (check 'eval (record-of-kind? 'environment environment)
           "expected an environment, got ~" environment)
    ((syntax->thunk (datum->syntax expression) environment 'return))))

;; The whole file is read before any of it runs.
(define (load name)
  (check-string 'load name)
  (for (syntax (read-source-file (string-copy name) #f))
    ((syntax->thunk syntax (interaction-environment) 'use))))

(define (syntax->thunk syntax environment then)
  (let* ((place (syntax-place syntax))
         (tree (sequence-node place (expand-top-level syntax environment))))
    (set-environment-macros! environment '()) ; only an image needs their text
    (set! *open?* #t)
    (analyse! tree)
    (load-routine (assemble! (compile-form tree (and place (place-file place)) then)))))

;;; Environments

;; Each call of these two makes a new one.
(define (scheme-report-environment version)
  (check-version 'scheme-report-environment version)
  (make-environment (running-library) (running-exports)))

(define (null-environment version)
  (check-version 'null-environment version)
  (make-environment (running-library) (make-symbol-table)))

(define (check-version who version)
  (check who (eq? version 5) "expected the version 5, got ~" version))

(define-syntax define-once
  (syntax-rules ()
    ((_ (name) cache . body)
     (begin (define cache #f)
            (define (name)
              (unless cache (set! cache (let () . body)))
              cache)))))

;; The top level of the running program, of which the linker leaves a description in two variables.
(define-once (interaction-environment) *interaction-environment*
  (let ((environment (scheme-report-environment 5)))
    (for (location %program-locations)
      (set-global-location! (global-named (location-name location) environment #f) location))
    (for (definition %program-macros)
      (define-macro-in environment (datum->syntax (cons 'define-syntax definition))))
    environment))

;; The program may have given `define-syntax` itself another meaning.
(define (define-macro-in environment syntax)
  (set! *environment* environment)
  (define-macro! (checked-use (assq 'define-syntax keywords) syntax) top-level))

(define-once (running-library) *running-library*
  (let ((library (make-environment #f (make-symbol-table))))
    (for (binding (cons (cons 'make-promise make-promise) (zip exported-names (exported-values))))
      (give-location! (global-named (car binding) library #f) (cdr binding)))
    library))

(define-once (running-exports) *running-exports*
  (globals-table exported-names (running-library)))
