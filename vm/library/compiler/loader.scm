;;; The loader, which is the linker of `eval`: an assembled routine in, a procedure of the running
;;; machine out.

(define (load-routine routine) (make-cells closure-type (list (load-template routine) #f #f)))

(define (make-cells type values)
  (do ((object (%make-object type (length values)))
       (values values (cdr values))
       (i 0 (+ i 1)))
      ((null? values) object)
    (%object-set! object i (car values))))

;; No variable can hold this, but a cell of a new object does.
(define (undefined-value) (%object-ref (%make-object vector-type 1) 0))

(define (load-template routine)
  (let* ((file (routine-file routine))
         (origin (cons (routine-name routine) (if file (cons file (origin-lines routine)) '()))))
    (make-cells template-type
                (cons (routine-code routine)
                      (cons (list->vector origin) (map load-entry (routine-table routine)))))))

(define (load-entry entry)
  (variant-case entry
    ((location global) (load-location global))
    ((constant datum) (load-constant datum))
    ((guard global) (cons (load-location global) (load-location (global-standard global))))
    ((procedure routine) (load-template routine))
    ((undefined) (undefined-value))))

(define (load-constant datum)
  (cond ((pair? datum) (%freeze! (cons (load-constant (car datum)) (load-constant (cdr datum)))))
        ((vector? datum) (%freeze! (list->vector (map load-constant (vector->list datum)))))
        ((string? datum) (%freeze! (string-copy datum)))
        (else datum)))

(define (load-location global)
  (unless (global-location global)
    (let ((standard (global-standard global)))
      (give-location! global
                      (if standard (%object-ref (global-location standard) 0) (undefined-value)))))
  (global-location global))

(define (give-location! global value)
  (set-global-location! global (make-cells location-type (list value (global-name global)))))

(define (location-name location) (%object-ref location 1))
