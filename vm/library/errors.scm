;;; Errors.  Each is reported with the calls that led to it, and ends the program.

(define error-status 70)

;; Also the machine's error handler.  Each ~ in the complaint stands for the next culprit.
(define (fail who complaint . culprits)
  (report (%current-continuation)
          (lambda (port)
            (unless (equal? who "")
              (print who port #f)
              (%write-string ": " port))
            (print-complaint complaint culprits port))))

(define (error message . irritants)
  (report (%current-continuation)
          (lambda (port)
            (print (if (string? message) message (abridge message)) port #f)
            (do ((irritants irritants (cdr irritants)))
                ((null? irritants))
              (write-char #\space port)
              (print (abridge (car irritants)) port #t)))))

;; The REPL replaces this.
(define (report continuation print-message)
  (print-report continuation print-message)
  (%exit error-status))

(define (print-report continuation print-message)
  (when (port-open? console-output)
    (%force-output console-output))
  (let ((port (%standard-port 2)))
    (%write-string "error: " port)
    (print-message port)
    (write-char #\newline port)
    (print-backtrace continuation port)))

(define (print-complaint complaint culprits port)
  (let loop ((i 0) (culprits culprits))
    (cond ((= i (string-length complaint)))
          ((char=? (string-ref complaint i) #\~)
           (print (abridge (car culprits)) port #t)
           (loop (+ i 1) (cdr culprits)))
          (else
           (write-char (string-ref complaint i) port)
           (loop (+ i 1) culprits)))))

;; A copy that is short enough for a message, even of an object that is circular.
(define (abridge object)
  (define budget 40)
  (define (copy x)
    (set! budget (- budget 1))
    (cond ((pair? x)
           (if (< budget 0)
               '(...)
               (let* ((first (copy (car x)))
                      (rest (copy (cdr x))))
                 (cons first rest))))
          ((vector? x) (list->vector (copy-elements x 0)))
          ((and (string? x) (> (string-length x) 200)) (string-append (substring x 0 200) "..."))
          (else x)))
  (define (copy-elements vector i)
    (cond ((= i (vector-length vector)) '())
          ((< budget 20) '(...))
          (else (let ((first (copy (vector-ref vector i))))
                  (cons first (copy-elements vector (+ i 1)))))))
  (copy object))

;;; Checking arguments

(define (check who right? complaint x)
  (unless right? (fail who complaint x)))

(define (check-number who x) (check who (number? x) "expected a number, got ~" x))
(define (check-char who x) (check who (char? x) "expected a character, got ~" x))
(define (check-string who x) (check who (string? x) "expected a string, got ~" x))
(define (check-procedure who x) (check who (procedure? x) "expected a procedure, got ~" x))
(define (not-list who x) (fail who "expected a list, got ~" x))

;; The value of an optional last argument.
(define (optional who rest default)
  (cond ((null? rest) default)
        ((null? (cdr rest)) (car rest))
        (else (fail who "wrong number of arguments: ~ is too many" (cadr rest)))))

;;; Backtraces.  The first entry in a template's table is its origin:
;;; #(name) in the library, and #(name file offset line offset line ...) in a program.

(define backtrace-length 8)

(define (template-origin template) (%object-ref template 1))
(define (template-name template) (vector-ref (template-origin template) 0))

(define (line-before offset origin)
  (let loop ((i 2) (line #f))
    (if (and (< i (vector-length origin)) (< (vector-ref origin i) offset))
        (loop (+ i 2) (vector-ref origin (+ i 1)))
        line)))

(define (print-backtrace continuation port)
  (let loop ((k continuation) (count 0) (last-origin #f) (last-line #f))
    (when (and (%continuation? k) (< count backtrace-length)
               (not (equal? (template-origin (%object-ref k 0)) '#(repl))))
      (let* ((origin (template-origin (%object-ref k 0)))
             (line (line-before (%object-ref k 1) origin)))
        (when (and (or line (vector-ref origin 0))
                   (not (and (eq? origin last-origin) (eq? line last-line))))
          (print-place origin line port))
        (loop (%object-ref k 3) (+ count 1) origin line)))))

(define (print-place origin line port)
  (write-char #\space port)
  (when (vector-ref origin 0)
    (%write-string " in " port)
    (print (vector-ref origin 0) port #f))
  (when line
    (%write-string " at " port)
    (%write-string (vector-ref origin 1) port)
    (write-char #\: port)
    (print line port #f))
  (write-char #\newline port))
