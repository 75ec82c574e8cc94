;;; The image builder: a store in, the bytes of a file out.  docs/vm.md gives the format.
;;;
;;; Mutable objects come last, because the collector scans the image from the first of them on.
;;; No integer here can hold a word, so each is written as its upper 24 bits and its low byte.

(define image-magic "\x89;VLISP\r\n")
(define image-version 2)

(define *image-port* #f)

(define (write-image store port)
  (let* ((all (store-objects store))
         (objects (append (filter (lambda (object) (not (object-mutable? object))) all)
                          (filter object-mutable? all)))
         (cells (combine (next 0) (object objects)
                  (begin (set-object-address! object (+ next 1))
                         (+ next 1 (quotient (+ (object-bytes object) 3) 4))))))
    (set! *image-port* port)
    (start-checksum!)
    (put-bytes image-magic)
    (put-count image-version)
    (put-count cells)
    (put-value (store-root store))
    (put-checksum)
    (for-each put-object objects)
    (put-checksum)))

(define (object-bytes object)
  (let ((contents (object-contents object)))
    (if (list? contents) (* 4 (length contents)) (%object-length contents))))

;;; Cells

(define fixnum-tag 0)
(define immediate-tag 1)
(define header-tag 2)
(define pointer-tag 3)

(define immediate-kinds
  '((#f . 0) (#t . 1) (char . 2) (unspecified . 3) (undefined . 4)
    (() . 5) (empty-environment . 7)))

(define (put-object object)
  (put-word (object-bytes object)
            (+ (if (object-mutable? object) 128 0) (* 4 (object-type object)) header-tag))
  (let ((contents (object-contents object)))
    (if (list? contents) (for-each put-value contents) (put-bytes contents))))

(define (put-value value)
  (cond ((number? value) (put-tagged value fixnum-tag))
        ((%record? value) (put-tagged (object-address value) pointer-tag))
        ((char? value) (put-immediate (char->integer value) 'char))
        (else (put-immediate 0 value))))

(define (put-immediate code kind)
  (put-word code (+ (* 4 (look-up kind immediate-kinds)) immediate-tag)))

;; The word 4n + tag, in two's complement.
(define (put-tagged n tag)
  (let ((low (modulo n 64)))
    (put-word (modulo (quotient (- n low) 64) 16777216) (+ (* 4 low) tag))))

(define (put-count n) (put-word (quotient n 256) (remainder n 256)))

(define (put-word upper low)
  (put-byte (quotient upper 65536))
  (put-half (remainder upper 65536))
  (put-byte low))

(define (put-half n)
  (put-byte (quotient n 256))
  (put-byte (remainder n 256)))

;; Pads them to a whole cell.
(define (put-bytes bytes)
  (let ((size (%object-length bytes)))
    (do ((i 0 (+ i 1)))
        ((and (>= i size) (= (remainder i 4) 0)))
      (put-byte (if (< i size) (%object-ref bytes i) 0)))))

;;; Bytes, and their Adler-32 checksum

(define adler-modulus 65521)
(define *low-sum* 1)
(define *high-sum* 0)

(define (start-checksum!)
  (set! *low-sum* 1)
  (set! *high-sum* 0))

(define (put-byte byte)
  (write-char (integer->char byte) *image-port*)
  (set! *low-sum* (remainder (+ *low-sum* byte) adler-modulus))
  (set! *high-sum* (remainder (+ *high-sum* *low-sum*) adler-modulus)))

(define (put-checksum)
  (let ((high *high-sum*) (low *low-sum*))
    (put-half high)
    (put-half low)))
