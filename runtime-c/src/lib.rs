//! The C runtime of vlispc, as prebuilt archives.
//!
//! `core/vlisp.h` is what compiled code calls, and `core/platform.h` is what the runtime needs
//! from the machine. Each source file is one member of the archive, so a program links only what
//! it uses, and an object that defines the platform's symbols takes the place of Linux.
//! `scripts/build-runtime` makes the archives.
//!
//! Its items are public only for the other crates of vlispc.

#![doc(hidden)]

macro_rules! archives {
    ($($machine:literal),*) => {
        /// The runtime for a machine such as `mipsel-mips1`, as an `ar` archive of ELF objects.
        pub fn archive(machine: &str) -> Option<&'static [u8]> {
            match machine {
                $($machine => Some(include_bytes!(concat!("../prebuilt/", $machine, ".a"))),)*
                _ => None,
            }
        }
    };
}

archives!(
    "mips-mips1",
    "mips-mips32",
    "mipsel-mips1",
    "mipsel-mips32",
    "sparc-v7",
    "sparc-v8",
    "m68k-68000",
    "m68k-68020"
);
