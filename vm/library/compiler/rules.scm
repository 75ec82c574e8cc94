;;; `syntax-rules`: parsing a macro's definition, and rewriting its uses.
;;;
;;; Besides R5RS, patterns may follow an ellipsis, _ matches anything, (... ...) stands for an
;;; ellipsis, and another identifier may be named as the ellipsis, all as in R7RS.

;; The identifiers of its templates get their meaning in the scope.
(define-record macro make-macro (macro-rules) (macro-scope))

(define (macro? meaning) (record-of-kind? 'macro meaning))

(define-record rule make-rule
  (rule-literals)
  (rule-ellipsis)                       ; an identifier, or #f for the usual one
  (rule-pattern set-rule-pattern! #f)
  (rule-template set-rule-template! #f)
  (rule-variables set-rule-variables! '()) ; (IDENTIFIER . VARIABLE), last first
  (rule-occurrences set-rule-occurrences! '()))

(define (ellipsis? syntax rule)
  (let ((identifier (syntax-identifier syntax)))
    (and identifier
         (if (rule-ellipsis rule)
             (eq? identifier (rule-ellipsis rule))
             (eq? (identifier-name identifier) '...))
         (not (memq identifier (rule-literals rule))))))

(define (parse-macro definition syntax scope)
  (let ((keyword (head-meaning syntax scope)))
    (unless (and (keyword? keyword) (eq? (keyword-name keyword) 'syntax-rules))
      (malformed definition syntax "(syntax-rules ...)"))
    (let* ((use (checked-use keyword syntax))
           (ellipsis (syntax-identifier (car (use-operands use))))
           (operands (if ellipsis (cdr (use-operands use)) (use-operands use)))
           (literals (map (lambda (literal) (identifier-part use literal))
                          (if (null? operands)
                              (malformed-use use)
                              (list-part use (car operands))))))
      (make-macro (map (lambda (rule) (parse-rule use rule (make-rule literals ellipsis)))
                       (cdr operands))
                  scope))))

(define (parse-rule use syntax rule)
  (unless (= (count-pairs (syntax-list syntax)) 2)
    (malformed use syntax "a pattern and a template"))
  (let-list ((pattern template) (syntax-list syntax))
    (unless (pair? (syntax-datum pattern))
      (malformed use pattern "a list that begins with the keyword or `_`"))
    (set-rule-pattern! rule (parse-list-pattern (cdr (syntax-datum pattern)) 0 rule))
    (set-rule-template! rule (parse-template template '() #f rule))
    rule))

(define (rewrite macro syntax scope)
  (let-list ((keyword . operands) (syntax-datum syntax))
    (when (or (> *nesting* most-nesting) (> *macro-steps* most-macro-steps))
      (syntax-error syntax "the expansion of the macro `~` does not end" keyword))
    (let loop ((rules (macro-rules macro)))
      (cond ((null? rules)
             (syntax-error syntax "no rule of the macro `~` matches ~" keyword syntax))
            ((match-pairs? (rule-pattern (car rules)) operands (syntax-place syntax) macro scope)
             (transcribe-rule (car rules) macro syntax))
            (else (loop (cdr rules)))))))

;;; The limits, for each top-level form, that stop an endless macro

(define most-nesting 10000)             ; uses of macros, and bodies, one within another
(define most-macro-steps 2000000)       ; pieces of syntax matched and built

(define *nesting* 0)
(define *macro-steps* 0)

(define (reset-macro-limits!)
  (set! *nesting* 0)
  (set! *macro-steps* 0))

(define-syntax nested
  (syntax-rules ()
    ((_ expansion)
     (begin (increment! *nesting* 1)
            (let ((result expansion))
              (increment! *nesting* -1)
              result)))))
