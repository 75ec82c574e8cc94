;;; The core tree: a program in which no macro or derived form is left and each name is resolved.
;;;
;;; A node is a list of its place, its kind and its fields:
;;;
;;;     constant DATUM        unspecified           lambda NAME PARAMETERS REST BODY
;;;     local LOCAL           set-local LOCAL VALUE       call CALLEE ARGUMENTS
;;;     global GLOBAL         set-global GLOBAL VALUE     begin STEPS
;;;     let BINDINGS BODY     letrec BINDINGS BODY        if TEST CONSEQUENT ALTERNATIVE
;;;     case KEY CLAUSES OTHERWISE                        define GLOBAL VALUE, at top level only
;;;
;;; A binding is (LOCAL . VALUE), and a clause is (DATA . BODY).  `let` and `letrec` take their
;;; bindings one after another, as `let*` and `letrec*` do.

(define-syntax node
  (syntax-rules () ((_ place kind field ...) (list place 'kind field ...))))

(define-syntax node-case
  (syntax-rules ()
    ((_ tree . clauses) (let ((variant (cdr tree))) (variant-case variant . clauses)))))

(define (node-place tree) (car tree))
(define (node-is? kind tree) (eq? (cadr tree) kind))

;; The expander gives only the name.  The analysis and the compiler fill in the rest.
(define-record local make-local
  (local-name)
  (local-references set-local-references! 0)
  (local-assigned? set-local-assigned! #f)
  (local-captured? set-local-captured! #f)
  (local-loop? set-local-loop! #f)
  (local-nesting set-local-nesting! 0)  ; how many procedures lie around its binding
  (local-home set-local-home! #f))

;; A program's `car` is not the library's, so redefining it disturbs nothing there.
(define-record global make-global
  (global-name)
  (global-place)                        ; of its first mention
  (global-library?)
  (global-standard set-global-standard!) ; the library's variable whose value it has at first, or #f
  (global-changes? set-global-changes! #f)
  (global-defined? set-global-defined! #f)
  (global-definition set-global-definition! #f) ; a tree, in the library
  (global-location set-global-location! #f))

(define (let-node place bindings body)
  (if (null? bindings) body (node place let bindings body)))

(define (sequence-node place steps)
  (cond ((null? steps) (node place unspecified))
        ((null? (cdr steps)) (car steps))
        (else (node place begin steps))))

;; An anonymous `lambda` takes the name of the variable that it initialises.
(define (named name tree)
  (node-case tree
    ((lambda own-name parameters rest body)
     (node (node-place tree) lambda (or own-name name) parameters rest body))
    (else tree)))

(define (reference-to? local tree) (node-case tree ((local other) (eq? other local))))
(define (formals parameters rest) (if rest (append parameters (list rest)) parameters))

;; The immediate subexpressions.  A test or key comes first.
(define (subtrees tree)
  (node-case tree
    ((call callee arguments) (cons callee arguments))
    ((if . parts) parts)
    ((let bindings body) (append (map cdr bindings) (list body)))
    ((letrec bindings body) (append (map cdr bindings) (list body)))
    ((lambda name parameters rest body) (list body))
    ((begin steps) steps)
    ((case key clauses otherwise) (cons key (append (map cdr clauses) (list otherwise))))
    ((set-local local value) (list value))
    ((set-global global value) (list value))
    ((define global value) (list value))
    (else '())))
