;;; Characters (R5RS 6.3.4).  A character is a byte, and only ASCII letters have a case.

(define (char? x) (char? x))
(define (char->integer c) (char->integer c))
(define (integer->char n) (integer->char n))

(define-comparison (char=? a b) (char=? a b))
(define-comparison (char<? a b) (char<? a b))
(define-comparison (char>? a b) (char<? b a))
(define-comparison (char<=? a b) (not (char<? b a)))
(define-comparison (char>=? a b) (not (char<? a b)))

(define-comparison (char-ci=? a b) (char=? (char-downcase a) (char-downcase b)))
(define-comparison (char-ci<? a b) (char<? (char-downcase a) (char-downcase b)))
(define-comparison (char-ci>? a b) (char<? (char-downcase b) (char-downcase a)))
(define-comparison (char-ci<=? a b) (not (char<? (char-downcase b) (char-downcase a))))
(define-comparison (char-ci>=? a b) (not (char<? (char-downcase a) (char-downcase b))))

(define-syntax between?
  (syntax-rules ()
    ((_ low c high) (not (or (char<? c low) (char<? high c))))))

(define (char-upper-case? c) (between? #\A c #\Z))
(define (char-lower-case? c) (between? #\a c #\z))
(define (char-alphabetic? c) (or (between? #\a c #\z) (between? #\A c #\Z)))
(define (char-numeric? c) (between? #\0 c #\9))
(define (char-whitespace? c) (or (char=? c #\space) (between? #\tab c #\return)))

(define case-distance 32)

(define (char-upcase c)
  (if (between? #\a c #\z) (integer->char (- (char->integer c) case-distance)) c))

(define (char-downcase c)
  (if (between? #\A c #\Z) (integer->char (+ (char->integer c) case-distance)) c))

;; For `read` and `write`.
(define char-names
  '((#\space . "space") (#\newline . "newline") (#\tab . "tab") (#\return . "return")
    (#\nul . "nul")))

(define string-escapes
  '((#\\ . #\\) (#\" . #\") (#\newline . #\n) (#\tab . #\t) (#\return . #\r)))
