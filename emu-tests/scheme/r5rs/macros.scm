;; R5RS 4.3 and 5.3: syntax-rules.
(include "show.inc")

(define-syntax swap!
  (syntax-rules () ((_ a b) (let ((temporary a)) (set! a b) (set! b temporary)))))
(show (let ((temporary 1) (other 2)) (swap! temporary other) (list temporary other)))

(define-syntax either
  (syntax-rules () ((_) #f) ((_ x) x) ((_ x y ...) (let ((t x)) (if t t (either y ...))))))
(show (let ((t 5) (if list)) (either #f t)))

(define-syntax for
  (syntax-rules (in) ((_ x in items body ...) (map (lambda (x) body ...) items))))
(show (for n in '(1 2 3) (* n n)))

(define-syntax table
  (syntax-rules () ((_ (key value ...) ...) '((key ...) (value ... end) ...))))
(show (table (a 1 2) (b) (c 3)))

(define-syntax parts
  (syntax-rules () ((_ #(first rest ...) (head . tail)) '(first (rest ...) head tail))))
(show (parts #(1 2 3) (4 5 6)))

(show (let ((x 'outer))
        (let-syntax ((get (syntax-rules () ((_) x))))
          (let ((x 'inner)) (get))))
      (letrec-syntax ((even (syntax-rules () ((_) #t) ((_ x y ...) (odd y ...))))
                      (odd (syntax-rules () ((_) #f) ((_ x y ...) (even y ...)))))
        (even a b c)))

(define-syntax define-constant
  (syntax-rules () ((_ name value) (define-syntax name (syntax-rules () ((_) value))))))
(define-constant answer 42)
(show (answer))

;; The library has a macro and a procedure by these names, which are its own affair.
(define (use) (list (combine 1 2) (check 3)))
(define (combine a b) (+ a b))
(define (check x) (- x))
(show (use))
