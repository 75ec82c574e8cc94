;; R5RS 6.2, up to the ends of the integers' range.
(include "show.inc")

(define most 536870911)
(define least -536870912)

(show (+ most least) (- most 1) (+ least 1) (- -1 most) (- most) (+ (- most 255) 255)
      (- (+ least 255) 255) (* 23170 23170) (* -16384 -16384) (* -32768 16384) (* least 1)
      (* -1 most) (* 0 least) (* 3 178956970) (quotient least 1) (remainder least -1)
      (modulo least -1) (+) (*) (+ 1 2 3 4) (- 10 1 2 3) (* 1 2 3 4) (/ 12 2 3) (/ -1)
      (map (lambda (divide) (list (divide 13 4) (divide -13 4) (divide 13 -4) (divide -13 -4)))
           (list quotient remainder modulo))
      (list (< 1 2 3) (< 1 3 2) (= 1 1 1) (>= 3 3 2) (<= 1 1 0) (> 3 2 1) (< least most))
      (list (max 1 3 2) (min 4 -2) (abs -7) (gcd 12 18 -27) (gcd least 6) (lcm 4 -6) (lcm 0 5))
      (list (expt 2 28) (expt -2 29) (expt 0 0) (expt -1 -3) (expt 1 most) (sqrt 536848900) (sqrt 0))
      (map (lambda (f) (f -7)) (list floor ceiling round truncate numerator denominator inexact->exact))
      (map (lambda (f) (f -7))
           (list number? complex? real? rational? integer? exact? inexact? zero? positive? negative?
                 odd? even?))
      (map number->string (list 0 -1 most least))
      (map (lambda (radix) (number->string -255 radix)) '(2 8 10 16))
      (map string->number
           '("536870911" "-536870912" "+5" "-0" "#xFf" "#b-101" "#e#o17" "#x#x1" "" "+" "1x" "--1"))
      (string->number "z" 36) (string->number "2" 2))

;; Each comparison has a form for every place that its second operand can come from.
(define-syntax compare-each-way
  (syntax-rules ()
    ((_ holds? ...)
     (begin
       (show (map (lambda (a b)
                    (list (holds? a b) (if (holds? a b) 1 0) (if (holds? a 5) 1 0)
                          (if (holds? a (- b 0)) 1 0) (if (holds? a 300) 1 0)))
                  '(4 5 6 300 301) '(5 5 5 5 5)))
       ...))))
(compare-each-way = < > <= >= eqv?)
(show (list (rationalize 10 3) (rationalize -10 -3) (rationalize 2 5)
            (real-part 4) (imag-part 4) (magnitude -4)))
