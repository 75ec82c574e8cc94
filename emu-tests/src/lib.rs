//! What the end-to-end tests of vlispc share. A helper that meets trouble panics with the details.

pub mod build;
pub mod corpus;
pub mod emulate;
pub mod gnu;
pub mod hazards;
pub mod host;
pub mod interpret;
pub mod random;
pub mod tools;

use std::path::{Path, PathBuf};

/// A file or folder of the repository, by its path from the root.
pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .parent()
        .expect("this crate is in the workspace")
        .join(path)
}
