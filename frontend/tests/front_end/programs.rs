//! Programs that must run as stated, and programs whose messages are kept as snapshots.
//!
//! In a `.cases` file each program follows a line `;;; TITLE`, or `;;; TITLE => OUTPUT`.

use std::fmt::Write;
use std::fs;

use vlispc_frontend::eval::{Host, Outcome, Settings};
use vlispc_frontend::source::SourceMap;
use vlispc_frontend::{mfps, simple, with_large_stack};

use crate::Compilation;

/// `opaque` hides a number from constant folding.
const PRELUDE: &str = "
    (define (put n) (write-int n) (write-char #\\space))
    (define (opaque n) (+ n (command-line-count) -1))
    (define five (opaque 5))";

fn cases(file: &str) -> impl Iterator<Item = (&str, &str)> {
    file.split(";;; ").skip(1).filter_map(|case| case.split_once('\n'))
}

fn output_of(compilation: &Compilation, interpret: impl FnOnce(Host<'_>) -> Outcome) -> String {
    let settings = Settings { arguments: vec![b"test".to_vec()], ..Settings::default() };
    let (mut output, mut error) = (Vec::new(), Vec::new());
    let outcome = interpret(Host {
        settings: &settings,
        sources: &compilation.sources,
        input: &mut std::io::empty(),
        output: &mut output,
        error: &mut error,
        oracle: None,
    });
    assert_eq!(outcome, Outcome::Exit(0), "{}", String::from_utf8_lossy(&error));
    String::from_utf8_lossy(&output).trim_end().to_owned()
}

/// Runs each program at both levels, and again after printing each level and compiling that.
fn check_accepted(file: &str) {
    for (heading, text) in cases(file) {
        println!("{heading}");
        let (_, expected) = heading.split_once(" => ").expect("the heading states the output");
        let original = Compilation::of(&format!("{PRELUDE}\n{text}"));
        let printed =
            [original.accepted().macro_free.to_string(), original.accepted().simple.to_string()];
        for compilation in printed.iter().map(|text| Compilation::of(text)).chain([original]) {
            let compiled = compilation.accepted();
            assert!(!compilation.messages.contains("thread"), "{}", compilation.messages);
            assert_eq!(
                output_of(&compilation, |host| mfps::interpret(&compiled.macro_free, host)),
                expected
            );
            assert_eq!(
                output_of(&compilation, |host| simple::interpret(&compiled.simple, host)),
                expected
            );
        }
    }
}

fn messages(file: &str) -> String {
    let mut all = String::new();
    for (title, text) in cases(file) {
        let messages = with_large_stack(|| Compilation::of(text).messages).unwrap();
        assert!(!messages.is_empty(), "nothing is said about: {title}");
        writeln!(all, "=== {title}\n{messages}").unwrap();
    }
    all
}

#[test]
fn closures_are_removed() {
    check_accepted(include_str!("accepted/closures.cases"));
}

#[test]
fn forms_and_operators_keep_their_meaning() {
    check_accepted(include_str!("accepted/forms.cases"));
}

#[test]
fn macros_are_hygienic() {
    check_accepted(include_str!("accepted/macros.cases"));
}

#[test]
fn sound_threads_raise_no_alarm() {
    check_accepted(include_str!("accepted/threads.cases"));
}

#[test]
fn reading_messages() {
    insta::assert_snapshot!(messages(include_str!("refused/reading.cases")));
}

#[test]
fn form_messages() {
    insta::assert_snapshot!(messages(include_str!("refused/forms.cases")));
}

#[test]
fn type_messages() {
    insta::assert_snapshot!(messages(include_str!("refused/types.cases")));
}

#[test]
fn closure_messages() {
    insta::assert_snapshot!(messages(include_str!("refused/closures.cases")));
}

#[test]
fn even_odd_has_the_shape_of_figure_4_8() {
    let compilation = Compilation::of(
        "(define number 77)
         (define (dec x) (- x 1))
         (define (even x) (if (zero? x) 0 (odd (dec x))))
         (define (odd x) (if (zero? x) 1 (even (dec x))))
         (if (negative? number) 1 (even number))",
    );
    let expected = "\
(define (even x)
  (if (= 0 x) 0 (odd (- x 1))))

(define (odd x)
  (if (= 0 x) 1 (even (- x 1))))

(even 77)
";
    assert_eq!(compilation.accepted().simple.to_string(), expected);
}

#[test]
fn the_border_with_c_is_printed_as_source() {
    let compilation = Compilation::of(
        r#"(define unused (external "unused" (=> () unit)))
           (define put (external "Put" (=> (string address) boolean)))
           (define-export "Hook" (lambda (n) (if (put "a" (null-pointer)) n 0)))"#,
    );
    let printed = compilation.accepted().simple.to_string();
    insta::assert_snapshot!(printed);
    assert_eq!(Compilation::of(&printed).accepted().simple.to_string(), printed);
}

#[test]
fn included_files_may_be_saved_in_any_way() {
    let directory = tempfile::tempdir().unwrap();
    let path = |name| directory.path().join(name);
    fs::create_dir(path("my lib")).unwrap();
    fs::write(path("main file.pps"), b"\xef\xbb\xbf(INCLUDE \"my lib/a.scm\")\r\x0c(GREET) ; fin")
        .unwrap();
    fs::write(
        path("my lib/a.scm"),
        b"; caf\xe9\r\n(include \"b.scm\")\r\n(define (greet) (write text))",
    )
    .unwrap();
    let utf16: Vec<_> =
        "\u{feff}(define text \"né\")".encode_utf16().flat_map(u16::to_le_bytes).collect();
    fs::write(path("my lib/b.scm"), utf16).unwrap();
    let compilation = Compilation::of_file(&path("main file.pps"), SourceMap::default());
    assert_eq!(
        output_of(&compilation, |host| simple::interpret(&compilation.accepted().simple, host)),
        "né"
    );
    assert_eq!(compilation.sources.paths().count(), 3);
}
