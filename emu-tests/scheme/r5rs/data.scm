;; R5RS 6.1 and 6.3: equivalence, lists, symbols, characters, strings and vectors.
(include "show.inc")

(show (list (eqv? 'a 'a) (eqv? "" 'a) (eq? '() '()) (eqv? car car) (eqv? (list 1) (list 1))
            (equal? '(1 #(2 "x") #\y) (list 1 (vector 2 (string #\x)) #\y))
            (equal? "ab" "abc") (equal? '#(1) '#(1 2)) (boolean? '())))

(define ring (list 1 2 3))
(set-cdr! (cddr ring) ring)
(show (map list? (list '() '(1) '(1 2) '(1 . 2) '(1 2 . 3) ring 5))
      (append) (append '(1) '() '(2 3) 4) (append '() 'a)
      (let ((tail (list 3))) (eq? tail (cddr (append '(1 2) tail))))
      (reverse '(1 (2 3) 4)) (list-tail '(1 2) 2) (list-ref ring 7)
      (member "b" '("a" "b")) (memv 5 '(1)) (assoc '(k) '(((k) . v))) (assq 'x '())
      (map (lambda (part) (part '((((a . b) c . d) (e . f) g . h) ((i . j) k . l) (m . n) o . p)))
           (list caaaar cdaaar cadaar cddaar caadar cdadar caddar cdddar
                 caaadr cdaadr cadadr cddadr caaddr cdaddr cadddr cddddr
                 caaar cdaar cadar cddar caadr cdadr caddr cdddr caar cdar cadr cddr)))

(show (eq? 'known (string->symbol "known"))
      (let ((name (string #\n #\e #\w)))
        (let ((symbol (string->symbol name)))
          (string-set! name 0 #\f)
          (list symbol (eq? symbol (string->symbol "new")) (eq? symbol (string->symbol name)))))
      (symbol->string (string->symbol "")))

(show (map char->integer (list #\a #\space #\newline (integer->char 255)))
      (map (lambda (holds?) (list (holds? #\a #\B) (holds? #\a #\a #\b)))
           (list char=? char<? char>? char<=? char>=?
                 char-ci=? char-ci<? char-ci>? char-ci<=? char-ci>=?))
      (map (lambda (c)
             (list (char-alphabetic? c) (char-numeric? c) (char-whitespace? c) (char-upper-case? c)
                   (char-lower-case? c) (char-upcase c) (char-downcase c)))
           '(#\a #\Z #\5 #\space #\{)))

(show (map (lambda (holds?) (list (holds? "abc" "ABD") (holds? "ab" "abc") (holds? "" "")))
           (list string=? string<? string>? string<=? string>=?
                 string-ci=? string-ci<? string-ci>? string-ci<=? string-ci>=?))
      (substring "hello" 1 3) (substring "" 0 0) (string-append) (string-append "a" "" "bc")
      (string->list "ab") (list->string '(#\" #\\ #\newline))
      (let* ((original (make-string 3 #\x)) (copy (string-copy original)))
        (string-fill! original #\y)
        (list original copy (string-length (make-string 2)))))

(show (vector) (make-vector 2 'a) (vector->list '#(1 2)) (list->vector '(1 (2)))
      (let ((v (make-vector 3 0)))
        (vector-fill! v 7)
        (vector-set! v 2 'last)
        (list v (vector-length v) (vector-ref v 0))))
