;;; Reading data (R5RS 6.6.2 and 7.1.2), in the syntax that the compiler accepts.

(define (read . rest)
  (let ((item (read-item (optional-input 'read rest))))
    (if (eof-object? item) item (the-datum item))))

;; An item is a datum, the end of the file, or one of these, which no datum is eq? to.
(define close-parenthesis '(")"))
(define close-bracket '("]"))
(define dot '("."))

(define (the-datum item)
  (cond ((eof-object? item) (fail 'read "the input ends in the middle of a datum"))
        ((or (eq? item close-parenthesis) (eq? item close-bracket) (eq? item dot))
         (fail 'read "unexpected ~" (car item)))
        (else item)))

(define (read-datum port) (the-datum (read-item port)))
(define (read-needed-char port) (the-datum (read-char port)))

(define (read-item port)
  (let ((c (read-char port)))
    (cond ((eof-object? c) c)
          ((char-whitespace? c) (read-item port))
          (else
           (case c
             ((#\() (read-list close-parenthesis port))
             ((#\[) (read-list close-bracket port))
             ((#\)) close-parenthesis)
             ((#\]) close-bracket)
             ((#\') (list 'quote (read-datum port)))
             ((#\`) (list 'quasiquote (read-datum port)))
             ((#\,) (let ((keyword (if (skip? #\@ port) 'unquote-splicing 'unquote)))
                      (list keyword (read-datum port))))
             ((#\") (read-string port))
             ((#\#) (read-sharp port))
             ((#\;) (skip-line port) (read-item port))
             (else (parse-atom (fold-case (read-token (list c) port)))))))))

(define (skip? c port) (and (eq? (peek-char port) c) (read-char port)))

(define (skip-line port)
  (let ((c (read-char port)))
    (unless (or (eof-object? c) (char=? c #\newline))
      (skip-line port))))

(define (skip-block-comment depth port)
  (when (> depth 0)
    (let ((c (read-needed-char port)))
      (skip-block-comment (cond ((and (char=? c #\|) (skip? #\# port)) (- depth 1))
                                ((and (char=? c #\#) (skip? #\| port)) (+ depth 1))
                                (else depth))
                          port))))

(define (read-list close port)
  (let loop ((items '()))
    (let ((item (read-item port)))
      (cond ((eq? item close) (reverse items))
            ((and (eq? item dot) (pair? items))
             (let* ((tail (read-datum port))
                    (next (read-item port)))
               (unless (eq? next close)
                 (fail 'read "expected ~ after a dotted tail, got ~" (car close) (the-datum next)))
               (append (reverse items) tail)))
            (else (loop (cons (the-datum item) items)))))))

;;; Tokens

(define (delimiter? c)
  (or (eof-object? c) (char-whitespace? c) (memq c '(#\( #\) #\[ #\] #\" #\;))))

;; `chars` are those already read, last first.
(define (read-token chars port)
  (if (delimiter? (peek-char port))
      (list->string (reverse chars))
      (read-token (cons (read-char port) chars) port)))

(define (parse-atom token)
  (cond ((string->number token))
        ((same-string? token ".") dot)
        ((numeral? token) (bad-number token))
        (else (string->symbol token))))

(define (bad-number token) (fail 'read "~ is not an integer of 30 bits" token))

;; Like 1.5, -.5, 1/2 or 1e9, and unlike -, ... or 1+.
(define (numeral? token)
  (let* ((size (string-length token))
         (start (if (memq (string-ref token 0) '(#\+ #\-)) 1 0))
         (start (if (and (< start size) (char=? (string-ref token start) #\.)) (+ start 1) start)))
    (and (< start size)
         (char-numeric? (string-ref token start))
         (let ((last (string-ref token (- size 1))))
           (or (char-numeric? last) (char=? last #\.))))))

(define (read-sharp port)
  (cond ((skip? #\( port) (list->vector (read-list close-parenthesis port)))
        ((skip? #\\ port) (parse-char (read-token (list (read-needed-char port)) port)))
        ((skip? #\| port) (skip-block-comment 1 port) (read-item port))
        ((skip? #\; port) (read-datum port) (read-item port))
        (else
         (let ((token (fold-case (read-token '(#\#) port))))
           (cond ((member token '("#t" "#true")) #t)
                 ((member token '("#f" "#false")) #f)
                 ((string->number token))
                 (else (fail 'read "~ is neither a boolean nor an integer of 30 bits" token)))))))

;;; Characters and strings

(define (key-of value alist)
  (cond ((null? alist) #f)
        ((equal? (cdar alist) value) (caar alist))
        (else (key-of value (cdr alist)))))

(define (hex->char text)
  (let ((negated (parse-negated text 0 16)))
    (and negated (> negated -256) (integer->char (- 0 negated)))))

(define (parse-char token)
  (cond ((= (string-length token) 1) (string-ref token 0))
        ((key-of (fold-case token) char-names))
        ((and (char-ci=? (string-ref token 0) #\x)
              (hex->char (substring token 1 (string-length token)))))
        (else (fail 'read "there is no character named ~" token))))

(define (read-string port)
  (let loop ((chars '()))
    (let ((c (read-needed-char port)))
      (cond ((char=? c #\") (list->string (reverse chars)))
            ((char=? c #\\) (loop (cons (read-escape port) chars)))
            (else (loop (cons c chars)))))))

(define (read-escape port)
  (let ((c (read-needed-char port)))
    (cond ((key-of c string-escapes))
          ((char=? c #\x)
           (let ((code (read-token '() port)))
             (or (and (skip? #\; port) (hex->char code))
                 (fail 'read "the escape \\x needs a byte in hexadecimal and a semicolon, got ~" code))))
          (else (fail 'read "unknown escape ~ in a string" c)))))
