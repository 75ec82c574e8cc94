//! Text-file tests of the optimizer and of lowering.
//!
//! `NAME.pps` names on its first line the passes to run, and `NAME.ssa` is the code that must
//! result. A file that is named after a pass must come out differently without it. Set `BLESS=1`
//! to write the `.ssa` files anew.

use std::path::{Path, PathBuf};
use std::{env, fs};

use vlispc_backend::lower::{self, Immediates, Registered};
use vlispc_backend::optimize::{OptLevel, Options, PASSES, optimize};
use vlispc_backend::ssa::{self, Op, Program, Test};
use vlispc_backend::{Indexing, Processor, pal, sal};
use vlispc_frontend::diagnostics::Diagnostics;
use vlispc_frontend::eval::{Host, Settings};
use vlispc_frontend::source::SourceMap;

const PROCESSOR: Processor = Processor {
    registers: 12,
    argument_registers: 4,
    multiply_cost: 4,
    multiplies_and_divides: true,
    multiplies_high: true,
    multiplies_slowly: false,
    shares_divisions: false,
    indexing: Indexing::None,
    steps_pointers: false,
    computes_from_memory: false,
    loads_keep_upper_bits: false,
};

/// A machine that compares only registers, and takes any other literal.
struct Risc;

impl Immediates for Risc {
    fn of_op<'a>(&self, _: &'a mut Op) -> Registered<'a> {
        Registered::new()
    }

    fn of_branch<'a>(&self, test: &'a mut Test) -> Registered<'a> {
        [&mut test.left, &mut test.right].into_iter().collect()
    }
}

fn folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/passes")
}

fn lifted(path: &Path, mut sources: SourceMap) -> (Program, SourceMap) {
    let mut diagnostics = Diagnostics::default();
    let compiled = vlispc_frontend::compile(path, &mut sources, &mut diagnostics);
    let compiled = compiled.unwrap_or_else(|| panic!("{}", diagnostics.render(&sources, false)));
    (
        ssa::lift(&pal::generate(&sal::compile(&compiled.simple)), &sources, Default::default()),
        sources,
    )
}

fn optimized(program: &Program, passes: &[&str]) -> Program {
    let mut options = Options::new(OptLevel::Speed, PROCESSOR);
    options.skipped =
        PASSES.into_iter().filter(|pass| !passes.contains(pass)).map(String::from).collect();
    let mut program = program.clone();
    optimize(&mut program, &options);
    program
}

fn behaviour(program: &Program, sources: &SourceMap) -> (u8, Vec<u8>) {
    let mut output = Vec::new();
    let host = Host {
        settings: &Settings::default(),
        sources,
        input: &mut &b"\x09\x05text"[..],
        output: &mut output,
        error: &mut Vec::new(),
        oracle: None,
    };
    (ssa::interpret(program, host).status(), output)
}

fn check(path: &Path) {
    let name = path.file_stem().unwrap().to_str().unwrap();
    let text = fs::read_to_string(path).unwrap();
    let passes: Vec<_> = text
        .lines()
        .next()
        .unwrap()
        .strip_prefix("; passes:")
        .unwrap()
        .split_whitespace()
        .collect();
    let (original, sources) = lifted(path, SourceMap::default());
    let mut program = optimized(&original, &passes);
    let expected = behaviour(&original, &sources);
    assert_ne!(expected.0, 70, "{name} faults");
    assert_eq!(behaviour(&program, &sources), expected, "{name} changed its meaning");

    if PASSES.contains(&name) {
        let others: Vec<_> = passes.iter().copied().filter(|&pass| pass != name).collect();
        assert_ne!(
            optimized(&original, &others).to_string(),
            program.to_string(),
            "{name} did nothing"
        );
    }
    if passes.contains(&"lower") {
        let machine = lower::Machine {
            processor: PROCESSOR,
            immediates: &Risc,
            clobbered: &|_| PROCESSOR.registers,
        };
        program
            .functions
            .values_mut()
            .for_each(|function| lower::lower(function, &machine, OptLevel::Speed));
    }
    let result = path.with_extension("ssa");
    if env::var_os("BLESS").is_some() {
        fs::write(&result, program.to_string()).unwrap();
    }
    assert!(
        program.to_string() == fs::read_to_string(&result).unwrap(),
        "{name} is now\n{program}"
    );
}

#[test]
fn each_file_gives_its_code() {
    let paths = fs::read_dir(folder()).unwrap().map(|entry| entry.unwrap().path());
    for path in paths.filter(|path| path.extension().is_some_and(|extension| extension == "pps")) {
        vlispc_frontend::with_large_stack(|| check(&path)).unwrap();
    }
}

#[test]
fn each_pass_has_a_file() {
    for pass in PASSES {
        assert!(folder().join(pass).with_extension("pps").exists(), "{pass} has no test");
    }
}

#[test]
fn a_program_too_large_for_every_pass_keeps_its_meaning() {
    let mut text = String::from("(define *sum* 0)\n");
    for n in 0..4000 {
        text += &format!(
            "(define g{n} (+ {n} (char->integer (peek-char))))
             (define (p{n} x)
               (do ((i 0 (+ i 1))) ((>= i x)) (set! *sum* (+ (* *sum* 3) (quotient g{n} 7) i))))
             (p{n} (low-bits g{} 2))\n",
            n / 2
        );
    }
    text += "(write-int *sum*)";
    let test = || {
        let mut sources = SourceMap::default();
        sources.provide("large.pps", text);
        let (original, sources) = lifted(Path::new("large.pps"), sources);
        let blocks = original.functions.values().flat_map(|function| function.blocks.values());
        assert!(blocks.map(|block| block.insts.len() + 1).sum::<usize>() > 50_000);
        let expected = behaviour(&original, &sources);
        assert_eq!(expected.0, 0);
        assert_eq!(behaviour(&optimized(&original, &PASSES), &sources), expected);
    };
    vlispc_frontend::with_large_stack(test).unwrap();
}
