;;; Vectors (R5RS 6.3.6).

(define (vector? x) (vector? x))
(define (vector-length vector) (vector-length vector))
(define (vector-ref vector i) (vector-ref vector i))
(define (vector-set! vector i x) (vector-set! vector i x))
(define (make-vector size . rest) (make-vector size (optional 'make-vector rest (if #f #f))))

(define (vector . items) (list->vector items))

(define (list->vector items)
  (do ((vector (make-vector (checked-length 'list->vector items) #f))
       (items items (cdr items))
       (i 0 (+ i 1)))
      ((null? items) vector)
    (vector-set! vector i (car items))))

(define (vector->list vector)
  (do ((i (- (vector-length vector) 1) (- i 1))
       (items '() (cons (vector-ref vector i) items)))
      ((< i 0) items)))

(define (vector-fill! vector x)
  (do ((i (- (vector-length vector) 1) (- i 1)))
      ((< i 0))
    (vector-set! vector i x)))
