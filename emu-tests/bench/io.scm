;;; Reads and writes numbers. The C side is support.c.

;; Skips to the next run of digits on standard input and returns its value.
(define (read-int)
  (let skip ((char (read-char)))
    (if (or (decimal-digit? char) (eof-object? char))
        (let gather ((char char) (value 0))
          (if (decimal-digit? char)
              (gather (read-char)
                      (+ (* value 10) (- (char->integer char) (char->integer #\0))))
              value))
        (skip (read-char)))))

(define (write-int-line value)
  (write-int value)
  (newline))
