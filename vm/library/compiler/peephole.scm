;;; The peephole optimizer of the VLISP guide's section 5.1.1: tabular byte code in and out.
;;;
;;; It replaces common sequences by short forms, whose operands fit a byte, and then removes loads
;;; of what the value register already holds and code that cannot be reached.

(define (optimize! routine)
  (let ((table (list->vector (routine-table routine))))
    ;; The longer sequences go first, or the shorter would take their parts.
    (do ((rules (list fuse-test-of-operand fuse-use-of-operand fuse-pair) (cdr rules))
         (code (routine-code routine) (fuse (car rules) code table)))
        ((null? rules)
         (set! *known* #f)
         (set-routine-code! routine (prune code))))))

;; A rule sees the code so far, last first.  It returns that code with its end replaced, or #f.
(define (fuse rule code table)
  (let loop ((code code) (done '()))
    (cond ((null? code) (reverse done))
          ((nests? (car code))
           (let ((inner (fuse rule (nested-code (car code)) table)))
             (loop (cdr code) (cons (with-nested-code (car code) inner) done))))
          (else
           (let ((done (cons (car code) done)))
             (loop (cdr code) (or (rule done table) done)))))))

;; Puts one instruction for the last `count`, if there is such an opcode and the operands fit.
(define (replace-last count done opcode . operands)
  (and opcode
       (not (any (lambda (operand) (or (not operand) (beyond-a-byte? operand)))
                 operands))
       (cons (cons opcode (cons (any cadr (take done count)) operands))
             (list-tail done count))))

(define (look-up key alist)
  (let ((entry (assq key alist)))
    (and entry (cdr entry))))

(define (after-quick-push? done)
  (and (pair? done) (pair? (cdr done)) (eq? (caadr done) 'quick-push)))

;; Without the push, a slot is one nearer the top.
(define (slot-before-push fetch) (and (> (operand-of fetch) 0) (- (operand-of fetch) 1)))

(define (small-literal fetch table)
  (variant-case (vector-ref table (- (operand-of fetch) first-entry))
    ((constant n) (and (number? n) (>= n 0) n))))

;; The jumping forms of a comparison: with the stack, with a slot and with a literal.
(define jumping-forms
  '((eq? if-eq if-eq-slot if-eq-literal)
    (equal if-equal if-equal-slot if-equal-small)
    (less if-less if-less-slot if-less-small)
    (greater if-greater if-greater-slot if-greater-small)
    (at-most if-at-most if-at-most-slot if-at-most-small)
    (at-least if-at-least if-at-least-slot if-at-least-small)
    (null? if-null #f #f) (pair? if-pair #f #f) (zero? if-zero #f #f)))

(define (jumping-form test variant)
  (let ((forms (look-up (opcode-of test) jumping-forms)))
    (and forms (list-ref forms variant))))

;; quick-push, a fetch, a comparison, jump-if-false
(define (fuse-test-of-operand done table)
  (and (eq? (caar done) 'jump-if-false)
       (pair? (cdr done))
       (after-quick-push? (cddr done))
       (let-list ((jump test fetch) done)
         (case (opcode-of fetch)
           ((slot)
            (replace-last 4 done (jumping-form test 1) (slot-before-push fetch) (operand-of jump)))
           ((literal)
            (replace-last 4 done (jumping-form test 2)
                          (if (eq? (opcode-of test) 'eq?)
                              (operand-of fetch)
                              (small-literal fetch table))
                          (operand-of jump)))
           (else #f)))))

(define slot-forms
  '((add . add-slot) (subtract . subtract-slot)
    (vector-ref . vector-ref-slot) (string-ref . string-ref-slot)))

(define small-forms '((add . add-small) (subtract . subtract-small)))

(define (global-form call)
  (case (opcode-of call)
    ((invoke)
     (look-up (operand-of call)
              '((1 . invoke-global-1) (2 . invoke-global-2) (3 . invoke-global-3))))
    ((call tail-invoke)
     (look-up (operand-of call)
              '((1 . tail-invoke-global-1) (2 . tail-invoke-global-2) (3 . tail-invoke-global-3))))
    (else #f)))

;; quick-push, a fetch, an instruction that uses both values
(define (fuse-use-of-operand done table)
  (and (after-quick-push? (cdr done))
       (let-list ((user fetch) done)
         (define (form-in forms) (look-up (opcode-of user) forms))
         (case (opcode-of fetch)
           ((slot) (replace-last 3 done (form-in slot-forms) (slot-before-push fetch)))
           ((literal) (replace-last 3 done (form-in small-forms) (small-literal fetch table)))
           ((global) (replace-last 3 done (global-form user) (operand-of fetch)))
           (else #f)))))

;; For each first instruction, what it makes with each second.  The operands are those of both.
(define pair-forms
  '((slot (quick-push . push-slot) (return . return-slot) (car . car-slot) (cdr . cdr-slot))
    (literal (quick-push . push-literal))
    (global (quick-push . push-global))
    (set-slot! (loop . set-slot-and-loop))))

(define (fuse-pair done table)
  (let ((second (car done)))
    (cond ((eq? (opcode-of second) 'local)
           (let-list ((level index) (operands-of second))
             (replace-last 1 done (look-up level '((0 . local-0) (1 . local-1))) index)))
          ((null? (cdr done)) #f)
          ((eq? (opcode-of second) 'jump-if-false)
           (replace-last 2 done (jumping-form (cadr done) 0) (operand-of second)))
          (else
           (let* ((first (cadr done))
                  (forms (look-up (opcode-of first) pair-forms))
                  (opcode (and forms (look-up (opcode-of second) forms))))
             (and opcode
                  (apply replace-last 2 done opcode (operand-of first) (operands-of second))))))))

;;; Pruning

;; Of the value register: the slot that it is the same as, #f if none is known, or `unreachable`.
(define *known* #f)

(define (join a b)
  (cond ((eq? a 'unreachable) b)
        ((eq? b 'unreachable) a)
        (else (and (eq? a b) a))))

(define (prune code)
  (if (or (null? code) (eq? *known* 'unreachable))
      '()
      (let ((form (car code)))
        (cond ((nests? form) (cons (prune-nested form) (prune (cdr code))))
              ((and (eq? (opcode-of form) 'slot) (eq? *known* (operand-of form)))
               (prune (cdr code)))
              (else (track! form)
                    (cons form (prune (cdr code))))))))

(define (prune-nested form)
  (when (eq? (opcode-of form) 'repeat)
    (set! *known* #f))
  (let ((code (prune (nested-code form))))
    (when (eq? (opcode-of form) 'block)
      (set! *known* (join *known* (label-value (operand-of form)))))
    (with-nested-code form code)))

(define (track! instruction)
  (let ((target (jump-target instruction)))
    (when target
      (case (opcode-of instruction)
        ;; These move the top of the stack.
        ((make-cont if-eq if-equal if-less if-greater if-at-most if-at-least) (set! *known* #f)))
      (set-label-value! target (join (label-value target) *known*)))
    (set! *known*
          (case (opcode-of instruction)
            ((slot) (operand-of instruction))
            ((quick-push push-slot push-literal push-global push) 0)
            ((jump loop set-slot-and-loop return return-slot exit call tail-invoke apply
              tail-invoke-global-1 tail-invoke-global-2 tail-invoke-global-3)
             'unreachable)
            (else (and target *known*))))))
