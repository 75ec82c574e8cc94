;; R5RS 6.6: files, read, write and display.
(include "show.inc")

(define data
  '(symbol + - ... -5 "a \"quoted\" \\ string\n" #\a #\space #\newline #\( #t #f () (1 . 2)
    (1 (2 #(3 "4")) . 5) #()))

(define (read-all port)
  (let ((datum (read port)))
    (if (eof-object? datum) '() (cons datum (read-all port)))))

(call-with-output-file "scratch"
  (lambda (port) (for-each (lambda (datum) (write datum port) (newline port)) data)))
(show data (equal? data (call-with-input-file "scratch" read-all)))
(display data)
(newline)

(with-output-to-file "scratch"
  (lambda ()
    (display "; a comment\n 'a `(b ,c ,@d) #| one #| two |# |# [e . (f)] #;(gone) #x1F #\\x41")
    (write-char #\space)
    (display "\"\\t\"(g)h;i")))
(show (with-input-from-file "scratch" (lambda () (read-all (current-input-port)))))

(let ((port (open-output-file "scratch")))
  (show (list (output-port? port) (input-port? port) (input-port? "scratch")))
  (write-char #\x port)
  (close-output-port port)
  (close-output-port port))

(let ((port (open-input-file "scratch")))
  (show (char-ready? port) (peek-char port) (read-char port) (eof-object? (peek-char port))
        (eof-object? (read-char port)) (eof-object? (read port)))
  (close-input-port port))
