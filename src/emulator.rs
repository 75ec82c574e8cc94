//! Finds a program that can run our executables. Unicorn's licence keeps it out of this one.

use std::env;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use vlispc_frontend::diagnostics::Diagnostic;
use vlispc_targets::Target;

use crate::{Failed, Session};

/// The environment variable from which the runtime takes the seed of its schedule.
pub(crate) const SEED_VARIABLE: &str = "VLISP_SCHEDULE_SEED";

const INSTALL_QEMU: &str = "install qemu-user, for instance with `apt-get install qemu-user`";

pub(crate) struct Emulator {
    path: PathBuf,
    /// Its option that sets the guest's `argv[0]`.
    name_option: &'static str,
}

impl Emulator {
    /// `vlisp-emu` beside this program or on the PATH, or else qemu-user.
    pub fn find(session: &mut Session, target: Target) -> Result<Emulator, Failed> {
        let beside = env::current_exe().ok().map(|ours| ours.with_file_name("vlisp-emu"));
        let ours = beside.filter(|path| is_program(path)).or_else(|| on_path("vlisp-emu"));
        let found = ours.map(|path| Emulator { path, name_option: "--name" });
        found.or_else(|| Emulator::qemu(target)).ok_or_else(|| {
            let qemu = qemu_name(target);
            let message =
                format!("cannot run {target} code: neither vlisp-emu nor {qemu} is installed");
            let diagnostic = Diagnostic::unplaced(message)
                .help(INSTALL_QEMU)
                .help("or run `cargo install --path emulator` in the source of vlispc");
            session.fail(diagnostic)
        })
    }

    /// qemu-user, which waits for a debugger on the socket that `QEMU_GDB` names.
    pub fn with_debugger_stub(session: &mut Session, target: Target) -> Result<Emulator, Failed> {
        Emulator::qemu(target).ok_or_else(|| {
            let message = format!("`--gdb` needs {}, which is not installed", qemu_name(target));
            session.fail(Diagnostic::unplaced(message).help(INSTALL_QEMU))
        })
    }

    fn qemu(target: Target) -> Option<Emulator> {
        let name = qemu_name(target);
        let path = on_path(&name).or_else(|| on_path(&format!("{name}-static")))?;
        Some(Emulator { path, name_option: "-0" })
    }

    /// A command that runs `executable` under the name `name`. The guest's arguments may follow.
    pub fn command(&self, executable: &Path, name: &Path) -> Command {
        let mut command = Command::new(&self.path);
        command.arg(self.name_option).arg(name).arg(executable);
        command
    }
}

fn qemu_name(target: Target) -> String {
    format!("qemu-{}", target.architecture_name())
}

fn on_path(name: &str) -> Option<PathBuf> {
    let directories = env::var_os("PATH")?;
    env::split_paths(&directories)
        .map(|directory| directory.join(name))
        .find(|path| is_program(path))
}

fn is_program(path: &Path) -> bool {
    path.metadata().is_ok_and(|file| file.is_file() && file.permissions().mode() & 0o111 != 0)
}
