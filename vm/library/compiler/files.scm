;;; Source files: a name in, syntax out.

;; `who` is the syntax that asked for the file, or #f.
(define (read-source-file name who)
  (let* ((includer (and who (syntax-place who)))
         (port (or (try-to-open name) (error-at includer "cannot open ~" (list name))))
         (origin (make-place name 1 includer)))
    (dynamic-wind (lambda () (skip-byte-order-mark port))
                  (lambda ()
                    (do ((syntax (read-syntax port origin) (read-syntax port origin))
                         (all '() (cons syntax all)))
                        ((eof-object? syntax) (reverse all))))
                  (lambda () (%close-port port)))))

(define (try-to-open name)
  (let ((port (call/cc (lambda (return)
                         (%set-error-handler! (lambda complaint (return #f)))
                         (open-input-file name)))))
    (%set-error-handler! fail)
    port))

(define (skip-byte-order-mark port)
  (and (skip? #\xef port) (skip? #\xbb port) (skip? #\xbf port)))

;; The next datum of the file in which `place` lies.  Data on one line share their place.
(define (read-syntax port place)
  (define (place-at line)
    (unless (= line (place-line place))
      (set! place (make-place (place-file place) line (place-includer place))))
    place)
  (read-annotated port
                  (lambda (datum line)
                    (when (symbol? datum)
                      (check-spelling (symbol->string datum) line))
                    (make-syntax (splice-tail datum) (place-at line)))
                  (lambda (line complaint culprits) (error-at (place-at line) complaint culprits))))

;; `read` takes any name, but in a program these are sure to be slips.
(define (check-spelling name line)
  (do ((i (- (string-length name) 1) (- i 1)))
      ((< i 0))
    (let ((c (string-ref name i)))
      (cond ((between? #\] c #\z))
            ((control-char? c) (mistake line "unexpected control character ~" c))
            ((memq c '(#\{ #\} #\| #\\)) (mistake line "unexpected character ~" c))
            ((and (char<? #\x7f c) (> i 0)
                  (member (substring name (- i 1) (+ i 1)) '("\xe2;\x80;" "\xc2;\xa0;")))
             (mistake line "a typographic quote, dash or space is not allowed in ~" name))))))

;; (a . (b c)) is (a b c).
(define (splice-tail datum)
  (if (and (pair? datum) (syntax? (final-cdr datum)))
      (append (take datum (count-pairs datum)) (syntax-pairs (final-cdr datum)))
      datum))

;;; `include`

(define (included-syntax use)
  (let* ((operand (car (use-operands use)))
         (place (syntax-place operand))
         (name (syntax-datum operand)))
    (unless (string? name)
      (malformed use operand "a file's name"))
    (let ((path (if place (path-beside (place-file place) name) name)))
      (do ((place place (place-includer place)))
          ((not place) (read-source-file path operand))
        (when (equal? (place-file place) path)
          (syntax-error operand "~ includes itself" path))))))

(define (path-beside file name)
  (if (and (> (string-length name) 0) (char=? (string-ref name 0) #\/))
      name
      (do ((end (string-length file) (- end 1)))
          ((or (= end 0) (char=? (string-ref file (- end 1)) #\/))
           (string-append (substring file 0 end) name)))))
