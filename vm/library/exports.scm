;;; The names that a program sees.  The compilers read `exported-names`; `eval` needs the values
;;; too.

(define-syntax export
  (syntax-rules ()
    ((_ name ...)
     (begin (define exported-names '(name ...))
            (define (exported-values) (list name ...))))))

(export
 eq? eqv? equal? not boolean? symbol? symbol->string string->symbol

 procedure? apply map for-each force values call-with-values
 call-with-current-continuation call/cc dynamic-wind

 number? complex? real? rational? integer? exact? inexact? inexact->exact
 = < > <= >= zero? positive? negative? odd? even? max min + * - / abs quotient remainder modulo
 gcd lcm numerator denominator floor ceiling truncate round rationalize sqrt expt
 real-part imag-part magnitude number->string string->number

 pair? cons car cdr set-car! set-cdr! caar cadr cdar cddr
 caaar caadr cadar caddr cdaar cdadr cddar cdddr
 caaaar caaadr caadar caaddr cadaar cadadr caddar cadddr
 cdaaar cdaadr cdadar cdaddr cddaar cddadr cdddar cddddr
 null? list? list length append reverse list-tail list-ref memq memv member assq assv assoc

 char? char=? char<? char>? char<=? char>=? char-ci=? char-ci<? char-ci>? char-ci<=? char-ci>=?
 char-alphabetic? char-numeric? char-whitespace? char-upper-case? char-lower-case?
 char->integer integer->char char-upcase char-downcase

 string? make-string string string-length string-ref string-set!
 string=? string<? string>? string<=? string>=?
 string-ci=? string-ci<? string-ci>? string-ci<=? string-ci>=?
 substring string-append string->list list->string string-copy string-fill!

 vector? make-vector vector vector-length vector-ref vector-set! vector->list list->vector
 vector-fill!

 call-with-input-file call-with-output-file input-port? output-port?
 current-input-port current-output-port current-error-port with-input-from-file with-output-to-file
 open-input-file open-output-file close-input-port close-output-port
 read read-char peek-char eof-object? char-ready? write display newline write-char force-output

 error exit command-line

 eval scheme-report-environment null-environment interaction-environment load repl compile-file)
