//! `vlispc verify`: runs a program at every level and on every machine, and compares the results.
//!
//! The Macro-Free interpreter is the reference. The rows of the table follow the passes, so the
//! first that disagrees names the pass at fault.

mod behaviour;
mod runner;

use std::convert::Infallible;
use std::time::Duration;

use clap::Args;
use vlispc_backend::Level;
use vlispc_frontend::diagnostics::Diagnostic;
use vlispc_frontend::eval::{Fault, Outcome, Settings};
use vlispc_targets::{Machine, Target};

use super::eval::RunArguments;
use super::{FAILURE, SUCCESS, Status};
use crate::{Failed, Optimization, Options, Session, output};
use behaviour::Behaviour;
use runner::{Executable, Runner};

#[derive(Args)]
#[command(after_help = "The exit status is 0 if all agree, and 1 if not.
Every run is in the current directory, so a program that writes a file writes it many times.")]
pub(super) struct Arguments {
    #[command(flatten)]
    run: RunArguments,
    /// Also try the thread schedules with seeds 1 to N
    #[arg(long, value_name = "N", default_value_t = 0)]
    schedules: u32,
    /// Run on this target only; may be repeated [default: all]
    #[arg(long = "target", value_name = "TARGET")]
    targets: Vec<Target>,
    /// Give up on an emulated run after this long
    #[arg(long, value_name = "SECONDS", default_value_t = 60)]
    timeout: u64,
}

pub(super) fn execute(arguments: &Arguments, session: &mut Session) -> Result<Status, Failed> {
    let mut runner = Runner::new(session, &arguments.run, Duration::from_secs(arguments.timeout))?;
    let settings = arguments.run.settings();
    let (big_endian, outcome) = runner.reference(&settings);
    if let Outcome::Fault(fault @ (Fault::Unsupported(_) | Fault::OutOfSteps), span) = &outcome {
        let diagnostic = Diagnostic::error(*span, fault.to_string());
        return Err(session.fail(
            diagnostic.note("`vlispc verify` needs the interpreter's result to compare with"),
        ));
    }
    let (little_endian, _) =
        runner.reference(&Settings { little_endian: true, ..settings.clone() });
    let faults = matches!(outcome, Outcome::Fault(..));
    let mut comparison =
        Comparison { runner, settings, big_endian, little_endian, faults, disagreement: None };

    let wanted = |machine: &Machine| {
        arguments.targets.is_empty() || arguments.targets.contains(&machine.target())
    };
    let machines: Vec<_> = Machine::all().filter(wanted).collect();
    comparison.levels()?;
    let executables = comparison.machines(&machines)?;
    let race = comparison.schedules(arguments.schedules, &executables)?;
    // A race explains any disagreement, since machines do not switch threads as interpreters do.
    let (verdict, status) = match race.or(comparison.disagreement) {
        Some(verdict) => (verdict, FAILURE),
        None if arguments.schedules > 0 => {
            (format!("All agree, also under {} schedules.", arguments.schedules), SUCCESS)
        }
        None => ("All agree.".to_owned(), SUCCESS),
    };
    output::print(session, &format!("\n{verdict}\n")).map(|()| status)
}

struct Comparison<'a> {
    runner: Runner<'a>,
    settings: Settings,
    big_endian: Behaviour,
    little_endian: Behaviour,
    /// The program has a fault, so only checked code has a defined result.
    faults: bool,
    /// The first.
    disagreement: Option<String>,
}

impl Comparison<'_> {
    fn print_row(&mut self, [stage, status, output, result]: [&str; 4]) -> Result<(), Failed> {
        output::print(
            self.runner.session,
            &format!("{stage:<36}{status:>6}{output:>14}  {result}\n"),
        )
    }

    fn row(&mut self, stage: &str, found: &Behaviour, result: &str) -> Result<(), Failed> {
        let [status, output] = found.summary();
        self.print_row([stage, &status, &output, result])
    }

    fn difference(&self, found: &Behaviour, target: Target) -> Option<String> {
        let expected = if target.is_big_endian() { &self.big_endian } else { &self.little_endian };
        // The runtime words its faults differently.
        found.difference_from(expected, !self.faults)
    }

    fn compare(&mut self, stage: &str, found: &Behaviour, target: Target) -> Result<(), Failed> {
        let Some(difference) = self.difference(found, target) else {
            return self.row(stage, found, "agrees");
        };
        self.disagreement
            .get_or_insert_with(|| format!("The first to disagree is {stage}: {difference}"));
        self.row(stage, found, "DISAGREES")
    }

    fn levels(&mut self) -> Result<(), Failed> {
        self.print_row(["LEVEL", "STATUS", "OUTPUT", "RESULT"])?;
        let (big, little) = (self.big_endian.clone(), self.little_endian.clone());
        self.row(
            Level::MacroFree.name(),
            &big,
            if self.faults { "is the reference, and faults" } else { "is the reference" },
        )?;
        if little != big {
            self.row("mfps, little-endian", &little, "is the reference for mipsel-elf")?;
        }
        for &level in &Level::ALL[1..] {
            match self
                .runner
                .interpret(&self.settings, |program, host| level.interpret(program, host))
            {
                Ok((found, _)) => self.compare(level.name(), &found, Target::Mips)?,
                Err(_) => self.print_row([
                    level.name(),
                    "",
                    "",
                    "does not apply: `--emit pure` says why",
                ])?,
            }
        }
        let options = Options::from(Machine::from(Target::Mips)).for_optimizer();
        let Ok((found, _)) =
            self.runner.interpret::<Infallible>(&self.settings, |program, host| {
                Ok(vlispc_backend::interpret_optimized(program, &options, self.faults, host))
            });
        self.compare("ssa -O2", &found, Target::Mips)
    }

    /// Returns the last executable that was built for each machine.
    fn machines(&mut self, machines: &[Machine]) -> Result<Vec<Executable>, Failed> {
        let builds = [
            ("-O0", Optimization::None, self.faults),
            ("-Os", Optimization::Size, self.faults),
            ("-O2", Optimization::Speed, true),
            ("-O2", Optimization::Speed, false),
        ];
        let mut executables = Vec::new();
        for &machine in machines {
            let mut last = None;
            for (flag, optimization, checked) in builds {
                if self.faults && !checked {
                    continue;
                }
                let flags = format!("{flag}{}", if checked { " --checked" } else { "" });
                let executable =
                    self.runner.build(Options { optimization, checked, ..machine.into() })?;
                let found = self.runner.emulate(&executable, self.settings.seed)?;
                self.compare(
                    &format!("{} {} {flags}", machine.target(), machine.cpu().name()),
                    &found,
                    machine.target(),
                )?;
                last = Some(executable);
            }
            executables.extend(last);
        }
        Ok(executables)
    }

    /// Describes the first schedule that ends differently, in the interpreter or else on a machine.
    fn schedules(
        &mut self,
        count: u32,
        executables: &[Executable],
    ) -> Result<Option<String>, Failed> {
        for seed in 1..=count {
            let (found, _) =
                self.runner.reference(&Settings { seed: Some(seed), ..self.settings.clone() });
            if let Some(difference) = self.difference(&found, Target::Mips) {
                return Ok(Some(self.race(seed, &difference, "eval")));
            }
        }
        for executable in executables.iter().filter(|_| self.disagreement.is_none()) {
            let Options { machine, checked, .. } = executable.options;
            for seed in 1..=count {
                let found = self.runner.emulate(executable, Some(seed))?;
                if let Some(difference) = self.difference(&found, machine.target()) {
                    let checked = if checked { " --checked" } else { "" };
                    let command = format!(
                        "run --target {} --cpu {}{checked}",
                        machine.target(),
                        machine.cpu().name()
                    );
                    return Ok(Some(self.race(seed, &difference, &command)));
                }
            }
        }
        Ok(None)
    }

    fn race(&self, seed: u32, difference: &str, command: &str) -> String {
        let mut words: Vec<_> =
            self.settings.arguments.iter().map(|word| shell_word(word)).collect();
        if words.len() > 1 {
            words.insert(1, "--".to_owned());
        }
        format!(
            "The schedule with seed {seed} ends differently: {difference}\n\
             To replay it, give the same input to:\n  vlispc {command} --seed {seed} {}",
            words.join(" ")
        )
    }
}

/// The word, quoted if a shell would take it for more than text.
fn shell_word(word: &[u8]) -> String {
    let text = String::from_utf8_lossy(word);
    let is_plain = !word.is_empty()
        && word.iter().all(|byte| byte.is_ascii_alphanumeric() || b"_-./".contains(byte));
    if is_plain { text.into_owned() } else { format!("'{}'", text.replace('\'', r"'\''")) }
}
