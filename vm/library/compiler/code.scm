;;; Tree-structured byte code, in the two forms that the first stages pass on.
;;;
;;; Code is a list of instructions, each of which is (OPCODE LINE OPERAND ...).  The opcode is a
;;; name from opcodes.scm.  The line is that to report if the instruction can fail, or else #f.  An
;;; operand is a number or a label.  Two more forms nest:
;;;
;;;     (block #f LABEL CODE)     a jump to the label goes to the end of the code
;;;     (repeat #f LABEL CODE)    a jump to the label goes to its start
;;;
;;; In basic byte code a first operand may also be an entry, which in tabular byte code is an index
;;; into a table of them:
;;;
;;;     (constant DATUM)   (undefined)   (location GLOBAL)   (guard GLOBAL)   (procedure ROUTINE)

(define-syntax opcode-of (syntax-rules () ((_ instruction) (car instruction))))
(define-syntax line-of (syntax-rules () ((_ instruction) (cadr instruction))))
(define-syntax operands-of (syntax-rules () ((_ instruction) (cddr instruction))))
(define-syntax operand-of (syntax-rules () ((_ instruction) (car (cddr instruction)))))

(define-syntax nests?
  (syntax-rules () ((_ form) (or (eq? (opcode-of form) 'block) (eq? (opcode-of form) 'repeat)))))

(define (nested-code form) (cadr (operands-of form)))
(define (with-nested-code form code) (list (opcode-of form) #f (operand-of form) code))

(define-record label make-label
  (label-value set-label-value! 'unreachable) ; for the peephole optimizer
  (label-offset set-label-offset! #f))        ; for the flattener

(define (jump-target instruction)
  (let loop ((operands (operands-of instruction)))
    (and (pair? operands) (if (number? (car operands)) (loop (cdr operands)) (car operands)))))

;; A procedure.  Its name and file are for error messages, and either may be #f.
;; Each stage replaces the code, and the last leaves a code vector.
(define-record routine make-routine
  (routine-name)
  (routine-file)
  (routine-code set-routine-code!)
  (routine-table set-routine-table! '())
  (routine-lines set-routine-lines! '())) ; OFFSET LINE ..., for each change of line

;; The index of the table's first entry in a stored template, after the code and the origin.
(define first-entry 2)

;; Takes a routine, and those within it, from basic byte code to bytes.
(define (assemble! routine)
  (tabulate! routine)
  (optimize! routine)
  (flatten! routine)
  (for (entry (routine-table routine))
    (variant-case entry ((procedure inner) (assemble! inner))))
  routine)

;;; The types of stored object, as in machine/data.pps

(define pair-type 0)
(define symbol-type 1)
(define vector-type 2)
(define closure-type 3)
(define location-type 4)
(define template-type 7)
(define string-type 10)
(define code-vector-type 11)
