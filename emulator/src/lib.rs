//! Runs static MIPS, SPARC and 680x0 executables under the Unicorn emulator.
