;;; The tabulator: basic byte code in, tabular byte code out.
;;; What the instructions refer to moves into a table, where a constant or variable appears once.

(define (tabulate! routine)
  (define indices (make-table entry-hash equal?)) ; which compares records as `eq?` does
  (define entries '())
  (define (index-of entry)
    (or (table-ref indices entry)
        (begin (push! entry entries)
               (table-add! indices entry (+ first-entry (table-count indices))))))
  (define (tabulate-code! code)
    (for (instruction code)
      (let ((operands (operands-of instruction)))
        (cond ((nests? instruction) (tabulate-code! (nested-code instruction)))
              ((and (pair? operands) (pair? (car operands)))
               (set-car! operands (index-of (car operands))))))))
  (tabulate-code! (routine-code routine))
  (set-routine-table! routine (reverse entries)))

(define (entry-hash entry)
  (variant-case entry
    ((location global) (global-hash global))
    ((guard global) (global-hash global))
    ((constant datum) (datum-hash datum))
    ((procedure routine) (datum-hash (routine-name routine)))
    (else 0)))

(define (datum-hash datum)
  (cond ((number? datum) datum)
        ((symbol? datum) (symbol-hash datum))
        ((string? datum) (string-hash datum))
        ((char? datum) (char->integer datum))
        ((pair? datum) (datum-hash (car datum)))
        (else 0)))
