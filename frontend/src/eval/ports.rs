//! Buffered ports over the host's streams and files.
//!
//! A port's word is never used for another, so a use after closing is always caught. As in the
//! C runtime, a read or a write that fails ends the program.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Read, Write};
use std::path::PathBuf;

use super::{Fault, Word};

pub(super) const STANDARD_INPUT: Word = 0xc000_0000_u32 as Word;
pub(super) const STANDARD_OUTPUT: Word = STANDARD_INPUT + 4;
pub(super) const STANDARD_ERROR: Word = STANDARD_INPUT + 8;
const END_OF_FILE: Word = -1;

enum Port<'a> {
    /// Once it has met the end of its file, it reads no further.
    Input {
        reader: BufReader<Box<dyn Read + 'a>>,
        ended: bool,
    },
    Output(BufWriter<Box<dyn Write + 'a>>),
    /// Standard error, which has no buffer.
    Error,
}

pub(super) struct Ports<'a> {
    open: BTreeMap<Word, Port<'a>>,
    next: Word,
    /// Stays here when its port is closed, for the message about a fault.
    error: &'a mut dyn Write,
    directory: PathBuf,
}

impl<'a> Ports<'a> {
    pub(super) fn new(
        input: &'a mut dyn Read,
        output: &'a mut dyn Write,
        error: &'a mut dyn Write,
        directory: PathBuf,
    ) -> Ports<'a> {
        let mut ports = Ports { open: BTreeMap::new(), next: STANDARD_INPUT, error, directory };
        ports.add_input(input);
        ports.add_output(output);
        ports.add(Port::Error);
        ports
    }

    fn add(&mut self, port: Port<'a>) -> Word {
        self.open.insert(self.next, port);
        self.next += 4;
        self.next - 4
    }

    fn add_input(&mut self, reader: impl Read + 'a) -> Word {
        self.add(Port::Input { reader: BufReader::new(Box::new(reader)), ended: false })
    }

    fn add_output(&mut self, writer: impl Write + 'a) -> Word {
        self.add(Port::Output(BufWriter::new(Box::new(writer))))
    }

    fn path(&self, name: &[u8]) -> PathBuf {
        #[cfg(unix)]
        let name = <std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(name);
        #[cfg(not(unix))]
        let name = String::from_utf8_lossy(name).into_owned();
        // An empty name is no file, rather than the directory.
        if name.is_empty() { PathBuf::new() } else { self.directory.join(name) }
    }

    /// Gives the null port on failure.
    pub(super) fn open_input(&mut self, name: &[u8]) -> Word {
        File::open(self.path(name)).map_or(0, |file| self.add_input(file))
    }

    /// Gives the null port on failure.
    pub(super) fn open_output(&mut self, name: &[u8]) -> Word {
        File::create(self.path(name)).map_or(0, |file| self.add_output(file))
    }

    pub(super) fn check(&self, port: Word, for_input: bool) -> Result<(), Fault> {
        match (self.open.get(&port), for_input) {
            (Some(Port::Input { .. }), true) | (Some(Port::Output(_) | Port::Error), false) => {
                Ok(())
            }
            (Some(_), true) => Err(Fault::NotAnInputPort),
            (Some(_), false) => Err(Fault::NotAnOutputPort),
            (None, _) if (STANDARD_INPUT..self.next).contains(&port) && port % 4 == 0 => {
                Err(Fault::ClosedPort)
            }
            (None, _) => Err(Fault::NotAPort(port)),
        }
    }

    pub(super) fn close(&mut self, port: Word, for_input: bool) -> Result<(), Fault> {
        self.check(port, for_input)?;
        if !for_input {
            self.flush(port)?;
        }
        self.open.remove(&port);
        Ok(())
    }

    /// Copies as much as there is, up to the length of `bytes`, and returns how much that was.
    pub(super) fn read(&mut self, port: Word, bytes: &mut [u8]) -> Result<usize, Fault> {
        let mut filled = 0;
        while filled < bytes.len()
            && let Some(reader) = self.refill(port)?
        {
            let count = reader.buffer().len().min(bytes.len() - filled);
            bytes[filled..][..count].copy_from_slice(&reader.buffer()[..count]);
            reader.consume(count);
            filled += count;
        }
        Ok(filled)
    }

    pub(super) fn read_char(&mut self, port: Word) -> Result<Word, Fault> {
        let mut byte = [0];
        Ok(if self.read(port, &mut byte)? == 1 { byte[0].into() } else { END_OF_FILE })
    }

    pub(super) fn peek_char(&mut self, port: Word) -> Result<Word, Fault> {
        Ok(self.refill(port)?.map_or(END_OF_FILE, |reader| reader.buffer()[0].into()))
    }

    /// The port's reader with something in its buffer, or nothing at the end of the file.
    fn refill(&mut self, port: Word) -> Result<Option<&mut BufReader<Box<dyn Read + 'a>>>, Fault> {
        self.check(port, true)?;
        if matches!(self.open.get(&port), Some(Port::Input { reader, .. }) if reader.buffer().is_empty())
        {
            // A prompt must be seen before the program waits for its answer.
            self.flush_standard_output()?;
        }
        let Some(Port::Input { reader, ended }) = self.open.get_mut(&port) else { return Ok(None) };
        while !*ended && reader.buffer().is_empty() {
            match reader.fill_buf() {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(Fault::InputOutput(format!("cannot read: {error}"))),
                Ok(bytes) => *ended = bytes.is_empty(),
            }
        }
        Ok((!*ended).then_some(reader))
    }

    pub(super) fn write(&mut self, port: Word, bytes: &[u8]) -> Result<(), Fault> {
        if port == STANDARD_ERROR {
            self.flush_standard_output()?;
        }
        self.writer(port)?.write_all(bytes).map_err(write_failure)
    }

    pub(super) fn flush(&mut self, port: Word) -> Result<(), Fault> {
        self.writer(port)?.flush().map_err(write_failure)
    }

    fn flush_standard_output(&mut self) -> Result<(), Fault> {
        if self.open.contains_key(&STANDARD_OUTPUT) { self.flush(STANDARD_OUTPUT) } else { Ok(()) }
    }

    fn writer(&mut self, port: Word) -> Result<&mut dyn Write, Fault> {
        self.check(port, false)?;
        Ok(match self.open.get_mut(&port) {
            Some(Port::Output(writer)) => writer,
            _ => self.error,
        })
    }

    /// Goes on to the other ports even if one fails.
    pub(super) fn flush_all(&mut self) -> Result<(), Fault> {
        let mut result = Ok(());
        for port in self.open.values_mut() {
            if let Port::Output(writer) = port {
                result = result.and(writer.flush());
            }
        }
        result.map_err(write_failure)
    }

    /// Writes a line to standard error, after all that the program has written to standard output.
    pub(super) fn report(&mut self, line: &(impl AsRef<[u8]> + ?Sized)) {
        _ = self.flush(STANDARD_OUTPUT);
        // If this fails, there is nowhere left to say so.
        _ = self.error.write_all(&[line.as_ref(), b"\n"].concat());
    }
}

fn write_failure(error: io::Error) -> Fault {
    Fault::InputOutput(format!("cannot write: {error}"))
}
