;;; The read-eval-print loop that `vlispc repl` starts.  library/repl.scm has the loop itself.
;;;
;;;     vm.elf repl.image [--quiet] [FILE ...]
;;;
;;; It loads the files first.  With --quiet there is no greeting and no prompt.

(let ((arguments (cdr (command-line))))
  (if (and (pair? arguments) (string=? (car arguments) "--quiet"))
      (apply repl #f (cdr arguments))
      (begin (display "VLISP Scheme.  To leave, type (exit).\n")
             (apply repl "> " arguments))))
