//! Source files as people save them, in both languages.

use emu_tests::emulate::Behaviour;
use emu_tests::tools::{Scratch, output_of};

use crate::VLISPC;

/// It means the same in PreScheme and in Scheme, once `put` is defined. Its strings are in upper
/// case already.
const TEXT: &str = "; café\n(define (greet x)\n  (if x \"NÉ\" \"A\nB\"))\n\
                    (put (greet #t))\n(put (greet #f))\n7\n";

/// For each language: how to run a file, and the definition of `put`.
const LANGUAGES: [(&[&str], &str); 2] =
    [(&["eval"], "(define (put s) (write s))"), (&["run", "--scheme"], "(define put display)")];

fn run(command: &[&str], bytes: &[u8]) -> Behaviour {
    let scratch = Scratch::default();
    std::fs::create_dir(scratch.path("my files")).unwrap();
    let source = scratch.write("my files/first try.txt", bytes);
    output_of(scratch.command(VLISPC).args(command).arg(source)).into()
}

#[test]
fn each_way_of_saving_gives_the_clean_files_result() {
    for (command, put) in LANGUAGES {
        let text = format!("{put}\n{TEXT}");
        let windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
        let old_mac = text.to_uppercase().replace("\n(", "\n\x0c(").replace('\n', "\r");
        let ways: [(_, Vec<u8>); 3] = [
            ("UTF-8 with a BOM and CRLF", windows.bytes().collect()),
            ("UTF-16", windows.encode_utf16().flat_map(u16::to_le_bytes).collect()),
            (
                "Latin-1 in upper case, with CR, form feeds and no last newline",
                old_mac.trim_end().chars().map(|c| c.try_into().unwrap()).collect(),
            ),
        ];
        for (way, bytes) in ways {
            run(command, &bytes).expect(7, "NÉA\nB", (command, way));
        }
    }
}

#[test]
fn a_word_processors_characters_are_named() {
    for (command, _) in LANGUAGES {
        run(command, "(write “x”)".as_bytes()).expect_error(1, "a typographic quote (U+201C)");
        run(command, b"(write\xa01)").expect_error(1, "a no-break space (U+00A0)");
    }
}
