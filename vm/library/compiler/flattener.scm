;;; The flattener: tabular byte code in, a code vector out, with offsets in place of labels.
;;;
;;; An instruction with an operand too large for a byte gets the prefix `wide`.  If any jump of a
;;; procedure is too long for two bytes, all of that procedure's jumps are made wide.

(define *size* 0)                       ; in bytes
(define *pieces* '())                   ; bytes and gaps, last first
(define *lines* '())                    ; LINE OFFSET ..., last first

;; An offset that is still to be filled in.  It counts from the end of its instruction.
(define-record gap make-gap (gap-label) (gap-size) (gap-base))

(define (flatten! routine)
  (define (attempt long-jumps?)
    (set! *size* 0)
    (set! *pieces* '())
    (set! *lines* '())
    (flatten-code (routine-code routine) long-jumps?)
    (pieces->code-vector))
  (set-routine-code! routine (or (attempt #f) (attempt #t)))
  (set-routine-lines! routine (reverse *lines*)))

(define (flatten-code code long-jumps?)
  (for (form code)
    (case (opcode-of form)
      ((block)
       (flatten-code (nested-code form) long-jumps?)
       (set-label-offset! (operand-of form) *size*))
      ((repeat)
       (set-label-offset! (operand-of form) *size*)
       (flatten-code (nested-code form) long-jumps?))
      (else
       (note-line! (line-of form))
       (if (and long-jumps? (jump-target form))
           (encode-long-jump (opcode-of form) (operands-of form))
           (encode (opcode-of form) (operands-of form) (any beyond-a-byte? (operands-of form))))))))

(define (beyond-a-byte? operand) (and (number? operand) (> operand 255)))

(define (note-line! line)
  (when (and line (not (and (pair? *lines*) (= (car *lines*) line))))
    (push! *size* *lines*)
    (push! line *lines*)))

;; A test has no wide form, so it jumps to a wide jump, which the other way jumps over.
(define (encode-long-jump opcode operands)
  (define jump-size 3)
  (define wide-jump-size 5)
  (case opcode
    ((jump loop make-cont if-redefined) (encode opcode operands #t))
    ((set-slot-and-loop)
     (encode 'set-slot! (all-but-last operands) #f)
     (encode 'loop (cdr operands) #t))
    (else
     (encode opcode (append (all-but-last operands) (list 0 jump-size)) #f)
     (encode 'jump (list 0 wide-jump-size) #f)
     (encode 'jump (list (last operands)) #t))))

(define (operand-size operand wide?) (cond (wide? 3) ((number? operand) 1) (else 2)))

(define (add-piece! piece size)
  (push! piece *pieces*)
  (increment! *size* size))

(define (encode opcode operands wide?)
  (when wide?
    (add-piece! (opcode-number 'wide) 1))
  (add-piece! (opcode-number opcode) 1)
  (let ((end (combine (end *size*) (operand operands) (+ end (operand-size operand wide?)))))
    (for (operand operands)
      (let ((size (operand-size operand wide?)))
        (cond ((not (number? operand)) (add-piece! (make-gap operand size end) size))
              (wide? (for (unit '(65536 256 1))
                       (add-piece! (modulo (quotient operand unit) 256) 1)))
              (else (add-piece! operand 1)))))))

;; #f if an offset does not fit.
(define (pieces->code-vector)
  (let ((bytes (%make-object code-vector-type *size*)))
    (let loop ((pieces *pieces*) (end *size*))
      (cond ((null? pieces) bytes)
            ((number? (car pieces))
             (%object-set! bytes (- end 1) (car pieces))
             (loop (cdr pieces) (- end 1)))
            (else
             (let* ((gap (car pieces))
                    (start (- end (gap-size gap))))
               (do ((i (- end 1) (- i 1))
                    (rest (abs (- (label-offset (gap-label gap)) (gap-base gap)))
                          (quotient rest 256)))
                   ((< i start) (and (= rest 0) (loop (cdr pieces) start)))
                 (%object-set! bytes i (remainder rest 256)))))))))

;; What follows the name and the file in a template's origin: see the backtraces in errors.scm.
(define (origin-lines routine)
  (let convert ((lines (routine-lines routine)))
    (if (null? lines)
        '()
        (cons (car lines) (cons (and (> (cadr lines) 0) (cadr lines)) (convert (cddr lines)))))))
