;; R5RS 6.4: apply, map, continuations, multiple values and dynamic-wind.
(include "show.inc")

(define call/cc call-with-current-continuation)

(show (apply + 1 2 '(3 4)) (apply list '()) (apply apply list '(1 (2 3)))
      (map + '(1 2) '(10 20) '(100 200)) (map car '())
      (let ((sum 0)) (for-each (lambda (a b) (set! sum (+ sum (* a b)))) '(1 2) '(3 4)) sum)
      (let* ((items (list 1 2)) (copy (apply (lambda rest rest) items))) (eq? items copy))
      (map procedure? (list car (lambda () 1) 'car (call/cc (lambda (k) k)))))

(show (+ 1 (call/cc (lambda (k) (+ 10 (k 100)))))
      (call/cc procedure?)
      ((call/cc call/cc) (lambda (x) 'done)))

;; Re-entry restores the pending arguments and the loop's variables, but undoes no assignment.
(define (re-enter)
  (let ((again #f) (count 0) (results '()))
    (let ((result (do ((i 0 (+ i 1))
                       (items '() (cons (list i (call/cc (lambda (k) (if (= i 1) (set! again k)) 0)))
                                        items)))
                      ((= i 3) items))))
      (set! results (cons result results))
      (set! count (+ count 1))
      (if (< count 3) (again count) results))))
(show (re-enter))

(show (let ((again #f) (earlier #f))
        (let ((result (map (lambda (n) (call/cc (lambda (k) (if (= n 2) (set! again k)) n))) '(1 2 3))))
          (if earlier (list earlier result) (begin (set! earlier result) (again 20))))))

(show (call-with-values (lambda () (values 1 2 3)) list)
      (call-with-values values list)
      (call-with-values * -)
      (+ 1 (values 2))
      (call-with-values (lambda () (call/cc (lambda (k) (k 4 5)))) cons)
      (call-with-values (lambda () (dynamic-wind list (lambda () (values 6 7)) list)) list))

(define trail '())
(define (note! x) (set! trail (cons x trail)))
(define (guarded name thunk)
  (dynamic-wind (lambda () (note! (list 'in name))) thunk (lambda () (note! (list 'out name)))))

;; A jump from within one pair of winds to within another, under a third that they share.
(guarded 'shared
         (lambda ()
           (let ((inside #f) (jumped? #f))
             (guarded 'a (lambda () (guarded 'b (lambda () (call/cc (lambda (k) (set! inside k)))))))
             (if (not jumped?)
                 (guarded 'c (lambda () (guarded 'd (lambda () (set! jumped? #t) (inside #f)))))))))
(show (reverse trail))

(set! trail '())
(show (call/cc (lambda (leave) (guarded 'e (lambda () (leave 'left) (note! 'unreached)))))
      (reverse trail))
