;;; The Scheme compiler as a program: `vlispc image`, on the target.  library/compiler/ has its
;;; stages.
;;;
;;;     vm.elf compile.image library/library.scm FILE IMAGE
;;;
;;; The library holds the compiler, so to compile this file is to compile the compiler.

(let ((arguments (cdr (command-line))))
  (unless (= (length arguments) 3)
    (display "usage: vm.elf compile.image LIBRARY FILE IMAGE\n" (current-error-port))
    (exit 2))
  (apply compile-file arguments)
  0)
