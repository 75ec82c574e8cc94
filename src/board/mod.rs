//! Boards: machines with no operating system, each described by a TOML file.
//!
//! [`description`] reads the file, [`check`] holds it to what the CPU needs, [`image`] lays a
//! program out in its memory, and [`relay`] runs one. The built-in boards take the same road.

mod check;
mod description;
mod fields;
pub(crate) mod image;
pub(crate) mod relay;
pub(crate) mod sizes;

use std::path::{Path, PathBuf};

use vlispc_frontend::diagnostics::most_similar;
use vlispc_frontend::source::{SourceMap, Span};
use vlispc_targets::{Machine, Target};

use crate::{Failed, Session};

macro_rules! built_in {
    ($($name:literal),*) => {
        /// The name, the description and the driver of each.
        const BUILT_IN: &[(&str, &str, &str)] = &[$((
            $name,
            include_str!(concat!("../../boards/", $name, ".toml")),
            include_str!(concat!("../../boards/", $name, ".pps")),
        )),*];
    };
}

built_in!("malta", "leon3", "virt");

/// Where messages say that their files are.
const BUILT_IN_FOLDER: &str = "<vlispc>/boards";

fn built_in_path(name: &str, extension: &str) -> PathBuf {
    Path::new(BUILT_IN_FOLDER).join(name).with_extension(extension)
}

/// A board whose description has passed every check. Its spans belong to the session that read it.
#[derive(Clone, Debug)]
pub struct Board {
    /// As the user gave it.
    pub(crate) name: String,
    /// All of one family, with the default first.
    pub(crate) machines: Vec<Machine>,
    rom: Option<Region>,
    ram: Region,
    stack: Located<u64>,
    /// The address of the table of traps, unless a monitor looks after them.
    vectors: Option<Located<u64>>,
    pub(crate) driver: Option<PathBuf>,
    /// A command that boots an image, and has the console on its standard streams.
    run: Option<Vec<Located<String>>>,
}

#[derive(Clone, Copy, Debug)]
struct Located<T> {
    value: T,
    span: Span,
}

/// The numbers are wide because a region may end at 2^32.
#[derive(Clone, Copy, Debug)]
struct Region {
    start: Located<u64>,
    size: Located<u64>,
}

impl Region {
    fn end(&self) -> u64 {
        self.start.value + self.size.value
    }
}

impl Board {
    pub(crate) fn built_in_names() -> impl Iterator<Item = &'static str> {
        BUILT_IN.iter().map(|&(name, ..)| name)
    }

    /// Makes the files of the built-in boards readable.
    pub(crate) fn provide_built_in(sources: &mut SourceMap) {
        for &(name, description, driver) in BUILT_IN {
            sources.provide(built_in_path(name, "toml"), description);
            sources.provide(built_in_path(name, "pps"), driver);
        }
    }

    /// Checks an argument of `--board`, which is a built-in name or looks like a path.
    pub(crate) fn parse_name(name: PathBuf) -> Result<PathBuf, String> {
        let word = name.to_string_lossy();
        if word.contains(['.', '/']) || Board::built_in_names().any(|known| known == word) {
            return Ok(name);
        }
        let known = Vec::from_iter(Board::built_in_names()).join(", ");
        let advice = match most_similar(&word.to_lowercase(), Board::built_in_names()) {
            Some(similar) => format!("did you mean `{similar}`?"),
            None => "a board of your own is FILE.toml".to_owned(),
        };
        Err(format!("the built-in boards are {known}; {advice}"))
    }

    /// Reads a built-in board, or a TOML file.
    pub(crate) fn load(session: &mut Session, name: &Path) -> Result<Board, Failed> {
        Board::provide_built_in(&mut session.sources);
        let built_in = Board::built_in_names().find(|known| name == *known);
        let path = built_in.map_or(name.to_owned(), |name| built_in_path(name, "toml"));
        let file = session.sources.load(&path).map_err(|e| session.cannot("read", &path, &e))?;
        let text = session.sources.text(file);
        let folder = path.parent().unwrap_or(Path::new(""));
        let board = description::read(name.display().to_string(), folder, text, file)
            .map_err(|problems| session.fail_with_all(problems))?;
        session.fail_if_any(check::problems(&board)).map(|()| board)
    }

    /// The board's first machine that has this target and this CPU, or why there is none.
    pub(crate) fn machine(
        &self,
        target: Option<Target>,
        cpu: Option<&str>,
    ) -> Result<Machine, String> {
        let target = target.unwrap_or(self.machines[0].target());
        let mut machines =
            self.machines.iter().filter(|machine| machine.target() == target).peekable();
        let name = &self.name;
        if machines.peek().is_none() {
            return Err(format!(
                "the board `{name}` is for {}, not {target}",
                self.targets().join(" or ")
            ));
        }
        let has_cpu = |m: &&Machine| cpu.is_none_or(|cpu| m.cpu().name().eq_ignore_ascii_case(cpu));
        machines.find(has_cpu).copied().ok_or_else(|| {
            let (theirs, wanted) = (self.cpus().join(" or "), cpu.unwrap_or_default());
            format!("the board `{name}` has the CPU {theirs}, not `{wanted}`")
        })
    }

    pub(crate) fn targets(&self) -> Vec<String> {
        let mut targets: Vec<_> = self.machines.iter().map(|m| m.target().to_string()).collect();
        targets.dedup();
        targets
    }

    pub(crate) fn cpus(&self) -> Vec<&'static str> {
        let first = self.machines.iter().take_while(|m| m.target() == self.family());
        first.map(|machine| machine.cpu().name()).collect()
    }

    pub(crate) fn has_rom(&self) -> bool {
        self.rom.is_some()
    }

    /// The bytes of RAM that the stack leaves for everything else.
    pub(crate) fn ram_below_stack(&self) -> u64 {
        self.stack_bottom() - self.free_ram_start()
    }

    fn family(&self) -> Target {
        self.machines[0].target()
    }

    /// How much start-up writes at `vectors`.
    fn vector_table_bytes(&self) -> u64 {
        match self.family() {
            Target::Mips | Target::Mipsel => 0x200,
            Target::Sparc => 0x1000,
            Target::M68k => 0x400,
        }
    }

    /// What an address selects. MIPS has a cached and an uncached view of the same memory.
    fn physical(&self, address: u64) -> u64 {
        match (self.family(), address) {
            (Target::Mips | Target::Mipsel, 0x8000_0000..0xc000_0000) => address & 0x1fff_ffff,
            _ => address,
        }
    }

    fn vectors_begin(&self, region: &Region) -> bool {
        let start = self.physical(region.start.value);
        self.vectors.is_some_and(|vectors| self.physical(vectors.value) == start)
    }

    fn free_ram_start(&self) -> u64 {
        let vectors = if self.vectors_begin(&self.ram) { self.vector_table_bytes() } else { 0 };
        self.ram.start.value + vectors
    }

    /// It must be an address itself, even if RAM is at the very top.
    fn stack_top(&self) -> u64 {
        self.ram.end().min(u64::from(u32::MAX) - 7)
    }

    fn stack_bottom(&self) -> u64 {
        self.stack_top().saturating_sub(self.stack.value)
    }
}
