;;; The instruction set, in the order of machine/dispatch.pps.

(define opcode-names
  '(;; 0 to 19
    call return make-cont literal closure global local set-global! set-local! push make-env
    make-rest-list unspecified jump jump-if-false check-args= check-args>= wide empty
    primitive-throw
    ;; 20 to 32
    slot set-slot! pop-into! quick-push drop leave-env jump-if-true loop invoke tail-invoke apply
    current-continuation set-error-handler!
    ;; 33 to 90
    eq? not null? pair? fixnum? char? eof-object? has-type? add subtract multiply quotient remainder
    modulo equal less greater at-most at-least zero? char=? char<? char->integer integer->char cons
    car cdr caar cadr cdar cddr set-car! set-cdr! make-vector vector-length vector-ref vector-set!
    make-string string-length string-ref string-set! string->symbol symbol->string make-object
    object-length object-ref object-set! standard-port open-input-file open-output-file close-port
    read-char peek-char write-char write-string force-output argument exit
    ;; 91 to 111
    local-0 local-1 push-slot push-literal push-global return-slot set-slot-and-loop invoke-global-1
    invoke-global-2 invoke-global-3 tail-invoke-global-1 tail-invoke-global-2 tail-invoke-global-3
    car-slot cdr-slot add-slot subtract-slot add-small subtract-small vector-ref-slot
    string-ref-slot
    ;; 112 to 132
    if-null if-pair if-zero if-eq if-eq-slot if-eq-literal if-equal if-equal-slot if-equal-small
    if-less if-less-slot if-less-small if-greater if-greater-slot if-greater-small if-at-most
    if-at-most-slot if-at-most-small if-at-least if-at-least-slot if-at-least-small
    ;; 133 to 134
    freeze! if-redefined))

(define *opcode-numbers* #f)

(define (opcode-number name)
  (unless *opcode-numbers*
    (let ((numbers (make-symbol-table)))
      (for (name opcode-names) (table-add! numbers name (table-count numbers)))
      (set! *opcode-numbers* numbers)))
  (table-ref *opcode-numbers* name))
