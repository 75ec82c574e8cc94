;;; The R5RS library.  It is a program of its own, so a user's `(define car ...)` changes nothing
;;; in it.  Every top-level form defines a procedure or a constant, which the linker builds into the
;;; image if the program can reach it.  Programs see only the names in exports.scm.
;;;
;;; A call of a primitive (see src/primitives.rs) always compiles to its instruction, so
;;; `(define (car pair) (car pair))` is no loop: it makes the instruction into a procedure.

(include "errors.scm")
(include "control.scm")
(include "numbers.scm")
(include "lists.scm")
(include "characters.scm")
(include "strings.scm")
(include "vectors.scm")
(include "ports.scm")
(include "write.scm")
(include "read.scm")
(include "compiler/stages.scm")
(include "eval.scm")
(include "repl.scm")
(include "exports.scm")

;; Every program begins by calling this.
(define (start)
  (open-standard-ports!)
  (%set-error-handler! fail))
