(define-record-type point (make-point x y-position) #f
  (x point-x)
  (y-position point-y))

(define-syntax count!
  (syntax-rules ()
    ((_ amount) (let ((n (+ amount 1))) (set! *count* (+ *count* n))))))

(define (halve whole)
  (let ((half (quotient whole 2)))
    (+ half 0)))
