//! The machines that vlispc compiles for.

/// An instruction set family with its byte order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Target {
    Mips,
    Mipsel,
    Sparc,
    M68k,
}
