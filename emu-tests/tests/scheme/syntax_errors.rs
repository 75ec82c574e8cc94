//! What the compiler in Scheme refuses, and how it says so. The one in Rust is the referee.

use vlispc_frontend::eval::Random;
use vlispc_frontend::expand;

use super::*;

/// Each program, and the line and the first words of its report.
const MESSAGES: &[(&str, &str)] = &[
    // Reading
    ("(a\n (b)", "1: the input ends in the middle of a datum"),
    ("1\n\"text\n", "2: the input ends in the middle of a datum"),
    ("1\n#| note", "2: the input ends in the middle of a datum"),
    ("(a)\n)", "2: unexpected \")\""),
    ("(a\n]", "2: unexpected \"]\""),
    ("(a\n 1.5)", "2: \"1.5\" is not an integer of 30 bits"),
    ("'(a . b\n c)", "2: expected \")\" after a dotted tail, got c"),
    ("\n#\\bogus", "2: there is no character named \"bogus\""),
    ("\"a\n\\q\"", "2: unknown escape #\\q in a string"),
    ("\n\x7fELF\0", "2: unexpected control character"),
    ("\n{car x}", "2: unexpected character #\\{"),
    ("(display\n “text”)", "2: a typographic quote, dash or space"),
    // Forms
    ("(list\n ())", "2: () is not an expression"),
    ("(f . x)", "1: a dotted list is not an expression: (f . x)"),
    ("(define (f)\n (if))", "2: malformed `if`: (if)"),
    (
        "(let (\n(x)) x)",
        "2: malformed `let`: expected a name and its value, in parentheses, got (x)",
    ),
    ("(lambda (x\n 1) x)", "2: malformed `lambda`: expected a name, got 1"),
    ("(lambda (x\n x) x)", "2: `x` is defined twice"),
    ("(lambda ()\n (define x 1))", "1: the body of this `lambda` does not end in an expression"),
    ("(if 1\n (define x 1))", "2: `define` is not allowed where an expression is expected"),
    ("(list\n if)", "2: `if` is syntax, not a variable"),
    ("(cond (else 1)\n (2))", "2: no clause may follow `else`"),
    ("(case 1\n (2 3))", "2: malformed `case`: expected a list, got 2"),
    ("(do ()\n ())", "2: malformed `do`: expected a list that begins with the test"),
    ("\n,x", "2: `unquote` is out of place"),
    ("`(1 .\n ,@x)", "2: `,@` must be an element of a list or vector"),
    ("\n(include \"absent\")", "2: cannot open \"absent\""),
    // Macros
    ("(define-syntax m\n 1)", "2: malformed `define-syntax`: expected (syntax-rules ...), got 1"),
    ("(define-syntax m (syntax-rules ()\n ((_ x x) 1)))", "2: `x` appears twice in this pattern"),
    (
        "(define-syntax m (syntax-rules ()\n ((_ x ... y ...) 1)))",
        "2: a list in a pattern may have one",
    ),
    ("(define-syntax m (syntax-rules () ((_ x ...)\n x)))", "2: `x` needs an ellipsis after it"),
    (
        "(define-syntax m (syntax-rules () ((_ x)\n (x ...))))",
        "2: an ellipsis follows x, but nothing",
    ),
    (
        "(define-syntax m (syntax-rules () ((_) 1)))\n(m 2)",
        "2: no rule of the macro `m` matches (m 2)",
    ),
    (
        "(define-syntax m (syntax-rules () ((_ (x ...) y ...) '((x y) ...))))\n(m (1) 2 3)",
        "2: sequences that the macro repeats together differ in length",
    ),
    (
        "(define-syntax m (syntax-rules () ((_ x) (lambda () (m (x x))))))\n(m 1)",
        "2: the expansion of the macro `m` does not end",
    ),
];

fn is_refused_in_rust(program: &str) -> bool {
    let work = || {
        let mut session = Session::default();
        session.sources.provide("library.scm", "");
        session.sources.provide("test.scm", program.to_owned());
        let (library, path) = ("library.scm".as_ref(), "test.scm".as_ref());
        expand::scheme(library, path, &mut session.sources, &mut session.diagnostics).is_none()
    };
    with_large_stack(work).unwrap()
}

/// Loads each program from a file named by its number.
fn load_each<'a>(programs: impl Iterator<Item = &'a str>) -> Behaviour {
    let (scratch, mut input) = (Scratch::default(), String::new());
    for (index, program) in programs.enumerate() {
        scratch.write(&index.to_string(), program);
        input += &format!("(load \"{index}\")");
    }
    repl::session(Target::default(), &scratch, &["--quiet"], &input)
}

#[test]
fn a_report_names_the_file_the_line_and_the_cause() {
    let behaviour = load_each(MESSAGES.iter().map(|(program, _)| *program));
    let complaints = repl::complaints(&behaviour);
    assert_eq!(complaints.len(), MESSAGES.len(), "{}", behaviour.error);
    for (index, ((program, message), complaint)) in MESSAGES.iter().zip(complaints).enumerate() {
        assert!(complaint.starts_with(&format!("{index}:{message}")), "{program}: {complaint}");
        assert!(is_refused_in_rust(program), "{program}");
    }
}

#[test]
fn a_file_may_not_include_itself() {
    let behaviour = load_each(["(include \"1\")", "\n(include \"0\")"].into_iter());
    assert_eq!(repl::complaints(&behaviour)[0], "1:2: \"0\" includes itself");
}

/// Changes one name or number in some code, and keeps its parentheses balanced.
fn mutate(code: &str, random: &mut Random) -> String {
    let pieces = code.split_inclusive([' ', '\n', '(', ')']);
    let mut tokens =
        Vec::from_iter(pieces.flat_map(|piece| <[_; 2]>::from(piece.split_at(piece.len() - 1))));
    let is_atom = |token: &str| {
        !token.is_empty() && !token.contains([' ', '\n', '(', ')', '"', '#', '\'', '`', ','])
    };
    let atoms = Vec::from_iter((0..tokens.len()).filter(|&at| is_atom(tokens[at])));
    let [at, other] = [(); 2].map(|()| atoms[random.below(atoms.len())]);
    let (old, other) = (tokens[at], tokens[other]);
    let changes =
        ["", other, "...", "()", "else", "1", &format!("({old})"), &format!("{old} {other}")];
    tokens[at] = changes[random.below(changes.len())];
    tokens.concat()
}

/// Each paragraph of the programs that use the most syntax, without its comments.
fn paragraphs() -> Vec<String> {
    let files = [
        include_str!("../../scheme/r5rs/expressions.scm"),
        include_str!("../../scheme/r5rs/hygiene.scm"),
        include_str!("../../scheme/r5rs/macros.scm"),
    ];
    let code = |text: &str| {
        text.lines().filter(|line| !line.starts_with(';')).flat_map(|line| [line, "\n"]).collect()
    };
    files.iter().flat_map(|file| file.split("\n\n").skip(1)).map(code).collect()
}

/// Each mutant is the body of a procedure that is never called.
#[test]
fn both_compilers_refuse_the_same_mutants_and_compile_the_rest_alike() {
    const SHOW: &str = include_str!("../../scheme/r5rs/show.inc");
    let mut random = Random::new(1);
    let mutants = paragraphs().into_iter().cycle().take(400);
    let (refused, accepted): (Vec<_>, Vec<_>) = mutants
        .map(|code| format!("{SHOW} (lambda () {} 0)\n", mutate(&code, &mut random)))
        .partition(|mutant| is_refused_in_rust(mutant));
    assert!(refused.len() > 80 && accepted.len() > 80, "{}", refused.len());
    bootstrap::expect_same_image(&accepted.concat());
    let behaviour = load_each(refused.iter().map(String::as_str));
    let mut complaints = repl::complaints(&behaviour).into_iter();
    for (index, mutant) in refused.iter().enumerate() {
        assert!(complaints.next().unwrap_or("").starts_with(&format!("{index}:")), "{mutant}");
    }
}
