;;; Writing data (R5RS 6.6.3).  Nesting uses the heap, like all recursion, so any depth will do.

(define (write x . rest) (print x (optional-output 'write rest) #t))
(define (display x . rest) (print x (optional-output 'display rest) #f))

(define (print x port readably?)
  (cond ((string? x) (if readably? (print-string x port) (%write-string x port)))
        ((number? x) (%write-string (number->string x) port))
        ((symbol? x) (%write-string (symbol->string x) port))
        ((char? x) (if readably? (print-char x port) (write-char x port)))
        ((pair? x) (print-list x port readably?))
        ((vector? x)
         (write-char #\# port)
         (print (vector->list x) port readably?))
        ((procedure? x) (print-opaque "procedure" (template-name (%object-ref x 0)) port))
        ((%template? x) (print-template x port))
        ((%record? x) (print-opaque (%object-ref x 0) #f port))
        ((%port? x) (print-opaque (if (port-open? x) (port-kind x) "closed-port") #f port))
        (else (%write-string (constant-text x) port))))

(define (print-list list port readably?)
  (write-char #\( port)
  (let loop ((list list))
    (print (car list) port readably?)
    (cond ((pair? (cdr list))
           (write-char #\space port)
           (loop (cdr list)))
          ((not (null? (cdr list)))
           (%write-string " . " port)
           (print (cdr list) port readably?))))
  (write-char #\) port))

(define (constant-text x)
  (cond ((null? x) "()")
        ((eq? x #t) "#t")
        ((eq? x #f) "#f")
        ((eof-object? x) "#<eof>")
        (else "#<unspecified>")))

(define (port-kind port) (if (input-port? port) "input-port" "output-port"))

(define (print-opaque kind name port)
  (%write-string "#<" port)
  (print kind port #f)
  (when name
    (write-char #\space port)
    (print name port #f))
  (write-char #\> port))

;; A template is seen only in the message about a wrong number of arguments.
(define (print-template template port)
  (print (or (template-name template) "an anonymous procedure") port #f))

;;; Characters and strings, as `read` takes them back

(define (control-char? c) (or (char<? c #\space) (char=? c #\x7f)))

(define (print-code c port)
  (write-char #\x port)
  (%write-string (number->string (char->integer c) 16) port))

(define (print-char c port)
  (%write-string "#\\" port)
  (cond ((assq c char-names) => (lambda (entry) (%write-string (cdr entry) port)))
        ((or (control-char? c) (char<? #\x7f c)) (print-code c port))
        (else (write-char c port))))

(define (print-string string port)
  (write-char #\" port)
  (do ((i 0 (+ i 1)))
      ((= i (string-length string)))
    (let ((c (string-ref string i)))
      (cond ((assq c string-escapes)
             => (lambda (entry)
                  (write-char #\\ port)
                  (write-char (cdr entry) port)))
            ((control-char? c)
             (write-char #\\ port)
             (print-code c port)
             (write-char #\; port))
            (else (write-char c port)))))
  (write-char #\" port))
