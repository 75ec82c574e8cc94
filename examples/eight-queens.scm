;;; vlispc run --scheme examples/eight-queens.scm
;;;
;;; Scheme for the virtual machine: backtracking with first-class continuations.

(define alternatives '())

(define (fail)
  (let ((next (car alternatives)))
    (set! alternatives (cdr alternatives))
    (next #f)))

;; Returns low, and on each failure the next number up to high.
(define (choose low high)
  (cond ((> low high) (fail))
        ((call-with-current-continuation
          (lambda (retry)
            (set! alternatives (cons retry alternatives))
            low)))
        (else (choose (+ low 1) high))))

(define (safe? column placed)
  (let check ((placed placed) (distance 1))
    (or (null? placed)
        (and (not (memv (abs (- column (car placed))) (list 0 distance)))
             (check (cdr placed) (+ distance 1))))))

(define (queens n)
  (let place ((placed '()))
    (if (= (length placed) n)
        (reverse placed)
        (let ((column (choose 1 n)))
          (if (safe? column placed) (place (cons column placed)) (fail))))))

(display (queens 8))
(newline)
