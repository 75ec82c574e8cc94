;;; Numbers (R5RS 6.2).  They are all exact integers of 30 bits.

(define (number? x) (number? x))
(define (complex? x) (number? x))
(define (real? x) (number? x))
(define (rational? x) (number? x))
(define (integer? x) (number? x))

(define (the-number who x) (check-number who x) x)

(define (exact? n) (check-number 'exact? n) #t)
(define (inexact? n) (check-number 'inexact? n) #f)
(define (inexact->exact n) (the-number 'inexact->exact n))

;;; Comparing

;; Every link is tested, so that a wrong type is found wherever it stands.
(define-syntax define-comparison
  (syntax-rules ()
    ((_ (name a b) test)
     (define (name first second . others)
       (let loop ((a first) (b second) (others others) (holds? #t))
         (let ((holds? (and test holds?)))
           (if (null? others)
               holds?
               (loop b (car others) (cdr others) holds?))))))))

(define-comparison (= a b) (= a b))
(define-comparison (< a b) (< a b))
(define-comparison (> a b) (> a b))
(define-comparison (<= a b) (<= a b))
(define-comparison (>= a b) (>= a b))

(define (zero? n) (zero? n))
(define (positive? n) (> n 0))
(define (negative? n) (< n 0))
(define (even? n) (= (remainder n 2) 0))
(define (odd? n) (not (= (remainder n 2) 0)))

;;; Arithmetic

(define-syntax combine
  (syntax-rules ()
    ((_ (result initial) (n numbers) step)
     (do ((rest numbers (cdr rest))
          (result initial (let ((n (car rest))) step)))
         ((null? rest) result)))))

(define (+ . numbers) (combine (sum 0) (n numbers) (+ sum n)))
(define (* . numbers) (combine (product 1) (n numbers) (* product n)))

(define (- first . numbers)
  (if (null? numbers)
      (- 0 first)
      (combine (difference first) (n numbers) (- difference n))))

(define (/ first . numbers)
  (if (null? numbers)
      (divide 1 first)
      (combine (ratio first) (n numbers) (divide ratio n))))

(define (divide a b)
  (check-number '/ a)
  (check-number '/ b)
  (cond ((= b 0) (fail '/ "division of ~ by zero" a))
        ((= (remainder a b) 0) (quotient a b))
        (else (fail '/ "~ divided by ~ is not an integer, and there are no other numbers" a b))))

(define (max first . numbers)
  (combine (most (the-number 'max first)) (n numbers) (if (> n most) n most)))

(define (min first . numbers)
  (combine (least (the-number 'min first)) (n numbers) (if (< n least) n least)))

(define (abs n) (if (< n 0) (- 0 n) n))
(define (quotient a b) (quotient a b))
(define (remainder a b) (remainder a b))
(define (modulo a b) (modulo a b))

(define (euclid a b) (if (= b 0) a (euclid b (remainder a b))))

(define (gcd . numbers)
  (abs (combine (divisor 0) (n numbers) (euclid divisor (the-number 'gcd n)))))

(define (lcm . numbers)
  (for-each (lambda (n) (check-number 'lcm n)) numbers)
  (if (memq 0 numbers)
      0
      (abs (combine (multiple 1) (n numbers) (* multiple (quotient n (euclid multiple n)))))))

(define (numerator n) (the-number 'numerator n))
(define (denominator n) (check-number 'denominator n) 1)
(define (floor n) (the-number 'floor n))
(define (ceiling n) (the-number 'ceiling n))
(define (truncate n) (the-number 'truncate n))
(define (round n) (the-number 'round n))

(define (real-part n) (the-number 'real-part n))
(define (imag-part n) (check-number 'imag-part n) 0)
(define (magnitude n) (abs (the-number 'magnitude n)))

;; Between two integers, the simplest rational is the integer nearest to zero.
(define (rationalize n tolerance)
  (check-number 'rationalize n)
  (let ((tolerance (abs (the-number 'rationalize tolerance))))
    (cond ((> n tolerance) (- n tolerance))
          ((< n (- 0 tolerance)) (+ n tolerance))
          (else 0))))

(define (expt base power)
  (check-number 'expt base)
  (check-number 'expt power)
  (when (and (< power 0) (not (or (= base 1) (= base -1))))
    (fail 'expt "~ to the power ~ is not an integer, and there are no other numbers" base power))
  (let loop ((base base) (power power) (result 1))
    (let ((result (if (= (remainder power 2) 0) result (* result base)))
          (power (quotient power 2)))
      (if (= power 0) result (loop (* base base) power result)))))

(define greatest-root 23170)

(define (sqrt n)
  (check-number 'sqrt n)
  (let loop ((low 0) (high greatest-root))
    (if (> low high)
        (fail 'sqrt "the root of ~ is not an integer, and there are no other numbers" n)
        (let* ((middle (quotient (+ low high) 2))
               (square (* middle middle)))
          (cond ((< square n) (loop (+ middle 1) high))
                ((> square n) (loop low (- middle 1)))
                (else middle))))))

;;; Numerals.  Both directions work on negative numbers, of which there is one more.

(define least-integer -536870912)
(define digits "0123456789abcdefghijklmnopqrstuvwxyz")

(define (optional-radix who rest)
  (if (null? rest)
      10
      (let ((radix (optional who rest 10)))
        (check who (and (number? radix) (<= 2 radix) (<= radix 36))
               "expected a radix from 2 to 36, got ~" radix)
        radix)))

(define (number->string n . rest)
  (unless (number? n)
    (check-number 'number->string n))
  (let* ((radix (optional-radix 'number->string rest))
         (size (do ((m (quotient n radix) (quotient m radix))
                    (size (if (< n 0) 2 1) (+ size 1)))
                   ((= m 0) size)))
         (text (make-string size #\-)))
    (let loop ((m (if (< n 0) n (- 0 n))) (i (- size 1)))
      (string-set! text i (string-ref digits (- 0 (remainder m radix))))
      (let ((m (quotient m radix)))
        (if (= m 0) text (loop m (- i 1)))))))

(define (digit-value c radix)
  (let* ((code (char->integer (char-downcase c)))
         (value (cond ((char-numeric? c) (- code (char->integer #\0)))
                      ((char-alphabetic? c) (+ 10 (- code (char->integer #\a))))
                      (else radix))))
    (and (< value radix) value)))

;; As R5RS allows, a number that cannot be represented gives #f.
(define (string->number text . rest)
  (check-string 'string->number text)
  (let loop ((i 0) (radix (optional-radix 'string->number rest)) (radix-seen? #f) (exact-seen? #f))
    (if (and (< (+ i 1) (string-length text)) (char=? (string-ref text i) #\#))
        (let* ((letter (char-downcase (string-ref text (+ i 1))))
               (named (assq letter '((#\b . 2) (#\o . 8) (#\d . 10) (#\x . 16)))))
          (cond ((and named (not radix-seen?)) (loop (+ i 2) (cdr named) #t exact-seen?))
                ((and (char=? letter #\e) (not exact-seen?)) (loop (+ i 2) radix radix-seen? #t))
                (else #f)))
        (parse-signed text i radix))))

(define (parse-signed text i radix)
  (let ((sign (and (< i (string-length text)) (string-ref text i))))
    (if (eq? sign #\-)
        (parse-negated text (+ i 1) radix)
        (let ((n (parse-negated text (if (eq? sign #\+) (+ i 1) i) radix)))
          (and n (> n least-integer) (- 0 n))))))

(define (parse-negated text start radix)
  (let loop ((i start) (n 0))
    (if (= i (string-length text))
        (and (> i start) n)
        (let ((digit (digit-value (string-ref text i) radix)))
          (and digit
               (>= n (quotient (+ least-integer digit) radix))
               (loop (+ i 1) (- (* n radix) digit)))))))
