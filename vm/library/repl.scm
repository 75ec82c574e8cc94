;;; The read-eval-print loop.  It is in the library, so no redefinition can disturb it.

;; Loads the files, then evaluates the standard input to its end.  `prompt` is a string, or #f if
;; nobody is typing.  Backtraces stop at this procedure, so whatever runs the user's code is inside
;; it.
(define (repl prompt . files)
  (define outer-report report)
  (define (surviving-errors thunk)
    (call/cc (lambda (return)
               (set! report (lambda (continuation print-message)
                              (when prompt (fresh-line))
                              (print-report continuation print-message)
                              (%set-error-handler! fail)
                              (return #t)))
               (reopen-console!)
               (thunk))))
  (define (run thunk)
    (let ((result (thunk)))
      (for-each print-result (call-with-values (lambda () result) list))
      #t))
  (define (read-eval-print)
    (let ((syntax (if prompt (read-typed prompt) (read-piped))))
      (and (not (eof-object? syntax))
           (run (syntax->thunk syntax (interaction-environment) 'use)))))
  (check 'repl (or (not prompt) (string? prompt)) "expected a string or #f, got ~" prompt)
  (for (file files)
    (surviving-errors (lambda () (run (lambda () (load file))))))
  (do () ((not (surviving-errors read-eval-print))))
  (set! report outer-report))

;; The user may have closed it.
(define (reopen-console!)
  (unless (port-open? current-input)
    (set! current-input (%standard-port 0)))
  (unless (port-open? console-output)
    (set! console-output (%standard-port 1)))
  (unless (port-open? current-output)
    (set! current-output console-output)))

;;; Reading

(define (read-piped) (read-syntax current-input (make-place "<stdin>" 1 #f)))

;; A form is run once its line is complete, so the program's own input starts on the next.
(define (read-typed prompt)
  (fresh-line)
  (display prompt)
  (force-output)
  (%object-set! current-output port-position #\newline) ; where the typing will leave the cursor
  (if (skip-blank-line current-input)
      (read-typed prompt)
      (let ((datum (read-annotated current-input bare
                                   (lambda (line complaint culprits)
                                     (skip-blank-line current-input)
                                     (error-at #f complaint culprits)))))
        (cond ((eof-object? datum) (newline) datum)
              (else (skip-blank-line current-input)
                    (datum->syntax datum))))))

;; Skips blanks and a comment, and says whether they ended the line.
(define (skip-blank-line port)
  (case (peek-char port)
    ((#\space #\tab) (read-char port) (skip-blank-line port))
    ((#\newline #\return #\;) (skip-line port) #t)
    (else #f)))

;;; Printing

(define (fresh-line)
  (when (and (port-open? console-output)
             (not (eq? (%object-ref console-output port-position) #\newline)))
    (newline console-output)))

(define (print-result value)
  (unless (eq? value (if #f #f))
    (fresh-line)
    (write (if (circular? value) (abridge value) value))
    (newline)))

;; Brent's method: a path that goes round comes back to the object at which its length last doubled.
(define (circular? value)
  (let walk ((x value) (mark #f) (steps 0) (limit 1))
    (cond ((not (or (pair? x) (vector? x))) #f)
          ((eq? x mark) #t)
          (else
           (let ((mark (if (= steps limit) x mark))
                 (limit (if (= steps limit) (* 2 limit) limit))
                 (steps (+ steps 1)))
             (if (pair? x)
                 (or (walk (car x) mark steps limit) (walk (cdr x) mark steps limit))
                 (any (lambda (part) (walk part mark steps limit)) (vector->list x))))))))
