;; R5RS 6: a program may redefine a standard procedure, and that changes no other.
(include "show.inc")

(define (first items) (car items))
(show (first '(1 2)))
(define standard-car car)
(define car cdr)
(show (first '(1 2)) (cadr '(1 2)) (map standard-car '((1) (2))) (assq 'b '((a 1) (b 2))))

(define (sum a b) (+ a b))
(show (sum 3 4))
(set! + *)
(show (sum 3 4) (length '(a b c)) (string-append "ab" "cd"))

(define (cons a b) 'mine)
(define (append . lists) 'mine)
(define (memv x items) #f)
(define (eqv? a b) #f)
(define (not x) x)
(define (reverse items) 'mine)
(show `(1 ,@(list 2 3) ,(cons 4 5)) (case 2 ((1 2) 'found) (else 'lost)) (if (not #f) 'yes 'no)
      (map - '(1 2)) (list->vector (list 1 2)))
