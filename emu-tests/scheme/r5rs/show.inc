;; Writes the value of each expression on a line of its own.
(define-syntax show
  (syntax-rules ()
    ((_ expression ...) (begin (begin (write expression) (newline)) ...))))
