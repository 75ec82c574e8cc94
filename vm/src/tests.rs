//! The compiler's output, and what only library code can ask of the machine. Here the machine is
//! interpreted; emu-tests runs it on the targets.

use std::{fs, io};

use vlispc_frontend::eval::{Host, Outcome, Settings};
use vlispc_frontend::{simple, with_large_stack};

use super::*;
use crate::data::{Contents, Store, Type, Value};
use crate::opcodes::Opcode;

/// The image and the messages for `program`, with `additions` to the library.
fn try_compile(additions: &str, program: &str, set: InstructionSet) -> (Option<Vec<u8>>, String) {
    let work = || {
        let (mut sources, mut diagnostics) = (SourceMap::default(), Diagnostics::default());
        let library = embedded::provide_library(&mut sources).with_file_name("extended.scm");
        sources.provide(&library, format!("(include \"library.scm\") {additions}"));
        sources.provide("test.scm", program.to_owned());
        let image = compile_with_library(
            &library,
            "test.scm".as_ref(),
            set,
            &mut sources,
            &mut diagnostics,
        );
        (image, diagnostics.render(&sources, false))
    };
    with_large_stack(work).unwrap()
}

fn image_of(additions: &str, program: &str, set: InstructionSet) -> Vec<u8> {
    let (image, messages) = try_compile(additions, program, set);
    assert_eq!(messages, "");
    image.unwrap()
}

/// The instructions of the procedure `f`, without their offsets.
fn code_of_f(program: &str, set: InstructionSet) -> String {
    let listing = disassemble(&image_of("", program, set)).unwrap();
    let code = listing.split("\n\n").find_map(|text| Some(text.split_once("(f):\n")?.1)).unwrap();
    Vec::from_iter(code.lines().map(|line| &line[8..])).join("; ")
}

/// The machine's outcome, and all that it wrote.
fn run(image: &[u8]) -> (Outcome, String) {
    let directory = tempfile::tempdir().unwrap();
    fs::write(directory.path().join("test.image"), image).unwrap();
    let arguments = ["vm", "--heap", "64K", "test.image"].map(Vec::from).to_vec();
    let settings =
        Settings { arguments, directory: directory.path().into(), ..Settings::default() };
    let work = || {
        let (mut sources, mut diagnostics) = (SourceMap::default(), Diagnostics::default());
        let path = provide_machine(&mut sources);
        let machine = vlispc_frontend::compile(path, &mut sources, &mut diagnostics);
        assert_eq!(diagnostics.render(&sources, false), "");
        let (mut output, mut error) = (Vec::new(), Vec::new());
        let host = Host {
            settings: &settings,
            sources: &sources,
            input: &mut io::empty(),
            output: &mut output,
            error: &mut error,
            oracle: None,
        };
        let outcome = simple::interpret(&machine.unwrap().simple, host);
        (outcome, String::from_utf8([output, error].concat()).unwrap())
    };
    with_large_stack(work).unwrap()
}

const FIB: &str = "(define (f n) (if (< n 2) n (+ (f (- n 1)) (f (- n 2)))))";

#[test]
fn calls_and_tests_are_fused() {
    assert_eq!(
        code_of_f(FIB, InstructionSet::Extended),
        "check-args= 1; slot 0; if-less-small 2 -> 10; return-slot 0; subtract-small 1; \
         invoke-global-1 f; quick-push; slot 1; subtract-small 2; invoke-global-1 f; add; return"
    );
}

#[test]
fn a_loop_makes_no_closure() {
    assert_eq!(
        code_of_f("(define (f l) (do ((l l (cdr l))) ((null? l) 0)))", InstructionSet::Extended),
        "check-args= 1; push-slot 0; slot 0; if-null -> 12; literal 0; return; cdr-slot 0; \
         set-slot-and-loop 0 -> 4"
    );
}

#[test]
fn the_papers_instructions_suffice() {
    assert_eq!(
        code_of_f("(define (f x) (let ((y (car x))) (if y x)))", InstructionSet::Paper),
        "check-args= 1; make-env 1; make-cont -> 16 0; local 0 1; push; global car; call 1; \
         push; make-env 1; local 0 1; jump-if-false -> 29; local 1 1; return; unspecified; return"
    );
}

#[test]
fn every_export_is_defined_and_the_library_needs_nothing_else() {
    let store = image::read(&image_of("", "eval", InstructionSet::Extended)).unwrap();
    for location in store.objects.iter().filter(|object| object.of_type == Type::Location) {
        assert!(
            matches!(&location.contents, Contents::Values(cells) if cells[0] != Value::Undefined)
        );
    }
}

#[test]
fn the_library_defines_no_name_twice() {
    let work = || {
        let (mut sources, mut diagnostics) = (SourceMap::default(), Diagnostics::default());
        let library = embedded::provide_library(&mut sources);
        sources.provide("empty.scm", "");
        let program = expand::scheme(library, "empty.scm".as_ref(), &mut sources, &mut diagnostics);
        let (program, mut defined) = (program.unwrap(), Vec::new());
        for form in &program.library {
            let expand::tree::Form::Define(variable, _) = form else {
                panic!("{form:?} would not run")
            };
            assert!(!defined.contains(variable), "{}", program.globals[*variable].name.text);
            defined.push(*variable);
        }
    };
    with_large_stack(work).unwrap();
}

#[test]
fn every_source_file_is_embedded() {
    for folder in ["", "machine/", "library/", "library/compiler/"] {
        for entry in fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join(folder)).unwrap() {
            let path = format!("{folder}{}", entry.unwrap().file_name().display());
            let is_source = path.ends_with(".scm") || path.ends_with(".pps");
            let is_embedded = embedded::SOURCES.iter().any(|(embedded, _)| *embedded == path);
            assert_eq!(is_embedded, is_source, "{path}");
        }
    }
}

#[test]
fn only_a_program_that_can_reach_eval_carries_the_compiler() {
    let has_compiler = |program| image_of("", program, InstructionSet::Extended).len() > 50_000;
    assert!(!has_compiler("(write (read))"));
    assert!(!has_compiler("(define (run x) (eval x 1)) (car '(1)) (define (eval x y) x) (run 2)"));
    assert!(has_compiler("(define (run x) (eval x)) (run 2) (define (eval x) x)"));
    assert!(has_compiler("(define load (let ((old load)) (lambda (name) (old name))))"));
}

#[test]
fn a_primitive_that_eval_may_change_is_guarded() {
    assert_eq!(
        code_of_f("(define (f n) (- n 1)) load", InstructionSet::Extended),
        "check-args= 1; slot 0; if-redefined (- . -) -> 13; quick-push; literal 1; \
         tail-invoke-global-2 -; subtract-small 1; return"
    );
}

#[test]
fn unreachable_library_code_is_left_out() {
    let has_reader = |program| {
        disassemble(&image_of("", program, InstructionSet::Extended))
            .unwrap()
            .contains("(read-list)")
    };
    assert!(has_reader("(read)"));
    assert!(!has_reader("(display 1)"));
}

#[test]
fn an_integer_that_is_too_large_is_an_error() {
    for program in ["536870912", "'(1 #(-536870913))", "(case 1 ((536870912) 1))"] {
        let (image, messages) = try_compile("", program, InstructionSet::Extended);
        assert!(image.is_none() && messages.contains("does not fit in 30 bits"), "{messages}");
    }
}

#[test]
fn the_librarys_private_names_are_unbound_in_a_program() {
    let (_, messages) = try_compile("", "(%object-ref (print 1) 0)", InstructionSet::Extended);
    assert!(messages.contains("unbound variable `%object-ref`"), "{messages}");
    assert!(messages.contains("unbound variable `print`"), "{messages}");
}

#[test]
fn the_library_can_make_code_as_it_runs() {
    let code = [Opcode::Global as u8, 1, Opcode::AddSmall as u8, 2, Opcode::Return as u8];
    let additions = format!(
        "(define (make type . elements)
           (do ((object (%make-object type (length elements))) (i 0 (+ i 1)))
               ((= i (%object-length object)) object)
             (%object-set! object i (list-ref elements i))))
         (define (start)
           (let ((template (make 7 (make 11 {}) (make 4 40 'forty))))
             (%exit ((make 3 template #f #f)))))",
        code.map(|byte| byte.to_string()).join(" ")
    );
    assert_eq!(run(&image_of(&additions, "", InstructionSet::Extended)).0, Outcome::Exit(42));
}

#[test]
fn a_handler_can_survive_any_error() {
    let additions = "
        (define (try thunk)
          (call/cc (lambda (k) (%set-error-handler! (lambda (who . rest) (k who))) (thunk))))
        (define (start)
          (open-standard-ports!)
          (write (map try (list (lambda () (car 1))
                                (lambda () (let deeper () (cons 1 (deeper))))
                                (lambda () (do ((l '() (cons l l))) (#f)))
                                (lambda () 'fine)))))";
    let (outcome, output) = run(&image_of(additions, "", InstructionSet::Extended));
    assert_eq!((outcome, &*output), (Outcome::Exit(0), r#"("car" "call" "cons" fine)"#));
}

#[test]
fn the_loader_refuses_malformed_objects_whose_checksum_is_right() {
    let damages: [fn(&mut Store); 4] = [
        |store| store.root = Value::Pointer(0),
        |store| store.root = Value::Fixnum(1),
        |store| store.objects[0].of_type = Type::String,
        |store| store.objects.last_mut().unwrap().of_type = Type::Port,
    ];
    for damage in damages {
        let mut store = image::read(&image_of("", "1", InstructionSet::Extended)).unwrap();
        damage(&mut store);
        let (outcome, output) = run(&image::build(&store).unwrap());
        assert_eq!(outcome, Outcome::Exit(1));
        assert!(output.contains("its objects are malformed"), "{output}");
    }
}
