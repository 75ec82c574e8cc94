//! Every level stops at a fault, with its cause and its position.

use vlispc_frontend::eval::Settings;

use crate::with_source;

/// `»` marks where the fault is.
fn assert_fault(marked: &str, cause: &str) {
    let column = marked.find('»').unwrap() + 1;
    let text = format!(
        "(define v (make-vector 2 -1)) (define zero (command-line-count)) (write \"before\")\n{}\n0",
        marked.replace('»', "")
    );
    with_source(&text, |source| {
        for (level, run) in source.runs(&Settings::default()) {
            assert_eq!((run.status, run.output.as_str()), (70, "before"), "{marked} at {level}");
            let at_position = run.error.starts_with(&format!("test.pps:2:{column}: "));
            assert!(at_position && run.error.contains(cause), "{marked} at {level}: {}", run.error);
        }
    });
}

#[test]
fn arithmetic() {
    assert_fault("(write-int »(unremainder 1 zero))", "division by zero");
    assert_fault("(write-int »(modulo min-int (- zero 1)))", "min-int by -1");
    assert_fault("(write-int »(low-bits 1 (- zero 1)))", "out of range");
}

#[test]
fn accesses() {
    assert_fault("(write-int »(vector-ref v 2))", "outside its vector: 4 bytes at offset 8 of 8");
    assert_fault("»(vector-byte-set! v -1 0)", "outside its vector: 1 byte at offset -1 of 8");
    assert_fault("(write-int »(vector-access v (make-vector 2)))", "outside its vector");
    assert_fault("(write-char »(string-ref \"abc\" (+ zero 4)))", "outside its vector");
    assert_fault("»(read-image v 3 (current-input-port))", "outside its vector");
    assert_fault("»(shared-vector-set! (make-shared-vector 1) 1 0)", "outside its vector");
    assert_fault(
        "»(vector-set! (integer->addr (+ (addr->integer v) 2)) 0 0)",
        "not that of a word",
    );
    assert_fault("»(vector-set! (integer->addr #x40000000) 0 0)", "in no live vector");
    assert_fault("»(write (addr->string v))", "no NUL");
    assert_fault(
        "(define-record-type r (make-r x) #f (x r-x)) (write-int »(r-x (null-pointer)))",
        "null pointer",
    );
}

#[test]
fn allocation() {
    assert_fault("(vector-set! »(make-vector max-int) 0 0)", "out of memory");
    assert_fault(
        "(deallocate v) (make-vector 2) (write-int »(vector-ref v 0))",
        "after deallocate",
    );
    assert_fault("(deallocate v) »(deallocate v)", "after deallocate");
    assert_fault("»(deallocate (addr+ v 1))", "not the start of an allocated vector");
}

#[test]
fn ports_and_arguments() {
    assert_fault("(close-input-port (current-input-port)) »(read-char)", "closed port");
    assert_fault(
        "(close-output-port (current-error-port)) »(write-int 1 (current-error-port))",
        "closed port",
    );
    assert_fault("»(read-char (open-input-file \"\"))", "null port");
    assert_fault("»(peek-char (current-output-port))", "output port is used for input");
    assert_fault("»(close-output-port (current-input-port))", "input port is used for output");
    assert_fault("»(force-output (integer->port 12))", "not a port");
    assert_fault("»(read-char (open-input-file \".\"))", "cannot read");
    assert_fault("(write »(command-line-ref 0))", "no command-line argument 0");
}

#[test]
fn calls() {
    assert_fault("(define *f* (if #f #f)) »(*f* 1)", "call of");
    assert_fault("(define *f* (if #f #f)) »(create-thread *f* 1)", "call of");
    assert_fault(
        "(define (f n) (- »(f (+ n 1)) (vector-ref v n))) (write-int (f 0))",
        "stack overflow",
    );
    assert_fault("»(join-thread root-tid)", "deadlock");
}

#[test]
fn what_only_a_target_can_do() {
    assert_fault(
        "»((external \"abs\" (=> (integer) integer)) 1)",
        "cannot call the C function `abs`",
    );
    assert_fault("»(volatile-set32! #x1000 1)", "cannot reach a device register");
}
