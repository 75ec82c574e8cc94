;;; The compiler from Scheme to byte code, in the stages of section 3.1 of the VLISP guide.
;;;
;;; It mirrors the one in vm/src/ and frontend/src/expand/, and makes the same image of any program.
;;; A file may use the macros of those above it.  Its state is in variables with *stars*, which each
;;; stage sets afresh, so a compilation that fails does no harm to the next.

(include "structures.scm")

;; From text to a core tree
(include "syntax.scm")
(include "files.scm")
(include "tree.scm")
(include "keywords.scm")
(include "scopes.scm")
(include "rules.scm")
(include "patterns.scm")
(include "templates.scm")
(include "expander.scm")
(include "binders.scm")
(include "bodies.scm")
(include "conditionals.scm")
(include "quotation.scm")

;; To basic byte code
(include "analysis.scm")
(include "code.scm")
(include "primitives.scm")
(include "compiler.scm")
(include "bindings.scm")
(include "calls.scm")
(include "branches.scm")

;; To bytes
(include "tabulator.scm")
(include "peephole.scm")
(include "opcodes.scm")
(include "flattener.scm")

;; To an image, or into the running machine
(include "linker.scm")
(include "image.scm")
(include "loader.scm")

;; Compiles the program in the file `source`, with the library whose main file is `library`.
(define (compile-file library source image)
  (for (name (list library source image)) (check-string 'compile-file name))
  (when (or (equal? image source) (equal? image library))
    (fail 'compile-file "the output ~ would overwrite an input" image))
  (let* ((library (expand-library library))
         (environment (make-environment library (exported-globals library)))
         (trees (expand-file source environment)))
    (find-standard-values! trees environment)
    (let* ((routine (compile-program trees source (global-named 'start library #f)))
           (store (link (assemble! routine) (top-level-macros environment))))
      (call-with-output-file image (lambda (port) (write-image store port))))))

(define (expand-file name environment)
  (let ((trees (apply append (map (lambda (syntax) (expand-top-level syntax environment))
                                  (read-source-file name #f)))))
    (for-each analyse! trees)
    trees))

(define (expand-library name)
  (let ((library (make-environment #f (make-symbol-table))))
    (expand-file name library)
    (unless (global-definition (global-named 'exported-names library #f))
      (fail 'compile-file "~ is not the library: it exports nothing" name))
    library))

(define (exported-globals library)
  (node-case (global-definition (global-named 'exported-names library #f))
    ((constant names) (globals-table names library))))

(define (globals-table names library)
  (let ((table (make-symbol-table)))
    (for (name names) (table-add! table name (global-named name library #f)))
    table))

;; (NAME RULES) for each macro that is in force at the end of the program.
(define (top-level-macros environment)
  (define (operands definition) (use-operands (car definition)))
  (define (in-force? definition)
    (eq? (meaning-of (syntax-datum (car (operands definition))) top-level) (cdr definition)))
  (map (lambda (definition) (map syntax->datum (operands definition)))
       (filter in-force? (reverse (environment-macros environment)))))
