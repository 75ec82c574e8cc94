//! Writes a command's result: whole or not at all, and never over one of its inputs.
//!
//! A regular file is replaced by renaming a finished neighbour. A symbolic link is followed, and
//! stays. Devices and pipes cannot be replaced, so they are written to.

use std::fs::{self, File, Metadata, OpenOptions, Permissions};
use std::io::{self, ErrorKind, IsTerminal, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;
use vlispc_frontend::diagnostics::Diagnostic;

use crate::{Failed, Session};

/// The path that means standard output.
pub(crate) const STANDARD_OUTPUT: &str = "-";

/// As many as Linux follows.
const MOST_LINKS: usize = 40;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Contents {
    Text,
    Binary,
    Executable,
}

/// The name of `source` with another extension, in the current directory.
pub(crate) fn named_after(source: &Path, extension: &str) -> PathBuf {
    Path::new(source.file_name().unwrap_or("a".as_ref())).with_extension(extension)
}

pub(crate) fn print(session: &mut Session, text: &str) -> Result<(), Failed> {
    write(session, Path::new(STANDARD_OUTPUT), text.as_bytes(), Contents::Text)
}

pub(crate) fn write(
    session: &mut Session,
    path: &Path,
    bytes: &[u8],
    contents: Contents,
) -> Result<(), Failed> {
    write_all(session, &[Output { path, bytes, contents }])
}

#[derive(Clone, Copy)]
pub(crate) struct Output<'a> {
    pub path: &'a Path,
    pub bytes: &'a [u8],
    pub contents: Contents,
}

/// Replaces no file until all are ready.
pub(crate) fn write_all(session: &mut Session, outputs: &[Output]) -> Result<(), Failed> {
    let destinations = outputs.iter().map(|&output| prepare(session, output));
    let destinations: Vec<_> = destinations.collect::<Result<_, _>>()?;
    for (&Output { path, bytes, contents }, destination) in outputs.iter().zip(destinations) {
        let written = match destination {
            Destination::StandardOutput => write_standard_output(bytes, contents),
            Destination::Device => OpenOptions::new()
                .write(true)
                .open(path)
                .and_then(|mut stream| stream.write_all(bytes)),
            Destination::File { finished, path } => {
                finished.persist(path).map(drop).map_err(|error| error.error)
            }
        };
        // The reader of a closed pipe has had all that it wants.
        if let Some(error) = written.err().filter(|error| error.kind() != ErrorKind::BrokenPipe) {
            return Err(session.cannot("write", path, &error));
        }
    }
    Ok(())
}

enum Destination {
    StandardOutput,
    Device,
    File { finished: NamedTempFile, path: PathBuf },
}

fn prepare(
    session: &mut Session,
    Output { path, bytes, contents }: Output,
) -> Result<Destination, Failed> {
    let stdout =
        io::stdout().as_fd().try_clone_to_owned().and_then(|fd| File::from(fd).metadata()).ok();
    let is_dash = path == Path::new(STANDARD_OUTPUT);
    let existing = if is_dash { stdout.clone() } else { fs::metadata(path).ok() };
    let is_existing = |other: Option<Metadata>| {
        existing.as_ref().zip(other).is_some_and(|(a, b)| (a.dev(), a.ino()) == (b.dev(), b.ino()))
    };
    let is_regular = existing.as_ref().is_none_or(Metadata::is_file);
    let overwritten =
        session.inputs().find(|input| is_regular && is_existing(fs::metadata(input).ok()));
    if let Some(input) = overwritten {
        let message = format!(
            "the output `{}` would overwrite the input `{}`",
            path.display(),
            input.display()
        );
        return Err(session.fail(Diagnostic::unplaced(message).help("name another file with `-o`")));
    }
    // `/dev/stdout` may lead to a file that the shell has opened, perhaps to append to it.
    if is_dash || (path.starts_with("/dev") && is_existing(stdout)) {
        Ok(Destination::StandardOutput)
    } else if is_regular {
        write_neighbour(path, bytes, contents)
            .map_err(|error| session.cannot("write", path, &error))
    } else if existing.is_some_and(|file| file.is_dir()) {
        Err(session.cannot("write", path, &rustix::io::Errno::ISDIR.into()))
    } else {
        Ok(Destination::Device)
    }
}

fn write_standard_output(bytes: &[u8], contents: Contents) -> io::Result<()> {
    let mut stdout = io::stdout().lock();
    if contents != Contents::Text && stdout.is_terminal() {
        return Err(io::Error::other("the output is binary, and this is a terminal"));
    }
    stdout.write_all(bytes)?;
    stdout.flush()
}

fn write_neighbour(path: &Path, bytes: &[u8], contents: Contents) -> io::Result<Destination> {
    let path = follow_links(path)?;
    let directory =
        path.parent().filter(|parent| *parent != Path::new("")).unwrap_or(Path::new("."));
    let mode = if contents == Contents::Executable { 0o777 } else { 0o666 };
    let mut builder = tempfile::Builder::new();
    builder.prefix(".vlispc-").permissions(Permissions::from_mode(mode));
    // The temporary file's name would mean nothing to the user, so errors leave it out.
    let hide_name = |error: io::Error| fs::metadata(directory).err().unwrap_or(error.kind().into());
    let mut finished = builder.tempfile_in(directory).map_err(hide_name)?;
    finished.as_file_mut().write_all(bytes)?;
    Ok(Destination::File { finished, path })
}

/// Unlike `canonicalize`, this works if the last link leads to no file yet.
fn follow_links(path: &Path) -> io::Result<PathBuf> {
    let mut path = path.to_owned();
    for _ in 0..MOST_LINKS {
        let Ok(target) = fs::read_link(&path) else { return Ok(path) };
        path.pop();
        path.push(target);
    }
    Err(io::Error::other("too many levels of symbolic links"))
}
