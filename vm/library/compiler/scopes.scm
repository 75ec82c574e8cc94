;;; What each identifier means: a keyword, a macro, a local, or, for a top-level variable, #f.
;;;
;;; A binding is (IDENTIFIER . MEANING).  A scope is a list of lists of bindings, innermost first,
;;; and beyond its end lies the top-level environment.

(define-record environment new-environment
  (environment-library)                 ; for derived forms, or #f in the library itself
  (environment-imports)                 ; a table of the library's variables that it starts with
  (environment-bindings set-environment-bindings! (make-table identifier-hash eq?))
  (environment-globals set-environment-globals! (make-symbol-table))
  (environment-macros set-environment-macros! '())) ; (USE . MACRO) of each definition, last first

(define (identifier-hash identifier) (symbol-hash (identifier-name identifier)))

(define (make-environment library imports)
  (let ((environment (new-environment library imports)))
    (for (keyword keywords)
      (table-add! (environment-bindings environment) (keyword-name keyword) keyword))
    environment))

(define (global-named name environment place)
  (or (table-ref (environment-globals environment) name)
      (table-add! (environment-globals environment) name
                  (make-global name place
                               (not (environment-library environment))
                               (table-ref (environment-imports environment) name)))))

;; The one whose program is being expanded.
(define *environment* #f)

(define top-level '())
(define (enter-scope scope) (cons '() scope))

(define (find-binding identifier scope)
  (let search ((bindings '()) (outer scope))
    (cond ((pair? bindings)
           (if (eq? (caar bindings) identifier) (car bindings) (search (cdr bindings) outer)))
          ((pair? outer) (search (car outer) (cdr outer)))
          (else (table-entry (environment-bindings *environment*) identifier)))))

;; The binding, or else the symbol behind all aliases.  This is all of hygiene.
(define (resolve identifier scope)
  (cond ((symbol? identifier) (or (find-binding identifier scope) identifier))
        ((and (alias-bound? identifier) (find-binding identifier scope)))
        (else (resolve (alias-original identifier) (alias-scope identifier)))))

(define (meaning-of identifier scope)
  (let ((binding (resolve identifier scope)))
    (and (pair? binding) (cdr binding))))

;; The meaning of a list's first element, if that is an identifier.
(define (head-meaning syntax scope)
  (let* ((datum (syntax-datum syntax))
         (head (and (pair? datum) (syntax-identifier (car datum)))))
    (and head (meaning-of head scope))))

;; The name of the keyword that the syntax stands for, or #f.
(define (keyword-of syntax scope)
  (let* ((identifier (syntax-identifier syntax))
         (meaning (and identifier (meaning-of identifier scope))))
    (and (keyword? meaning) (keyword-name meaning))))

;; Only the top level lets a name be bound again.
(define (bind! use name meaning scope)
  (let ((identifier (identifier-part use name)))
    (unless (symbol? identifier)
      (set-alias-bound! identifier #t))
    (cond ((eq? scope top-level)
           (let ((binding (find-binding identifier scope)))
             (if binding
                 (set-cdr! binding meaning)
                 (table-add! (environment-bindings *environment*) identifier meaning))))
          ((assq identifier (car scope)) (syntax-error name "`~` is defined twice" name))
          (else (set-car! scope (cons (cons identifier meaning) (car scope)))))))

(define (bind-local! use name scope)
  (let ((local (make-local (identifier-name (identifier-part use name)))))
    (bind! use name local scope)
    local))
