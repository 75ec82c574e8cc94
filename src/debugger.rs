//! Lets a debugger attach to qemu, through a socket in a directory that only the user can enter.

use std::fs::{self, Permissions};
use std::io::{self, Write};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use tempfile::TempDir;

use crate::{Failed, Session};

/// The directory, which holds the executable too.
pub(crate) struct Meeting {
    directory: TempDir,
    /// Removes the directory when its input closes, so that even a signal leaves nothing behind.
    _sweeper: Child,
}

impl Meeting {
    pub fn new(session: &mut Session, executable: &[u8]) -> Result<Meeting, Failed> {
        let parent = Some(std::env::temp_dir()).filter(|path| suits(path)).unwrap_or("/tmp".into());
        let private = Permissions::from_mode(0o700);
        let prepare = || -> io::Result<Meeting> {
            let mut builder = tempfile::Builder::new();
            let directory =
                builder.prefix("vlispc-").permissions(private.clone()).tempdir_in(&parent)?;
            let meeting = Meeting { _sweeper: sweeper(directory.path())?, directory };
            fs::write(meeting.executable(), executable)?;
            fs::set_permissions(meeting.executable(), private)?;
            Ok(meeting)
        };
        prepare().map_err(|error| session.cannot("write in", &parent, &error))
    }

    pub fn executable(&self) -> PathBuf {
        self.directory.path().join("program.elf")
    }

    pub fn socket(&self) -> PathBuf {
        self.directory.path().join("gdb")
    }

    /// Says how to attach, as soon as the emulator has made the socket.
    pub fn announce(&self) {
        let (executable, socket) = (self.executable(), self.socket());
        std::thread::spawn(move || {
            while !socket.exists() {
                std::thread::sleep(Duration::from_millis(10));
            }
            let (executable, socket) = (executable.display(), socket.display());
            let command = format!("gdb-multiarch {executable} -ex 'target remote {socket}'");
            _ = writeln!(io::stderr(), "waiting for a debugger; attach with\n    {command}");
        });
    }
}

/// Whether a socket below `path` has a name that is short enough, and that means nothing special to
/// the shell, qemu or GDB.
fn suits(path: &Path) -> bool {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "/._-".contains(c);
    path.is_absolute() && path.to_str().is_some_and(|it| it.len() <= 80 && it.chars().all(is_plain))
}

fn sweeper(directory: &Path) -> io::Result<Child> {
    Command::new("/bin/sh")
        .args(["-c", r#"read -r _; rm -rf -- "$0""#])
        .arg(directory)
        .process_group(0)
        .stdin(Stdio::piped())
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn()
}
