;;; The patterns of `syntax-rules`, and matching a macro's use against them.  A pattern is one of
;;;
;;;     (anything)   (variable VARIABLE)   (keyword IDENTIFIER)   (literal DATUM)   (vector PATTERN)
;;;     (end)   (pair FIRST REST)   (repeat PATTERN VARIABLES FOLLOWING REST)
;;;
;;; where a repetition leaves FOLLOWING elements for the REST of its list.

;; A match is syntax, within one list for each of the ellipses that follow the variable.
(define-record variable make-variable (variable-ellipses) (variable-match set-variable-match! #f))

(define (parse-pattern syntax ellipses rule)
  (let ((datum (syntax-datum syntax)))
    (cond ((ellipsis? syntax rule)
           (syntax-error syntax "a list in a pattern may have one ellipsis, after an element"))
          ((or (pair? datum) (null? datum)) (parse-list-pattern datum ellipses rule))
          ((vector? datum) (list 'vector (parse-list-pattern (vector->list datum) ellipses rule)))
          ((not (identifier? datum)) (list 'literal datum))
          ((memq datum (rule-literals rule)) (list 'keyword datum))
          ((eq? (identifier-name datum) '_) '(anything))
          ((assq datum (rule-variables rule))
           (syntax-error syntax "`~` appears twice in this pattern" syntax))
          (else
           (let ((variable (make-variable ellipses)))
             (set-rule-variables! rule (cons (cons datum variable) (rule-variables rule)))
             (list 'variable variable))))))

(define (parse-list-pattern pairs ellipses rule)
  (let parse ((pairs pairs) (may-repeat? #t))
    (cond ((null? pairs) '(end))
          ((not (pair? pairs)) (parse-pattern pairs ellipses rule))
          ((and may-repeat? (pair? (cdr pairs)) (ellipsis? (cadr pairs) rule))
           (let* ((before (length (rule-variables rule)))
                  (pattern (parse-pattern (car pairs) (+ ellipses 1) rule))
                  (own (take (rule-variables rule) (- (length (rule-variables rule)) before))))
             (list 'repeat pattern (map cdr own) (count-pairs (cddr pairs))
                   (parse (cddr pairs) #f))))
          (else
           (list 'pair (parse-pattern (car pairs) ellipses rule)
                 (parse (cdr pairs) may-repeat?))))))

;;; Matching.  A success leaves each variable's match in it.

(define (match? pattern syntax macro scope)
  (let ((datum (syntax-datum syntax))
        (place (syntax-place syntax)))
    (increment! *macro-steps* 1)
    (variant-case pattern
      ((variable variable) (set-variable-match! variable syntax) #t)
      ((anything) #t)
      ((keyword literal)
       (and (identifier? datum) (eq? (resolve datum scope) (resolve literal (macro-scope macro)))))
      ((literal expected) (equal? datum expected))
      ((vector elements)
       (and (vector? datum) (match-pairs? elements (vector->list datum) place macro scope)))
      (else (match-pairs? pattern (syntax-pairs syntax) place macro scope)))))

;; The pairs are what remains of the list at `place`.
(define (match-pairs? pattern pairs place macro scope)
  (variant-case pattern
    ((pair first rest)
     (and (pair? pairs)
          (match? first (car pairs) macro scope)
          (match-pairs? rest (cdr pairs) place macro scope)))
    ((end) (null? pairs))
    ((repeat repeated variables following rest)
     (let ((count (- (count-pairs pairs) following)))
       (and (>= count 0)
            (match-pairs? rest (list-tail pairs count) place macro scope)
            (match-each? repeated variables (take pairs count) macro scope))))
    (else (match? pattern (pairs->syntax pairs place) macro scope))))

(define (match-each? pattern variables items macro scope)
  (let ((columns (map list variables)))
    (let loop ((items (reverse items)))
      (cond ((null? items)
             (for (column columns) (set-variable-match! (car column) (cdr column)))
             #t)
            ((match? pattern (car items) macro scope)
             (for (column columns)
               (set-cdr! column (cons (variable-match (car column)) (cdr column))))
             (loop (cdr items)))
            (else #f)))))
