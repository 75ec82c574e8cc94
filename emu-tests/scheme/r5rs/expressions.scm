;; R5RS 4.1, 4.2 and 5: primitive and derived expressions, and definitions.
(include "show.inc")

(show ((lambda x x)) ((lambda (a . b) (list a b)) 1 2 3) ((if #f + *) 3 4)
      (cond ((assv 2 '((1 . a) (2 . b))) => cdr) (else 'none))
      (cond (#f 1) ((memq 'c '(a b c))) (else 'none))
      (let ((=> #f)) (cond (#t => 'ok)))
      (map (lambda (key) (case key ((1 2 3) 'small) ((#\a x ()) 'odd) (() 'never) (else 'other)))
           '(1 3 4 #\a x () "s"))
      (and) (or) (and 1 2) (or #f 3) (and 1 #f 2) (not (or #f #f))
      (let* ((x 1) (x (+ x 1)) (y (* x 10))) (list x y))
      (let loop ((i 0) (seen '())) (if (< i 3) (loop (+ i 1) (cons i seen)) seen))
      (do ((a 1 b) (b 2 c) (c 3 a) (n 0 (+ n 1))) ((= n 4) (list a b c))))

;; Every mixture of and, or and not as a test.
(define (tests a b c)
  (list (if (and a (or b c)) 1 0) (if (or (and a b) c) 1 0) (if (not (and a (not b))) 1 0)
        (if (or (not (or a b)) (and b (not c))) 1 0) (if (if a b c) 1 0)))
(do ((n 0 (+ n 1))) ((= n 8))
  (show (tests (odd? n) (odd? (quotient n 2)) (odd? (quotient n 4)))))

;; Each time round a loop has its own variables, whether or not they are assigned.
(show (map (lambda (thunk) (thunk))
           (do ((i 0 (+ i 1)) (thunks '() (cons (lambda () i) thunks))) ((= i 3) thunks)))
      (map (lambda (thunk) (thunk))
           (let loop ((i 0) (k 10) (thunks '()))
             (if (= i 3)
                 thunks
                 (let ((j (* i i)))
                   (loop (+ i 1) k (cons (lambda () (set! k (+ k j)) k) thunks)))))))

;; An inner loop that continues the outer one, in the middle of a call's arguments.
(show (list 'before
            (let rows ((i 0) (cells '()))
              (if (= i 3)
                  (reverse cells)
                  (let columns ((j 0) (cells cells))
                    (if (> j i) (rows (+ i 1) cells) (columns (+ j 1) (cons (cons i j) cells))))))
            'after)
      (let count ((n 3)) (if (= n 0) 0 (+ 1 (count (- n 1)))))
      (procedure? (let self ((n 0)) self))
      (let loop ((n 0)) (if (= n 0) (begin (set! loop (lambda (n) 'changed)) (loop 1)) 'same)))

(define (counter start step)
  (lambda () (set! start (+ start step)) start))
(let* ((next (counter 10 5)) (first (next)) (second (next)))
  (show (list first second)))

(show ((((((lambda (a) (lambda (b) (lambda (c) (lambda (d) (lambda () (list a b c d)))))) 1) 2) 3) 4)))

(define (parity n)
  (define (even n) (if (= n 0) 'even (odd (- n 1))))
  (define (odd n) (if (= n 0) 'odd (even (- n 1))))
  (define limit (* n 2))
  (list (even n) limit))
(show (parity 7))

(show `(1 ,@'() . 2) `#(a ,(+ 1 2) ,@(list 4 5)) `(a `(b ,(c ,(+ 1 2))))
      (let ((cons list) (append 'mine)) `(,append ,@(cons 1 2) end)))

;; A promise is forced once, even from within itself.
(define forcings 0)
(define promise
  (delay (begin (set! forcings (+ forcings 1)) (if (> forcings 3) forcings (force promise)))))
(show (force promise) (force promise) forcings)

(define (from n) (cons n (delay (from (+ n 1)))))
(show (car (force (cdr (force (cdr (from 5)))))))
