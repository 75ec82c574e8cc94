//! The road from a source file to an executable, with an exit after each stage.

use std::path::{Path, PathBuf};

use clap::ValueEnum;
use vlispc_backend::optimize::{self, OptLevel};
use vlispc_backend::{c, pal, pure, sal, ssa};
use vlispc_targets::link::Input;
use vlispc_targets::{Assembly, Machine, Origin, stack};

use crate::board::{Board, sizes};
use crate::built_in::BuiltIn;
use crate::{Failed, Session, linking};

/// What a compilation produces.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
#[non_exhaustive]
pub enum Form {
    /// Macro-Free PreScheme
    Mfps,
    /// Simple PreScheme, as source that compiles again
    Pps,
    /// The byte code of the Pure PreScheme machine, with its bounds
    Pure,
    /// The stack assembly language
    Sal,
    /// The register assembly language
    Pal,
    /// SSA, as the optimizer leaves it
    Ssa,
    /// One portable C file
    C,
    /// Text for GNU as
    Asm,
    /// A relocatable ELF object
    Obj,
    /// A static ELF executable
    Exe,
    /// A board's memory, byte for byte
    Bin,
    /// The same as Motorola S-records
    Srec,
    /// The address of every section and symbol
    #[value(skip)]
    Map,
    /// The use of a board's memory; nothing, for Linux
    #[value(skip)]
    SizeReport,
    /// The worst-case depth of the stack
    #[value(skip)]
    StackReport,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum)]
pub enum Optimization {
    /// Translate only
    #[value(name = "0")]
    None,
    /// Optimize for speed
    #[default]
    #[value(name = "2")]
    Speed,
    /// Optimize for size
    #[value(name = "s")]
    Size,
}

impl From<Optimization> for OptLevel {
    fn from(optimization: Optimization) -> OptLevel {
        match optimization {
            Optimization::None => OptLevel::None,
            Optimization::Speed => OptLevel::Speed,
            Optimization::Size => OptLevel::Size,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Options {
    pub machine: Machine,
    pub optimization: Optimization,
    /// Whether each fault stops the program with a message.
    pub checked: bool,
    /// Whether to add DWARF, which changes nothing else.
    pub debug_info: bool,
    /// Passes of the optimizer to leave out.
    pub skipped_passes: Vec<String>,
    /// Objects and archives to link with.
    pub objects: Vec<PathBuf>,
    /// Without one, the program is for Linux.
    pub board: Option<Board>,
    pub built_in: BuiltIn,
}

impl From<Machine> for Options {
    fn from(machine: Machine) -> Self {
        Options {
            machine,
            optimization: Optimization::default(),
            checked: false,
            debug_info: false,
            skipped_passes: Vec::new(),
            objects: Vec::new(),
            board: None,
            built_in: BuiltIn::default(),
        }
    }
}

impl Options {
    pub(crate) fn for_optimizer(&self) -> optimize::Options {
        let processor = vlispc_targets::processor(self.machine);
        let mut options = optimize::Options::new(self.optimization.into(), processor);
        options.skipped.clone_from(&self.skipped_passes);
        options
    }
}

/// Compiles the program in the file `path` as far as `form`.
pub fn compile(
    session: &mut Session,
    path: &Path,
    options: &Options,
    form: Form,
) -> Result<Vec<u8>, Failed> {
    compile_all(session, path, options, [form]).map(|[output]| output)
}

/// Gives several different forms of a program for the price of one compilation.
pub fn compile_all<const N: usize>(
    session: &mut Session,
    path: &Path,
    options: &Options,
    forms: [Form; N],
) -> Result<[Vec<u8>; N], Failed> {
    let outputs = compile_each(session, path, options, &forms)?;
    Ok(outputs.try_into().expect("there is an output for each form"))
}

/// Machine code, with the program that it was made from.
pub(crate) struct Generated {
    ssa: ssa::Program,
    pub assembly: Assembly,
}

/// The code of a board's driver. Checks would have nowhere to report a fault in it.
pub(crate) fn compile_driver(
    session: &mut Session,
    path: &Path,
    options: &Options,
) -> Result<Generated, Failed> {
    let options = Options { checked: false, ..options.clone() };
    let mut wanted = Wanted(&mut [(Form::Obj, None)]);
    generate(session, path, &options, Role::Driver, &mut wanted).map_err(|_| Failed)
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Program,
    /// Its top-level forms run before the program, and then return.
    Driver,
}

pub(crate) fn compile_each(
    session: &mut Session,
    path: &Path,
    options: &Options,
    forms: &[Form],
) -> Result<Vec<Vec<u8>>, Failed> {
    let mut outputs: Vec<_> = forms.iter().map(|&form| (form, None)).collect();
    match run_stages(session, path, options, Wanted(&mut outputs)) {
        Err(Stop::Failed) => Err(Failed),
        Ok(()) | Err(Stop::Satisfied) => {
            Ok(outputs.into_iter().map(|(_, bytes)| bytes.unwrap_or_default()).collect())
        }
    }
}

/// The stages up to machine code.
fn generate(
    session: &mut Session,
    path: &Path,
    options: &Options,
    role: Role,
    wanted: &mut Wanted,
) -> Result<Generated, Stop> {
    let is_plain = options.optimization == Optimization::None;
    let mut program = session.front_end(path)?;
    wanted.offer(Form::Mfps, || text(&program.macro_free))?;
    wanted.offer(Form::Pure, || {
        text(&pure::compile(&program.simple).map_err(|e| session.fail(*e))?)
    })?;
    if is_plain {
        program.keep_as_written();
    }
    wanted.offer(Form::Pps, || text(&program.simple))?;

    let sal = sal::compile(&program.simple);
    debug_assert_eq!(sal::check(&sal), Ok(()));
    wanted.offer(Form::Sal, || text(&sal))?;

    let pal = pal::generate(&sal);
    debug_assert_eq!(pal::check(&pal), Ok(()));
    wanted.offer(Form::Pal, || text(&pal))?;
    wanted.offer(Form::C, || {
        text(&c::generate(&pal, &session.sources, options.checked, &options.for_optimizer()))
    })?;

    let lifting = ssa::LiftOptions {
        checked: options.checked,
        variables_in_frame: is_plain,
        notes_variables: options.debug_info,
        is_library: role == Role::Driver,
    };
    let mut ssa = ssa::lift(&pal, &session.sources, lifting);
    optimize::optimize(&mut ssa, &options.for_optimizer());
    wanted.offer(Form::Ssa, || text(&ssa))?;

    let directory = &std::env::current_dir().unwrap_or_else(|_| ".".into());
    let origin =
        Origin { compiled: &program, sources: &session.sources, main_file: path, directory };
    let (level, origin) = (options.optimization.into(), options.debug_info.then_some(origin));
    let assembly = vlispc_targets::generate(&ssa, options.machine, level, origin);
    wanted.offer(Form::Asm, || Ok(assembly.text().into_bytes()))?;
    Ok(Generated { ssa, assembly })
}

fn run_stages(
    session: &mut Session,
    path: &Path,
    options: &Options,
    mut wanted: Wanted,
) -> Result<(), Stop> {
    let program = generate(session, path, options, Role::Program, &mut wanted)?;
    let object = program.assembly.object();
    wanted.offer(Form::Obj, || Ok(object.clone()))?;

    let input = Input { name: &path.to_string_lossy(), bytes: &object };
    let (linked, driver) = linking::link_program(session, input, options)?;
    wanted.offer(Form::Exe, || Ok(linked.elf.clone()))?;
    wanted.offer(Form::Bin, || Ok(linked.binary()))?;
    wanted.offer(Form::Srec, || text(&linked.s_records()))?;
    wanted.offer(Form::Map, || text(&linked.map()))?;
    let report = |board| sizes::report(board, linked.sizes);
    wanted.offer(Form::SizeReport, || {
        text(&options.board.as_ref().map(report).unwrap_or_default())
    })?;
    wanted.offer(Form::StackReport, || {
        let compiled = [(0, program)].into_iter().chain(driver);
        let notes = compiled.map(|(input, code)| (input, code.assembly.stack_notes(&code.ssa)));
        let report = stack::analyse(&linked, &Vec::from_iter(notes), &session.sources);
        let verdict =
            options.board.as_ref().map(|board| sizes::judge_stack(session, board, report.bound));
        text(&(report.text + &verdict.unwrap_or_default()))
    })
}

/// The forms that were asked for, each with its bytes once a stage has made them.
struct Wanted<'a>(&'a mut [(Form, Option<Vec<u8>>)]);

/// Why the remaining stages do not run.
enum Stop {
    Satisfied,
    Failed,
}

impl From<Failed> for Stop {
    fn from(_: Failed) -> Stop {
        Stop::Failed
    }
}

impl Wanted<'_> {
    fn offer(
        &mut self,
        form: Form,
        make: impl FnOnce() -> Result<Vec<u8>, Failed>,
    ) -> Result<(), Stop> {
        if let Some((_, bytes)) = self.0.iter_mut().find(|(wanted, _)| *wanted == form) {
            *bytes = Some(make()?);
        }
        if self.0.iter().all(|(_, bytes)| bytes.is_some()) { Err(Stop::Satisfied) } else { Ok(()) }
    }
}

fn text(program: &impl ToString) -> Result<Vec<u8>, Failed> {
    Ok(program.to_string().into_bytes())
}
