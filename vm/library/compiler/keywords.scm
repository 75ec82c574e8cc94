;;; The special forms: the least and the most operands of each, and how it is written.

(define keywords
  '((quote 1 1 "(quote DATUM)")
    (quasiquote 1 1 "(quasiquote TEMPLATE)")
    (unquote 0 #f "(quasiquote (... (unquote EXPRESSION) ...))")
    (unquote-splicing 0 #f "(quasiquote (... (unquote-splicing EXPRESSION) ...))")
    (lambda 1 #f "(lambda (PARAMETER ...) BODY ...)")
    (if 2 3 "(if TEST CONSEQUENT [ALTERNATIVE])")
    (set! 2 2 "(set! VARIABLE EXPRESSION)")
    (begin 0 #f "(begin EXPRESSION ...)")
    (let 1 #f "(let [NAME] ((VARIABLE EXPRESSION) ...) BODY ...)")
    (let* 1 #f "(let* ((VARIABLE EXPRESSION) ...) BODY ...)")
    (letrec 1 #f "(letrec ((VARIABLE EXPRESSION) ...) BODY ...)")
    (do 2 #f "(do ((VARIABLE START [STEP]) ...) (TEST RESULT ...) COMMAND ...)")
    (cond 1 #f "(cond (TEST EXPRESSION ...) ... [(else EXPRESSION ...)])")
    (case 1 #f "(case KEY ((CONSTANT ...) EXPRESSION ...) ... [(else EXPRESSION ...)])")
    (else 0 #f "(cond ... (else EXPRESSION ...))")
    (=> 0 #f "(cond ... (TEST => RECEIVER) ...)")
    (and 0 #f "(and TEST ...)")
    (or 0 #f "(or TEST ...)")
    (when 2 #f "(when TEST EXPRESSION ...)")
    (unless 2 #f "(unless TEST EXPRESSION ...)")
    (delay 1 1 "(delay EXPRESSION)")
    (include 1 1 "(include \"FILE\")")
    (define 1 #f "(define VARIABLE EXPRESSION) or (define (NAME PARAMETER ...) BODY ...)")
    (define-syntax 2 2 "(define-syntax KEYWORD (syntax-rules ...))")
    (let-syntax 1 #f "(let-syntax ((KEYWORD (syntax-rules ...)) ...) BODY ...)")
    (letrec-syntax 1 #f "(letrec-syntax ((KEYWORD (syntax-rules ...)) ...) BODY ...)")
    (syntax-rules 1 #f
      "(define-syntax KEYWORD (syntax-rules (LITERAL ...) (PATTERN TEMPLATE) ...))")))

;; A keyword is its row of the table.
(define (keyword? meaning) (pair? meaning))
(define (keyword-name keyword) (car keyword))
(define (keyword-shape keyword) (cadddr keyword))

;; A use of a special form, with a number of operands that it allows.
(define-record use make-use (use-keyword) (use-syntax) (use-operands))

(define (use-name use) (keyword-name (use-keyword use)))
(define (use-place use) (syntax-place (use-syntax use)))

(define (checked-use keyword syntax)
  (let* ((operands (cdr (syntax-datum syntax)))
         (count (count-pairs operands))
         (use (make-use keyword syntax operands)))
    (let-list ((name least most) keyword)
      (if (and (null? (final-cdr operands)) (<= least count) (<= count (or most count)))
          use
          (malformed-use use)))))

(define (malformed-use use) (complain-of-shape use (use-syntax use) "~"))

(define (malformed use part expected)
  (complain-of-shape use part (string-append "expected " expected ", got ~")))

(define (complain-of-shape use part complaint)
  (syntax-error part
                (string-append "malformed `~`: " complaint "\n  the form is "
                               (keyword-shape (use-keyword use)))
                (use-name use) part))

(define (list-part use part) (or (syntax-list part) (malformed use part "a list")))
(define (identifier-part use part) (or (syntax-identifier part) (malformed use part "a name")))
