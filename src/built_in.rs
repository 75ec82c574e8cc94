//! What goes into an executable besides its code: files and a command line.
//!
//! runtime-c/core/built_in.h describes the same bytes from the other side.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;

use vlispc_targets::link::Definitions;

#[derive(Clone, Debug, Default)]
pub struct BuiltIn {
    /// What `open-input-file` finds before it asks the system: names and contents.
    pub(crate) files: Vec<(OsString, Vec<u8>)>,
    /// The arguments that come before any that the program is started with.
    pub(crate) arguments: Vec<OsString>,
    /// The program's name, on a board.
    pub(crate) name: OsString,
    /// The seed of the threads' schedule, on a board.
    pub(crate) seed: Option<u32>,
    /// Whether a board's console speaks to [`crate::board::relay`].
    pub(crate) is_relayed: bool,
}

impl BuiltIn {
    pub(crate) fn define(&self, definitions: &mut Definitions) {
        if !self.files.is_empty() {
            definitions.constant("vlisp_embedded_files", &self.file_table(definitions));
        }
        if !self.arguments.is_empty() {
            let mut table = definitions.encode(&[self.arguments.len() as u32]);
            table.extend(self.arguments.iter().flat_map(c_string));
            definitions.constant("vlisp_built_in_arguments", &table);
        }
        let seed = self.seed.map(|seed| seed.to_string()).unwrap_or_default();
        definitions.constant("vlisp_program_name", &c_string(&self.name));
        definitions.constant("vlisp_schedule_seed", &c_string(seed));
    }

    fn file_table(&self, definitions: &Definitions) -> Vec<u8> {
        let mut table = Vec::new();
        for (name, contents) in &self.files {
            let name = c_string(name);
            let sizes = [name.len().next_multiple_of(4), contents.len()];
            for part in [&definitions.encode(&sizes.map(|size| size as u32)), &name, contents] {
                table.extend(part);
                table.resize(table.len().next_multiple_of(4), 0);
            }
        }
        table.extend(definitions.encode(&[0]));
        table
    }
}

fn c_string(text: impl AsRef<OsStr>) -> Vec<u8> {
    [text.as_ref().as_bytes(), &[0]].concat()
}
