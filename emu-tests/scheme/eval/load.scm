;; R5RS 6.6.4: load.
(include "../r5rs/show.inc")

(define (save name . forms)
  (call-with-output-file name (lambda (port) (for-each (lambda (form) (write form port)) forms))))

(define base 40)
(save "inner.scm" '(define (answer) (+ base 2)) '(show 'inner))
(save "outer.scm"
      '(define-syntax swap (syntax-rules () ((_ a b) (list b a))))
      '(set! base (+ base 0))
      '(show (swap 1 2)))
(load "outer.scm")
(load "inner.scm")
(show (answer))
(set! base 0)
(show (answer))
