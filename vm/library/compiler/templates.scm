;;; The templates of `syntax-rules`, and filling them in.  A template is one of
;;;
;;;     (variable OCCURRENCE)   (identifier SYNTAX)   (literal SYNTAX)
;;;     (list ELEMENTS TAIL)    (vector ELEMENTS)
;;;
;;; An element is a template, or (repeat ELEMENT REPETITION) for each ellipsis that follows it.
;;; A list that is built takes the place of the macro's use, so messages point at the user's line.

;; Where a template has a pattern variable.  The match is the part for the current repetition.
(define-record occurrence make-occurrence
  (occurrence-variable)
  (occurrence-match set-occurrence-match! #f))

(define-record repetition make-repetition (repetition-occurrences set-repetition-occurrences! '()))

;; `around` lists the repetitions around this part, innermost first.  Within (... TEMPLATE), which
;; is `escaped?`, an ellipsis is an ordinary identifier.
(define (parse-template syntax around escaped? rule)
  (define (repeats? pairs) (and (not escaped?) (pair? pairs) (ellipsis? (car pairs) rule)))
  (define (parse-element syntax ellipses around)
    (if (repeats? ellipses)
        (let* ((repetition (make-repetition))
               (element (parse-element syntax (cdr ellipses) (cons repetition around))))
          (when (null? (repetition-occurrences repetition))
            (syntax-error syntax "an ellipsis follows ~, but nothing in it repeats" syntax))
          (list 'repeat element repetition))
        (parse-template syntax around escaped? rule)))
  (define (parse-elements pairs)
    (if (pair? pairs)
        (cons (parse-element (car pairs) (cdr pairs) around)
              (do ((rest (cdr pairs) (cdr rest))) ((not (repeats? rest)) (parse-elements rest))))
        '()))
  (let ((datum (syntax-datum syntax)))
    (cond ((repeats? (list syntax))
           (syntax-error syntax "this ellipsis follows nothing that it could repeat"))
          ((assq datum (rule-variables rule))
           => (lambda (entry) (list 'variable (add-occurrence! syntax (cdr entry) around rule))))
          ((identifier? datum) (list 'identifier syntax))
          ((vector? datum) (list 'vector (parse-elements (vector->list datum))))
          ((and (repeats? datum) (single? (cdr datum)))
           (parse-template (cadr datum) around #t rule))
          ((or (pair? datum) (null? datum))
           (let ((tail (final-cdr datum)))
             (list 'list (parse-elements datum)
                   (and (syntax? tail) (parse-template tail around escaped? rule)))))
          (else (list 'literal syntax)))))

;; The innermost repetitions are those that step through the variable's match.
(define (add-occurrence! syntax variable around rule)
  (when (< (length around) (variable-ellipses variable))
    (syntax-error syntax "`~` needs an ellipsis after it, as in its pattern" syntax))
  (let ((occurrence (make-occurrence variable)))
    (set-rule-occurrences! rule (cons occurrence (rule-occurrences rule)))
    (for (repetition (take around (variable-ellipses variable)))
      (set-repetition-occurrences! repetition
                                   (cons occurrence (repetition-occurrences repetition))))
    occurrence))

;;; Filling in

;; One use of a macro.  Each identifier that the template introduces gets one new alias.
(define-record transcription make-transcription
  (transcription-macro)
  (transcription-use)
  (transcription-aliases set-transcription-aliases! '()))

(define (transcribe-rule rule macro use)
  (for (occurrence (rule-occurrences rule))
    (set-occurrence-match! occurrence (variable-match (occurrence-variable occurrence))))
  (transcribe (rule-template rule) (make-transcription macro use)))

(define (transcribe template context)
  (increment! *macro-steps* 1)
  (variant-case template
    ((variable occurrence) (occurrence-match occurrence))
    ((identifier syntax) (make-syntax (rename (syntax-datum syntax) context) (syntax-place syntax)))
    ((list elements tail)
     (let ((end (if tail (syntax-pairs (transcribe tail context)) '())))
       (pairs->syntax (transcribe-elements elements end context)
                      (syntax-place (transcription-use context)))))
    ((literal syntax) syntax)
    ((vector elements)
     (make-syntax (list->vector (transcribe-elements elements '() context))
                  (syntax-place (transcription-use context))))))

(define (rename identifier context)
  (let ((aliases (transcription-aliases context)))
    (cond ((assq identifier aliases) => cdr)
          (else
           (let ((alias (make-alias (identifier-name identifier) identifier
                                    (macro-scope (transcription-macro context)))))
             (set-transcription-aliases! context (cons (cons identifier alias) aliases))
             alias)))))

;; These three put what they make in front of `end`.
(define (transcribe-elements elements end context)
  (if (null? elements)
      end
      (transcribe-element (car elements) (transcribe-elements (cdr elements) end context) context)))

(define (transcribe-element element end context)
  (variant-case element
    ((repeat repeated repetition)
     (transcribe-repeatedly repeated (repetition-occurrences repetition) end context))
    (else (cons (transcribe element context) end))))

(define (transcribe-repeatedly element occurrences end context)
  (let* ((wholes (zip occurrences (map occurrence-match occurrences)))
         (count (length (cdar wholes)))
         (columns (map (lambda (whole) (cons (car whole) (reverse (cdr whole)))) wholes)))
    (for (whole wholes)
      (unless (= (length (cdr whole)) count)
        (syntax-error (transcription-use context)
                      "sequences that the macro repeats together differ in length: ~"
                      (transcription-use context))))
    (do ((count count (- count 1))
         (end end (transcribe-element element end context)))
        ((= count 0)
         (for (whole wholes) (set-occurrence-match! (car whole) (cdr whole)))
         end)
      (for (column columns)
        (set-occurrence-match! (car column) (cadr column))
        (set-cdr! column (cddr column))))))
