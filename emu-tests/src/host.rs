//! Builds the output of `--emit c` with the host's compilers, and runs it.

use std::fs::File;

use crate::emulate::{Behaviour, Invocation};
use crate::tools::{Scratch, output_of, succeed};

/// Commands that must all accept the C without a warning.
pub const COMPILERS: [&str; 4] =
    ["gcc -O2", "clang -O0", "gcc -O0 -fsanitize=undefined -fno-sanitize-recover", "clang -O2"];

/// An executable for the host, in the directory in which it runs.
pub struct Native(pub Scratch);

impl Native {
    pub fn build(compiler: &str, sources: &[&[u8]]) -> Native {
        let scratch = Scratch::default();
        let mut words = compiler.split(' ');
        let mut command = scratch.command(words.next().expect("the command names a compiler"));
        command.args(words).args(["-std=c11", "-Wall", "-Wextra", "-Werror", "-o", "program"]);
        for (index, source) in sources.iter().enumerate() {
            command.arg(scratch.write(&format!("{index}.c"), source));
        }
        succeed(&mut command);
        Native(scratch)
    }

    pub fn run(&self, invocation: Invocation) -> Behaviour {
        let input =
            File::open(self.0.write("input", invocation.input)).expect("it was just written");
        let mut command = self.0.command("timeout");
        output_of(command.args(["120", "./program"]).args(invocation.arguments).stdin(input)).into()
    }
}
