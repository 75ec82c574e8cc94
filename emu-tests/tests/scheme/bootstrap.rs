//! The compiler in Scheme: it compiles itself, and makes the images that the one in Rust makes.

use super::programs::{R4RS_TEST, programs};
use super::*;

/// The compiler as the one in Rust compiles it.
fn stage_zero() -> &'static [u8] {
    static IMAGE: OnceLock<Vec<u8>> = OnceLock::new();
    IMAGE.get_or_init(|| {
        compile_scheme(&repository("vm/compile.scm"), None, InstructionSet::Extended)
    })
}

fn run_compiler(target: Target, compiler: &[u8], scratch: &Scratch, source: &Path) -> Behaviour {
    scratch.write("compile.image", compiler);
    let library = repository("vm/library/library.scm");
    let [library, source] = [&library, source].map(|path| path.to_str().unwrap());
    Vm::on(target).run_in(scratch, Emulator::Qemu, &["compile.image", library, source, "out.image"])
}

fn compile_on(target: Target, compiler: &[u8], scratch: &Scratch, source: &Path) -> Vec<u8> {
    run_compiler(target, compiler, scratch, source).expect(0, "", (target, source));
    scratch.read("out.image")
}

/// A difference shows as the first line at which the listings part.
#[track_caller]
fn expect_equal(image: &[u8], expected: &[u8]) {
    let [listing, wanted] = [image, expected].map(|image| vlispc_vm::disassemble(image).unwrap());
    listing.lines().zip(wanted.lines()).for_each(|(line, wanted)| assert_eq!(line, wanted));
    assert!(image == expected, "the images differ, but not in their code");
}

pub fn expect_same_image(program: &str) {
    let scratch = Scratch::default();
    scratch.write("test.scm", program);
    let image = compile_on(Target::default(), stage_zero(), &scratch, "test.scm".as_ref());
    expect_equal(&image, &image_of(program, InstructionSet::Extended));
}

#[test]
fn the_compiler_compiles_itself_to_the_same_image_on_every_target() {
    let (scratch, source) = (Scratch::default(), repository("vm/compile.scm"));
    for target in Target::ALL {
        let first = compile_on(target, stage_zero(), &scratch, &source);
        let second = compile_on(target, &first, &scratch, &source);
        expect_equal(&second, &first);
        expect_equal(&first, stage_zero());
    }
}

/// Most of a compilation is spent on the library, so the programs are joined.
#[test]
fn both_compilers_make_the_same_image_of_the_test_programs() {
    let included = |folder| -> String {
        programs(folder).iter().map(|program| format!("(include {:?})\n", program.path)).collect()
    };
    let closed = format!("(define load #f) (include {R4RS_TEST:?}) {}", included("benchmarks"));
    expect_same_image(&closed);
    expect_same_image(&included("r5rs"));
    expect_same_image(&format!("{} (include {R4RS_TEST:?})", included("eval")));
}

#[test]
fn both_compilers_read_a_file_alike_however_it_was_saved() {
    expect_same_image(
        "\u{feff}; note\r\n(define (F x)\r\n\t(car \"a\r\nλ\"))\r\n[f #\\(]\x0c'a'b #;1 #|#||#|#",
    );
    expect_same_image("");
}

#[test]
fn the_compiler_says_what_is_wrong_and_writes_nothing() {
    let scratch = Scratch::default();
    let compile =
        |name: &str| run_compiler(Target::default(), stage_zero(), &scratch, name.as_ref());
    scratch.write("bad.scm", "1\n(if)");
    compile("bad.scm").expect_error(70, "bad.scm:2: malformed `if`");
    compile("out.image").expect_error(70, "would overwrite an input");
    assert!(!scratch.path("out.image").exists());
    scratch.write("odd.scm", "\n(lambda () absent)");
    compile("odd.scm").expect_error(0, "warning: odd.scm:2: unbound variable absent");
}
