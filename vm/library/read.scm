;;; Reading data (R5RS 6.6.2 and 7.1.2), in the syntax that the compiler accepts.
;;;
;;; After a mistake, reading goes on to the end of the outermost datum and only then reports it, so
;;; that the REPL does not take the remains for new forms.

(define (read . rest)
  (read-annotated (optional-input 'read rest) bare
                  (lambda (line complaint culprits) (%apply fail `(read ,complaint ,@culprits)))))

(define (bare datum line) datum)

(define *annotate* #f)
(define *mistake* #f)

;; Each datum, at every depth, is replaced by (annotate datum line).
(define (read-annotated port annotate complain)
  (set! *annotate* annotate)
  (set! *mistake* #f)
  (let* ((item (read-item port))
         (datum (if (eof-object? item) item (the-datum item (port-line port)))))
    (if *mistake* (%apply complain *mistake*) datum)))

(define (port-line port) (%object-ref port port-position))

;; Returns something to stand for what was meant.
(define (mistake line complaint . culprits)
  (unless *mistake*
    (set! *mistake* (list line complaint culprits)))
  #\?)

(define (cut-short line) (mistake line "the input ends in the middle of a datum"))

;; An item is a datum, the end of the file, or one of these, which no datum is eq? to.
(define close-parenthesis '(")"))
(define close-bracket '("]"))
(define dot '("."))

(define (closer? item) (or (eq? item close-parenthesis) (eq? item close-bracket)))

(define (the-datum item line)
  (cond ((eof-object? item) (*annotate* (cut-short line) line))
        ((or (closer? item) (eq? item dot))
         (*annotate* (mistake line "unexpected ~" (car item)) line))
        (else item)))

(define (read-item port)
  (let* ((c (read-char port))
         (line (%object-ref port port-position)))
    (case c
      ((#\space #\newline) (read-item port))
      ((#\() (*annotate* (read-list close-parenthesis line port) line))
      ((#\)) close-parenthesis)
      ((#\[) (*annotate* (read-list close-bracket line port) line))
      ((#\]) close-bracket)
      ((#\') (read-abbreviation 'quote line port))
      ((#\`) (read-abbreviation 'quasiquote line port))
      ((#\,) (read-abbreviation (if (skip? #\@ port) 'unquote-splicing 'unquote) line port))
      ((#\") (*annotate* (read-string line port) line))
      ((#\#) (read-sharp line port))
      ((#\;) (skip-line port) (read-item port))
      (else (cond ((eof-object? c) c)
                  ((char-whitespace? c) (read-item port))
                  (else (parse-atom (read-token (list (char-downcase c)) #t port) line)))))))

;; The datum after a prefix.  A closing parenthesis there is left for its list.
(define (read-needed-datum line port)
  (case (peek-char port)
    ((#\space #\tab) (read-char port) (read-needed-datum line port))
    ((#\) #\]) (*annotate* (mistake line "unexpected ~" (string (peek-char port))) line))
    (else (the-datum (read-item port) line))))

(define (read-abbreviation keyword line port)
  (*annotate* (list (*annotate* keyword line) (read-needed-datum line port)) line))

(define (skip? c port) (and (eq? (peek-char port) c) (read-char port)))

(define (skip-line port)
  (let ((c (read-char port)))
    (unless (or (eq? c #\newline) (eq? c #\return) (eof-object? c))
      (skip-line port))))

(define (skip-block-comment line port)
  (let loop ((depth 1))
    (when (> depth 0)
      (let ((c (read-char port)))
        (cond ((eof-object? c) (cut-short line))
              ((and (char=? c #\|) (skip? #\# port)) (loop (- depth 1)))
              ((and (char=? c #\#) (skip? #\| port)) (loop (+ depth 1)))
              (else (loop depth)))))))

(define (read-list close line port)
  (let loop ((items '()) (tail #f))
    (let ((item (read-item port)))
      (cond ((or (eof-object? item) (closer? item))
             (cond ((eof-object? item) (cut-short line))
                   ((not (eq? item close)) (the-datum item (port-line port))))
             (if tail (append (reverse items) (car tail)) (reverse items)))
            (tail
             (mistake (port-line port) "expected ~ after a dotted tail, got ~"
                      (car close) (the-datum item (port-line port)))
             (loop items tail))
            ((not (eq? item dot)) (loop (cons item items) #f))
            ((pair? items) (loop items (list (read-needed-datum (port-line port) port))))
            (else (loop (list (the-datum item (port-line port))) #f))))))

;;; Tokens

(define (delimiter? c)
  (case c
    ((#\space #\) #\newline #\( #\[ #\] #\" #\; #\' #\` #\,) #t)
    (else (or (eof-object? c) (char-whitespace? c)))))

;; `chars` are those already read, last first.
(define (read-token chars fold? port)
  (let loop ((chars chars))
    (let ((c (peek-char port)))
      (cond ((and (char? c) (between? #\a c #\z)) (loop (cons (read-char port) chars)))
            ((delimiter? c) (list->string (reverse chars)))
            (else (read-char port)
                  (loop (cons (if fold? (char-downcase c) c) chars)))))))

(define (parse-atom token line)
  (cond ((char<? #\9 (string-ref token 0)) (*annotate* (string->symbol token) line))
        ((same-string? token ".") dot)
        (else (*annotate* (cond ((string->number token))
                                ((numeral? token)
                                 (mistake line "~ is not an integer of 30 bits" token))
                                (else (string->symbol token)))
                          line))))

;; Like 1.5, -.5, 1/2 or 1e9, and unlike -, ... or 1+.
(define (numeral? token)
  (let* ((size (string-length token))
         (start (if (memq (string-ref token 0) '(#\+ #\-)) 1 0))
         (start (if (and (< start size) (char=? (string-ref token start) #\.)) (+ start 1) start)))
    (and (< start size)
         (char-numeric? (string-ref token start))
         (let ((last (string-ref token (- size 1))))
           (or (char-numeric? last) (char=? last #\.))))))

(define (read-sharp line port)
  (cond ((skip? #\( port) (*annotate* (read-vector line port) line))
        ((skip? #\\ port) (*annotate* (read-character line port) line))
        ((skip? #\| port) (skip-block-comment line port) (read-item port))
        ((skip? #\; port) (read-needed-datum line port) (read-item port))
        (else (*annotate* (parse-sharp (read-token '(#\#) #t port) line) line))))

(define (read-vector line port)
  (let ((items (read-list close-parenthesis line port)))
    (if (list? items) (list->vector items) (mistake line "unexpected ~ in a vector" (car dot)))))

(define (parse-sharp token line)
  (cond ((member token '("#t" "#true")) #t)
        ((member token '("#f" "#false")) #f)
        ((string->number token))
        (else (mistake line "~ is neither a boolean nor an integer of 30 bits" token))))

;;; Characters and strings

(define (key-of value alist)
  (cond ((null? alist) #f)
        ((equal? (cdar alist) value) (caar alist))
        (else (key-of value (cdr alist)))))

(define (hex->char text)
  (let ((negated (parse-negated text 0 16)))
    (and negated (> negated -256) (integer->char (- 0 negated)))))

(define (read-character line port)
  (let ((c (read-char port)))
    (cond ((eof-object? c) (cut-short line))
          ((delimiter? c) c)
          (else (parse-char (read-token (list c) #f port) line)))))

(define (parse-char token line)
  (cond ((= (string-length token) 1) (string-ref token 0))
        ((key-of (fold-case token) char-names))
        ((and (char-ci=? (string-ref token 0) #\x)
              (hex->char (substring token 1 (string-length token)))))
        (else (mistake line "there is no character named ~" token))))

;; A line's end within a string is a newline, however the file was saved.
(define (read-string line port)
  (let loop ((chars '()))
    (let ((c (read-char port)))
      (case c
        ((#\") (list->string (reverse chars)))
        ((#\\) (loop (cons (read-escape (port-line port) port) chars)))
        ((#\return) (loop (cons (or (skip? #\newline port) c) chars)))
        (else (if (eof-object? c) (cut-short line) (loop (cons c chars))))))))

(define (read-escape line port)
  (let ((c (read-char port)))
    (cond ((eof-object? c) (cut-short line))
          ((key-of c string-escapes))
          ((char-ci=? c #\x)
           (let ((code (read-token '() #f port)))
             (or (and (skip? #\; port) (hex->char code))
                 (mistake line "the escape \\x needs a byte in hexadecimal and a semicolon, got ~"
                          code))))
          (else (mistake line "unknown escape ~ in a string" c)))))
