//! The Linux system calls that the runtime makes. Any other fails with ENOSYS.

use std::ffi::OsString;
use std::fs::{File, OpenOptions};
use std::io::{self, ErrorKind, Read, Write};
use std::os::unix::ffi::OsStringExt;
use std::os::unix::fs::OpenOptionsExt;

use crate::fault::Cause;
use crate::guest::{self, Engine};
use crate::memory;

/// What differs between the CPUs' versions of Linux.
pub(crate) struct Abi {
    /// What the numbers of all calls count from.
    pub first_call: u32,
    pub brk: u32,
    pub exit_group: u32,
    pub o_append: u32,
    pub o_creat: u32,
    pub o_excl: u32,
    pub o_trunc: u32,
    pub tcgets: u32,
    pub enosys: Errno,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Errno(pub u32);

const EIO: Errno = Errno(5);
const EBADF: Errno = Errno(9);
const EFAULT: Errno = Errno(14);
const EINVAL: Errno = Errno(22);
const ENOTTY: Errno = Errno(25);
const EPIPE: Errno = Errno(32);

const EXIT: u32 = 1;
const READ: u32 = 3;
const WRITE: u32 = 4;
const OPEN: u32 = 5;
const CLOSE: u32 = 6;
const IOCTL: u32 = 54;

/// A longer read or write is a short one.
const LONGEST_TRANSFER: u32 = 1 << 20;
const LONGEST_PATH: u32 = 4096;

impl From<io::Error> for Errno {
    /// The numbers up to 34 are the same in every Unix.
    fn from(error: io::Error) -> Self {
        match error.raw_os_error() {
            Some(number @ 1..=34) => Errno(number as u32),
            _ if error.kind() == ErrorKind::BrokenPipe => EPIPE,
            _ if error.kind() == ErrorKind::Interrupted => Errno(4),
            _ => EIO,
        }
    }
}

enum Descriptor<'a> {
    Closed,
    Input(&'a mut dyn Read),
    Output(&'a mut dyn Write),
    File(File),
}

/// The guest's open files, by number.
pub(crate) struct Files<'a>(Vec<Descriptor<'a>>);

impl<'a> Files<'a> {
    pub fn new(
        input: &'a mut dyn Read,
        output: &'a mut dyn Write,
        error: &'a mut dyn Write,
    ) -> Self {
        Files(vec![Descriptor::Input(input), Descriptor::Output(output), Descriptor::Output(error)])
    }

    fn read(&mut self, number: u32, bytes: &mut [u8]) -> Result<usize, Errno> {
        match self.0.get_mut(number as usize) {
            Some(Descriptor::Input(stream)) => Ok(stream.read(bytes)?),
            Some(Descriptor::File(file)) => Ok(file.read(bytes)?),
            _ => Err(EBADF),
        }
    }

    fn write(&mut self, number: u32, bytes: &[u8]) -> Result<usize, Errno> {
        match self.0.get_mut(number as usize) {
            Some(Descriptor::Output(stream)) => Ok(stream.write(bytes)?),
            Some(Descriptor::File(file)) => Ok(file.write(bytes)?),
            _ => Err(EBADF),
        }
    }

    fn add(&mut self, file: File) -> u32 {
        let free = self.0.iter().position(|descriptor| matches!(descriptor, Descriptor::Closed));
        let number = free.unwrap_or_else(|| {
            self.0.push(Descriptor::Closed);
            self.0.len() - 1
        });
        self.0[number] = Descriptor::File(file);
        number as u32
    }

    fn close(&mut self, number: u32) -> Result<u32, Errno> {
        let descriptor = self.0.get_mut(number as usize).ok_or(EBADF)?;
        match std::mem::replace(descriptor, Descriptor::Closed) {
            Descriptor::Closed => Err(EBADF),
            _ => Ok(0),
        }
    }
}

/// Returns the call's result, or nothing if the program has exited.
pub(crate) fn system_call(
    engine: &mut Engine,
    number: u32,
    [first, second, third]: [u32; 3],
) -> Result<Option<Result<u32, Errno>>, Cause> {
    let abi = engine.get_data().executable.cpu.abi();
    let result = match number.wrapping_sub(abi.first_call) {
        call if call == EXIT || call == abi.exit_group => {
            guest::stop(engine, Ok(first as u8));
            return Ok(None);
        }
        call if call == abi.brk => Ok(memory::set_break(engine, first)),
        READ => read(engine, first, second, third),
        WRITE => write(engine, first, second, third),
        OPEN => open(engine, abi, first, second, third),
        CLOSE => engine.get_data_mut().files.close(first),
        IOCTL if first == 1 && second == abi.tcgets && engine.get_data().options.terminal => Ok(0),
        IOCTL => Err(ENOTTY),
        _ => Err(abi.enosys),
    };
    if result == Err(EPIPE) { Err(Cause::BrokenPipe) } else { Ok(Some(result)) }
}

fn read(engine: &mut Engine, descriptor: u32, address: u32, count: u32) -> Result<u32, Errno> {
    let mut bytes = vec![0; count.min(LONGEST_TRANSFER) as usize];
    let received = engine.get_data_mut().files.read(descriptor, &mut bytes)?;
    engine.mem_write(address.into(), &bytes[..received]).map_err(|_| EFAULT)?;
    Ok(received as u32)
}

fn write(engine: &mut Engine, descriptor: u32, address: u32, count: u32) -> Result<u32, Errno> {
    let bytes = engine.mem_read_as_vec(address.into(), count.min(LONGEST_TRANSFER) as usize);
    Ok(engine.get_data_mut().files.write(descriptor, &bytes.map_err(|_| EFAULT)?)? as u32)
}

fn read_path(engine: &Engine, address: u32) -> Result<OsString, Errno> {
    let mut path = Vec::new();
    for offset in 0..LONGEST_PATH {
        let mut byte = [0];
        engine.mem_read(address.wrapping_add(offset).into(), &mut byte).map_err(|_| EFAULT)?;
        if byte == [0] {
            return Ok(OsString::from_vec(path));
        }
        path.extend(byte);
    }
    Err(EINVAL)
}

fn open(engine: &mut Engine, abi: &Abi, path: u32, flags: u32, mode: u32) -> Result<u32, Errno> {
    const ENOENT: Errno = Errno(2);
    let path = read_path(engine, path)?;
    // Joined to a directory, an empty name would open that directory.
    if path.is_empty() {
        return Err(ENOENT);
    }
    let has = |flag| flags & flag != 0;
    let guest = engine.get_data_mut();
    let file = OpenOptions::new()
        .read(flags & 3 != 1)
        .write(flags & 3 != 0)
        .append(has(abi.o_append))
        .truncate(has(abi.o_trunc))
        .create(has(abi.o_creat))
        .create_new(has(abi.o_creat) && has(abi.o_excl))
        .mode(mode)
        .open(guest.options.directory.join(path))?;
    Ok(guest.files.add(file))
}
