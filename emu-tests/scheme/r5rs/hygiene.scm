;; The corners of syntax-rules, bodies and quasiquote.
(include "show.inc")

;; Patterns: after an ellipsis, in a dotted tail, in vectors, and literal data
(define-syntax ends
  (syntax-rules () ((_ first middle ... last) '(first last (middle ...)))))
(define-syntax tails
  (syntax-rules () ((_ (x ... . tail) ...) '((tail x ...) ...))))
(define-syntax grid
  (syntax-rules () ((_ #(#(x y ...) ...)) '#(x ... #(y ... x) ...))))
(define-syntax kind
  (syntax-rules (else)
    ((_ 1) 'one) ((_ "one") 'string) ((_ #\1) 'char) ((_ ()) 'empty) ((_ else) 'else) ((_ _) 'other)))
(show (ends 1 2) (ends 1 2 3 4) (tails (1 2 . 3) (4) 5) (grid #(#(1 2 3) #(4)))
      (list (kind 1) (kind "one") (kind #\1) (kind ()) (kind else) (let ((else 1)) (kind else))))

;; Templates: several ellipses at once, a variable outside its own, and a dotted tail
(define-syntax flatten
  (syntax-rules () ((_ ((x ...) ...) ...) '(x ... ... ...))))
(define-syntax tag-each
  (syntax-rules () ((_ (tag ...) (x ...)) '((tag x ...) ...))))
(define-syntax call
  (syntax-rules () ((_ f (x ...) . more) (f x ... . more))))
(show (flatten ((1 2) (3)) () ((4))) (tag-each (a b) (1 2 3)) (call list (1 2) 3 4) (call + . (())))

;; Macros that define macros
(define-syntax define-lister
  (syntax-rules ()
    ((_ name prefix ...)
     (define-syntax name (syntax-rules () ((_ x (... ...)) (list prefix ... x (... ...))))))))
(define-lister after-two 1 2)
(define-syntax define-vectorer
  (syntax-rules ()
    ((_ name) (define-syntax name (syntax-rules ::: () ((_ x :::) (vector x :::)))))))
(define-vectorer gather)
(show (let ((list vector)) (after-two 3 4)) (gather 1 2))

(show (let ((x 1))
        (let-syntax ((outer (syntax-rules ()
                              ((_ y) (let-syntax ((inner (syntax-rules () ((_) (let ((x 2)) y)))))
                                       (inner))))))
          (outer x)))
      (let ((a 1))
        (letrec-syntax ((first (syntax-rules () ((_ b) (second a b))))
                        (second (syntax-rules () ((_ c d) (cons c (let ((c 3)) (list d c 'c)))))))
          (let ((a 2)) (first a))))
      (let-syntax ((m (syntax-rules () ((_) 'outer))))
        (let-syntax ((m (syntax-rules () ((_) 'inner)))
                     (n (syntax-rules () ((_) (m)))))
          (n))))

;; Keywords are not reserved
(show (let ((=> #f)) (cond (#t => 'plain)))
      ((lambda lambda lambda) 1 2)
      (let ((quote -)) '1)
      (let ((unquote 1)) `(,a))
      (let ((if list) (begin 5)) (when (if 1 2) begin)))

;; Bodies
(define-syntax define-two
  (syntax-rules () ((_ a b) (begin (define hidden 1) (define (a) hidden) (define (b) (+ (a) 1))))))
(show (let ((hidden 10))
        (define-two one two)
        (define-syntax twice (syntax-rules () ((_ x) (* (factor) x))))
        (define (factor) (two))
        (twice hidden))
      (let loop ((n 2))
        (define (again) (loop (- n 1)))
        (if (= n 0) 'done (again)))
      (letrec ((a 1) (f (lambda () (+ a b))) (b 2)) (f)))

;; Quasiquote
(define items '(1 2))
(show `(a ,@items b . ,(car items))
      `#(a ,@items ,(+ 1 2))
      `(,@items . tail)
      `(1 #(2 (3)) ,'4)
      (equal? `(a `(b ,(c ,(car items) ,@items) ,@d)) '(a `(b ,(c 1 1 2) ,@d))))
