;;; The linker: a program's assembled routine in, a store of all that it can reach out.
;;;
;;; There is one symbol for each name and one location for each variable.  A library procedure is
;;; compiled when a location first needs it, and is stored as a closure, so nothing runs to define
;;; it.
;;;
;;; A value is an object, a number, a character, a boolean, (), or one of the symbols `unspecified`,
;;; `undefined` and `empty-environment`.

;; The contents are a list of values, or else a string or code vector.
(define-record object make-object
  (object-type)
  (object-mutable?)
  (object-contents set-object-contents!)
  (object-address set-object-address! #f))

(define-record store make-store (store-objects) (store-root))

(define *objects* '())                  ; last first
(define *interned* #f)                  ; the objects for symbols, files' names and standard values
(define *unfilled* '())                 ; globals whose locations are still empty
(define *program-locations* '())        ; last first

;; `macros` is the datum that tells `eval` of the program's macros.
(define (link routine macros)
  (set! *objects* '())
  (set! *interned* (make-table interned-hash equal?))
  (set! *unfilled* '())
  (set! *program-locations* '())
  (let ((root (link-template routine)))
    (do () ((null? *unfilled*) (make-store (reverse *objects*) root))
      (let ((global (car *unfilled*)))
        (set! *unfilled* (cdr *unfilled*))
        (set-object-contents! (global-location global)
                              (list (first-value (or (global-standard global) global) macros)
                                    (link-constant (global-name global))))))))

(define (add-object! object)
  (push! object *objects*)
  object)

(define (link-object type contents) (add-object! (make-object type #f contents)))

(define (interned-hash key) (if (%record? key) (global-hash key) (datum-hash key)))

(define (intern key make)
  (let ((entry (table-entry *interned* key)))
    (if entry (cdr entry) (table-add! *interned* key (make)))))

(define (link-constant datum)
  (cond ((symbol? datum)
         (intern datum
                 (lambda ()
                   (link-object symbol-type (list (link-constant (symbol->string datum)))))))
        ((string? datum) (link-object string-type datum))
        ((pair? datum)
         (let ((rest (link-constant (cdr datum))))
           (link-pair (link-constant (car datum)) rest)))
        ((vector? datum) (link-object vector-type (map link-constant (vector->list datum))))
        (else datum)))

(define (link-pair first rest) (link-object pair-type (list first rest)))

(define (link-location global)
  (unless (global-location global)
    (set-global-location! global (add-object! (make-object location-type (may-change? global) '())))
    (push! global *unfilled*)
    (unless (global-library? global)
      (push! (global-location global) *program-locations*)
      (unless (or *open?* (known-defined? global))
        (warn-of-unbound global))))
  (global-location global))

(define (warn-of-unbound global)
  (let ((port (current-error-port)))
    (%write-string "warning: " port)
    (print-source-place (global-place global) port)
    (print-complaint "unbound variable ~\n" (list (global-name global)) port)))

(define (link-template routine)
  (let* ((code (link-object code-vector-type (routine-code routine)))
         (origin (link-origin routine)))
    (link-object template-type (cons code (cons origin (map link-entry (routine-table routine)))))))

(define (link-origin routine)
  (let* ((name (link-constant (routine-name routine)))
         (file (routine-file routine))
         (rest (if file
                   (cons (intern file (lambda () (link-constant file))) (origin-lines routine))
                   '())))
    (link-object vector-type (cons name rest))))

(define (link-entry entry)
  (variant-case entry
    ((constant datum) (link-constant datum))
    ((undefined) 'undefined)
    ((location global) (link-location global))
    ((guard global) (link-pair (link-location global) (link-location (global-standard global))))
    ((procedure routine) (link-template routine))))

(define (first-value global macros)
  (cond ((global-definition global)
         (intern global (lambda () (link-definition (global-definition global)))))
        ((not (global-library? global)) 'undefined)
        (else
         (case (global-name global)
           ((%program-locations)
            (combine (rest '()) (location *program-locations*) (link-pair location rest)))
           ((%program-macros) (link-constant macros))
           (else (error-at (global-place global)
                           "the library lacks ~" (list (global-name global))))))))

(define (link-definition tree)
  (node-case tree
    ((constant datum) (link-constant datum))
    ((lambda)
     (link-object closure-type
                  (list (link-template (assemble! (compile-library-procedure tree)))
                        'empty-environment
                        'unspecified)))
    (else (error-at (node-place tree) "the library may define only procedures and constants" '()))))
