//! Builds a program both ways, and measures the two.

use std::fs;
use std::path::{Path, PathBuf};

use emu_tests::corpus::Case;
use emu_tests::tools::{Scratch, succeed};
use emu_tests::{gnu, hazards, repository};
use object::{Object, ObjectSection, SectionKind};
use vlisp_emu::{Executable, Options, Streams};
use vlispc_targets::Target;

use crate::in_parallel;

/// Takes the place of `io.scm` when sizes are compared, since the twins only call these too.
const EXTERNAL_IO: &str = r#"
    (define read-int (external "read_int" (=> () integer)))
    (define write-int-line (external "write_int_line" (=> (integer) unit)))"#;

/// The unit of the times in `/proc`.
const MILLISECONDS_PER_TICK: u64 = 10;
const TIMINGS: usize = 3;

#[derive(Clone, Copy)]
pub struct Pair {
    pub ours: u64,
    pub theirs: u64,
}

impl Pair {
    pub fn ratio(self) -> f64 {
        self.ours as f64 / self.theirs as f64
    }
}

pub struct Kernel {
    pub instructions: Pair,
    pub bytes_for_speed: Pair,
    pub bytes_for_size: Pair,
}

pub struct Vm {
    /// For each Scheme program.
    pub instructions: Vec<Pair>,
    pub compile_milliseconds: Pair,
}

/// The compiler's executable.
pub struct Vlispc(pub PathBuf);

impl Vlispc {
    fn compile(&self, scratch: &Scratch, source: &Path, target: Target, flags: &[&str]) -> Vec<u8> {
        let mut command = scratch.command(&self.0);
        succeed(command.arg(source).args(flags).args([
            "--target",
            &target.to_string(),
            "-o",
            "out",
        ]));
        scratch.read("out")
    }
}

/// What GCC is given besides the flags that any C for the target needs.
pub fn gcc_flags(target: Target) -> Vec<&'static str> {
    let mut flags =
        vec!["-fomit-frame-pointer", "-fno-stack-protector", "-fno-asynchronous-unwind-tables"];
    match target {
        Target::Mips => flags.extend(["-G8", "-mno-check-zero-division", "-Wa,-no-pad-sections"]),
        // GCC's default, with which it makes better integer code too.
        Target::M68k => flags.push("-mhard-float"),
        _ => {}
    }
    flags
}

fn gcc(scratch: &Scratch, source: &Path, target: Target, flag: &'static str) -> Vec<u8> {
    scratch.compile(target.into(), source, &[gcc_flags(target), vec![flag]].concat())
}

/// The instructions of a whole run, which must succeed and print `expected`.
fn count(elf: &[u8], arguments: &[&Path], mut input: &[u8], expected: &[u8]) -> u64 {
    let arguments = [Path::new("program")].into_iter().chain(arguments.iter().copied());
    let options = Options {
        arguments: arguments.map(Into::into).collect(),
        profile: true,
        ..Options::default()
    };
    let mut output = Vec::new();
    let streams = Streams { input: &mut input, output: &mut output, error: &mut std::io::stderr() };
    let executable = Executable::parse(elf).expect("the executable loads");
    let outcome = vlisp_emu::run(&executable, &options, streams).expect("the emulator works");
    assert!(matches!(outcome.status, Ok(0)), "the run ended with {:?}", outcome.status);
    assert_eq!(String::from_utf8_lossy(&output), String::from_utf8_lossy(expected));
    outcome.profile.expect("a profile was asked for").total.instructions
}

/// Code and read-only data, since a jump table may be either.
fn bytes(object: &[u8]) -> u64 {
    use SectionKind::{ReadOnlyData, ReadOnlyString, Text};
    let file = object::File::parse(object).expect("the object is well formed");
    let sections =
        file.sections().filter(|s| matches!(s.kind(), Text | ReadOnlyData | ReadOnlyString));
    sections.map(|section| section.size()).sum()
}

pub fn kernel(vlispc: &Vlispc, case: &Case, target: Target) -> Kernel {
    let (scratch, twin) = (Scratch::default(), case.source.with_extension("c"));
    let ours = vlispc.compile(&scratch, &case.source, target, &[]);
    hazards::forbid(target.into(), &ours);
    let [fast_twin, small_twin] = ["-O2", "-Os"].map(|level| gcc(&scratch, &twin, target, level));
    scratch.write("twin.o", &fast_twin);
    scratch.write("support.o", gcc(&scratch, &twin.with_file_name("support.c"), target, "-O2"));
    let objects = ["-z", "noexecstack", "-o", "twin.elf", "twin.o", "support.o"];
    succeed(scratch.gnu(target, "ld").args(objects));
    let run = |elf: &[u8]| count(elf, &[], &case.input, &case.output);

    for (from, to) in
        [(&case.source, "kernel.pps"), (&twin.with_file_name("support.scm"), "support.scm")]
    {
        fs::copy(from, scratch.path(to)).expect("the kernel can be copied");
    }
    scratch.write("io.scm", EXTERNAL_IO);
    let sizes = |level, twin: &[u8]| Pair {
        ours: bytes(&vlispc.compile(&scratch, Path::new("kernel.pps"), target, &["-c", level])),
        theirs: bytes(twin),
    };
    Kernel {
        instructions: Pair { ours: run(&ours), theirs: run(&scratch.read("twin.elf")) },
        bytes_for_speed: sizes("-O2", &fast_twin),
        bytes_for_size: sizes("-Os", &small_twin),
    }
}

/// No other thread may run commands meanwhile, since they would count in the times.
pub fn vm(vlispc: &Vlispc, programs: &[(String, u64)], target: Target) -> Vm {
    let (scratch, source) = (Scratch::default(), repository("vm/vm.pps"));
    let c = scratch.write("vm.c", vlispc.compile(&scratch, &source, target, &["--emit", "c"]));
    let (ours, our_time) = timed(|| vlispc.compile(&scratch, &source, target, &[]));
    let (object, their_time) = timed(|| gcc(&scratch, &c, target, "-DVLISP_RUNTIME"));
    hazards::forbid(target.into(), &ours);
    let theirs = gnu::link(target.into(), &object);

    let instructions = in_parallel(programs, |(name, _)| {
        let (folder, file) = (repository("emu-tests/scheme/benchmarks"), format!("{name}.scm"));
        let expected =
            fs::read(folder.join(&file).with_extension("out")).expect("it has an output");
        let image = scratch.path(name);
        let mut command = scratch.command(&vlispc.0);
        succeed(command.current_dir(folder).args(["image", &file, "-o"]).arg(&image));
        let run = |elf: &[u8]| count(elf, &[&image], &[], &expected);
        Pair { ours: run(&ours), theirs: run(&theirs) }
    });
    Vm { instructions, compile_milliseconds: Pair { ours: our_time, theirs: their_time } }
}

/// The result of `work`, and the least processor time that its commands take in a few tries.
fn timed<T>(work: impl Fn() -> T) -> (T, u64) {
    let once = |_| {
        let before = milliseconds_of_commands();
        (work(), milliseconds_of_commands() - before)
    };
    (0..TIMINGS).map(once).min_by_key(|(_, time)| *time).expect("it was tried")
}

/// The user and system time of all the commands that have ended.
fn milliseconds_of_commands() -> u64 {
    let status = fs::read_to_string("/proc/self/stat").expect("this is Linux");
    let after_name = status.rsplit(") ").next().unwrap_or_default();
    let cutime_and_cstime = after_name.split(' ').skip(13).take(2);
    let ticks = cutime_and_cstime.map(|field| field.parse::<u64>().expect("a time is a number"));
    ticks.sum::<u64>() * MILLISECONDS_PER_TICK
}
