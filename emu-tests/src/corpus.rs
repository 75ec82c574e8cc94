//! Test programs with their expected results, laid out as `conformance/README.md` says.

use std::fmt::Debug;
use std::fs;
use std::path::PathBuf;

use crate::emulate::{Behaviour, Invocation};
use crate::repository;

#[derive(Clone, Debug)]
pub struct Case {
    /// Its folder's name and its own: `core/hello`.
    pub name: String,
    pub source: PathBuf,
    pub input: Vec<u8>,
    pub output: Vec<u8>,
    pub status: u8,
}

impl Case {
    /// The programs in a folder of the repository, in order of name.
    pub fn all_in(folder: &str) -> Vec<Case> {
        let entries =
            fs::read_dir(repository(folder)).unwrap_or_else(|error| panic!("{folder}: {error}"));
        let mut sources: Vec<_> =
            entries.map(|entry| entry.expect("the folder is readable").path()).collect();
        sources.retain(|path| path.extension().is_some_and(|extension| extension == "pps"));
        sources.sort();
        assert!(!sources.is_empty(), "{folder} has no programs");
        let group = folder.rsplit('/').next().unwrap_or(folder);
        sources.into_iter().map(|source| Case::read(group, source)).collect()
    }

    fn read(group: &str, source: PathBuf) -> Case {
        let beside = |extension| fs::read(source.with_extension(extension)).unwrap_or_default();
        let status = String::from_utf8_lossy(&beside("status")).trim().to_owned();
        Case {
            name: format!("{group}/{}", source.file_stem().unwrap_or_default().display()),
            input: beside("in"),
            output: beside("out"),
            status: if status.is_empty() { 0 } else { status.parse().expect("a status is a byte") },
            source,
        }
    }

    pub fn invocation(&self) -> Invocation<'_> {
        Invocation { input: &self.input, ..Invocation::default() }
    }

    #[track_caller]
    pub fn expect(&self, behaviour: &Behaviour, context: impl Debug) {
        behaviour.expect(self.status, &self.output, context);
    }
}
