;; R5RS 6.5: eval, in each kind of environment.
(include "../r5rs/show.inc")

(define here (interaction-environment))

(show (eval '(* 7 3) (scheme-report-environment 5))
      ((eval '(lambda (f x) (f x x)) (null-environment 5)) + 10)
      (eval '`(1 ,(if #t 2) 3) (null-environment 5))
      (force (eval '(delay 'late) (null-environment 5)))
      (call-with-values (lambda () (eval '(values 1 2) here)) list)
      (call-with-current-continuation (lambda (k) (eval `(+ 1 (,k 'escaped)) here))))

;; The program's variables and macros are those of the interaction environment.
(define counter 0)
(define-syntax bump! (syntax-rules () ((_ x) (set! x (+ x 1)))))
(eval '(begin (bump! counter) (define made (list counter))) here)
(show counter made (eval '(eval 'counter here) here))

(eval '(define-syntax twice (syntax-rules () ((_ x) (begin x x)))) here)
(eval '(twice (bump! counter)) here)
(show counter)

;; Code that was compiled earlier sees a redefinition, even while it runs.  Other environments do not.
(define (smaller a b) (if (< a b) a b))
(define (sum-around a b change) (list (+ a b) (eval change here) (+ a b)))
(show (smaller 1 2))
(eval '(set! < >) here)
(show (smaller 1 2) (eval '(< 1 2) (scheme-report-environment 5))
      (sum-around 3 4 '(begin (set! + *) 'changed)))

;; A call of eval is a tail call.
(define (count-down n) (if (= n 0) 'done (eval `(count-down ,(- n 1)) here)))
(show (count-down 100))
