;;; Strings (R5RS 6.3.5).

(define (string? x) (string? x))
(define (string-length string) (string-length string))
(define (string-ref string i) (string-ref string i))
(define (string-set! string i c) (string-set! string i c))
(define (make-string size . rest) (make-string size (optional 'make-string rest #\space)))

(define (chars->string who chars)
  (do ((string (make-string (checked-length who chars) #\space))
       (chars chars (cdr chars))
       (i 0 (+ i 1)))
      ((null? chars) string)
    (if (char? (car chars))
        (string-set! string i (car chars))
        (check-char who (car chars)))))

(define (string . chars) (chars->string 'string chars))
(define (list->string chars) (chars->string 'list->string chars))

(define (string->list string)
  (do ((i (- (string-length string) 1) (- i 1))
       (chars '() (cons (string-ref string i) chars)))
      ((< i 0) chars)))

(define (string-fill! string c)
  (check-char 'string-fill! c)
  (do ((i (- (string-length string) 1) (- i 1)))
      ((< i 0))
    (string-set! string i c)))

;;; Copying

(define (copy-chars! from start end to at)
  (do ((i start (+ i 1))
       (j at (+ j 1)))
      ((= i end) to)
    (string-set! to j (string-ref from i))))

(define (substring string start end)
  (check-string 'substring string)
  (check-number 'substring start)
  (check-number 'substring end)
  (unless (and (<= 0 start) (<= start end) (<= end (string-length string)))
    (fail 'substring "indices ~ to ~ are out of range for ~" start end string))
  (copy-chars! string start end (make-string (- end start) #\space) 0))

(define (string-copy string) (substring string 0 (string-length string)))

(define (string-append . strings)
  (let ((size (combine (size 0) (string strings) (+ size (string-length string)))))
    (do ((result (make-string size #\space))
         (strings strings (cdr strings))
         (at 0 (+ at (string-length (car strings)))))
        ((null? strings) result)
      (copy-chars! (car strings) 0 (string-length (car strings)) result at))))

(define (fold-case string)
  (do ((result (make-string (string-length string) #\space))
       (i 0 (+ i 1)))
      ((= i (string-length string)) result)
    (string-set! result i (char-downcase (string-ref string i)))))

;;; Comparing

;; Negative, zero or positive, as `a` comes before, with or after `b`.
(define (order a b)
  (let loop ((i 0))
    (cond ((or (= i (string-length a)) (= i (string-length b)))
           (- (string-length a) (string-length b)))
          ((char=? (string-ref a i) (string-ref b i)) (loop (+ i 1)))
          ((char<? (string-ref a i) (string-ref b i)) -1)
          (else 1))))

(define (same-string? a b) (and (= (string-length a) (string-length b)) (= (order a b) 0)))

(define-syntax define-string-comparison
  (syntax-rules ()
    ((_ name holds? fold)
     (define-comparison (name a b)
       (if (and (string? a) (string? b))
           (holds? (order (fold a) (fold b)) 0)
           (check-string 'name (if (string? a) b a)))))))

(define-string-comparison string=? = begin)
(define-string-comparison string<? < begin)
(define-string-comparison string>? > begin)
(define-string-comparison string<=? <= begin)
(define-string-comparison string>=? >= begin)

(define-string-comparison string-ci=? = fold-case)
(define-string-comparison string-ci<? < fold-case)
(define-string-comparison string-ci>? > fold-case)
(define-string-comparison string-ci<=? <= fold-case)
(define-string-comparison string-ci>=? >= fold-case)
