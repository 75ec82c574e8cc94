;;; Ports (R5RS 6.6.1), characters in and out, and the process.

(define console-output #f)
(define current-input #f)
(define current-output #f)

(define (open-standard-ports!)
  (set! console-output (%standard-port 1))
  (set! current-input (%standard-port 0))
  (set! current-output console-output))

(define (current-input-port) current-input)
(define (current-output-port) current-output)
(define (current-error-port) (%standard-port 2))

(define (input-port? x) (and (%port? x) (= (%object-ref x 0) 0)))
(define (output-port? x) (and (%port? x) (= (%object-ref x 0) 1)))
(define (port-open? port) (%object-ref port 1))

;; The field in which the machine keeps an input port's line, or an output port's last character.
(define port-position 4)

(define (optional-input who rest)
  (let ((port (optional who rest current-input)))
    (if (and (input-port? port) (port-open? port))
        port
        (fail who "expected an open input port, got ~" port))))

(define (optional-output who rest)
  (let ((port (optional who rest current-output)))
    (if (and (output-port? port) (port-open? port))
        port
        (fail who "expected an open output port, got ~" port))))

;;; Files

(define (open-input-file name) (open-input-file name))
(define (open-output-file name) (open-output-file name))

(define (close-input-port port)
  (check 'close-input-port (input-port? port) "expected an input port, got ~" port)
  (%close-port port))

(define (close-output-port port)
  (check 'close-output-port (output-port? port) "expected an output port, got ~" port)
  (%close-port port))

(define (call-and-close procedure port)
  (let ((result (procedure port)))
    (%close-port port)
    result))

(define (call-with-input-file name procedure)
  (check-procedure 'call-with-input-file procedure)
  (call-and-close procedure (open-input-file name)))

(define (call-with-output-file name procedure)
  (check-procedure 'call-with-output-file procedure)
  (call-and-close procedure (open-output-file name)))

(define-syntax redirecting
  (syntax-rules ()
    ((_ current thunk)
     (lambda (port)
       (define (swap!)
         (let ((other current))
           (set! current port)
           (set! port other)))
       (dynamic-wind swap! thunk swap!)))))

(define (with-input-from-file name thunk)
  (check-procedure 'with-input-from-file thunk)
  (call-with-input-file name (redirecting current-input thunk)))

(define (with-output-to-file name thunk)
  (check-procedure 'with-output-to-file thunk)
  (call-with-output-file name (redirecting current-output thunk)))

;;; Characters

(define (eof-object? x) (eof-object? x))
(define (read-char . rest) (read-char (optional 'read-char rest current-input)))
(define (peek-char . rest) (peek-char (optional 'peek-char rest current-input)))

;; PreScheme cannot ask whether input is waiting.
(define (char-ready? . rest) (optional-input 'char-ready? rest) #t)

(define (write-char c . rest) (write-char c (optional 'write-char rest current-output)))
(define (newline . rest) (write-char #\newline (optional 'newline rest current-output)))
(define (force-output . rest) (%force-output (optional 'force-output rest current-output)))

;;; The process

(define (command-line)
  (let loop ((i 0))
    (let ((argument (%argument i)))
      (if argument (cons argument (loop (+ i 1))) '()))))

(define (exit . rest)
  (let ((status (optional 'exit rest #t)))
    (check 'exit (or (number? status) (boolean? status))
           "expected an integer or a boolean, got ~" status)
    (%exit (or status 1))))
