//! The C runtime of vlispc, as prebuilt archives.
//!
//! `core/vlisp.h` is what compiled code calls, and `core/platform.h` is what the runtime needs
//! from the machine, which `linux/` or `board/` supplies. Each source file is one member of an
//! archive, so a program links only what it uses. `scripts/build-runtime` makes the archives.
//!
//! Its items are public only for the other crates of vlispc.

#![doc(hidden)]

macro_rules! archives {
    ($platform:literal, $machine:expr) => {
        archives!($platform, $machine, "mips-mips1" "mips-mips32" "mipsel-mips1" "mipsel-mips32"
            "sparc-v7" "sparc-v8" "m68k-68000" "m68k-68020")
    };
    ($platform:literal, $machine:expr, $($name:literal)*) => {
        match $machine {
            $($name => Some(include_bytes!(concat!("../prebuilt/", $platform, "/", $name, ".a"))),)*
            _ => None,
        }
    };
}

/// The runtime for Linux on a machine such as `mipsel-mips1`, as an `ar` archive of ELF objects.
pub fn archive(machine: &str) -> Option<&'static [u8]> {
    archives!("linux", machine)
}

/// The same for a board, which has no operating system.
pub fn board_archive(machine: &str) -> Option<&'static [u8]> {
    archives!("board", machine)
}
