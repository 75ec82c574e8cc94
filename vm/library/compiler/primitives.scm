;;; The calls that compile to an instruction.  Programs cannot use the names that begin with %.

;; For each number of arguments, rows of (NAME OPCODE OPERAND ...), or (NAME) if it is the opcode
;; too.
(define primitives
  '#(((%current-continuation current-continuation))

     ((car) (cdr) (null?) (pair?) (not) (cadr) (cddr) (caar) (cdar) (zero?) (char?) (eof-object?)
      (number? fixnum?) (integer? fixnum?) (char->integer) (integer->char)
      (vector-length) (string-length) (string->symbol) (symbol->string)
      (open-input-file) (open-output-file) (read-char) (peek-char)
      (symbol? has-type? 1) (vector? has-type? 2) (procedure? has-type? 3) (string? has-type? 10)
      (%port? has-type? 5) (%continuation? has-type? 6) (%template? has-type? 7)
      (%record? has-type? 9) (%standard-port standard-port) (%close-port close-port)
      (%force-output force-output) (%object-length object-length) (%freeze! freeze!)
      (%primitive-throw primitive-throw) (%set-error-handler! set-error-handler!)
      (%argument argument) (%exit exit))

     ((cons) (eq?) (eqv? eq?) (+ add) (- subtract) (* multiply) (quotient) (remainder) (modulo)
      (= equal) (< less) (> greater) (<= at-most) (>= at-least) (char=?) (char<?)
      (set-car!) (set-cdr!) (make-vector) (vector-ref) (make-string) (string-ref) (write-char)
      (%write-string write-string) (%make-object make-object) (%object-ref object-ref)
      (%apply apply))

     ((vector-set!) (string-set!) (%object-set! object-set!))))

;; These are run once for each argument after the first.
(define (folded? name) (or (eq? name '+) (eq? name '-) (eq? name '*)))

;; (OPCODE OPERAND ...) for a call of the library's `name`, or #f.  All the arguments but the last
;; are on the stack.
(define (primitive-named name count)
  (let* ((count (if (and (> count 2) (folded? name)) 2 count))
         (row (and (< count (vector-length primitives)) (assq name (vector-ref primitives count)))))
    (and row (if (single? row) row (cdr row)))))
