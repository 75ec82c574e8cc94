//! Runs a program under the interpreters, in this process. Use it inside `with_large_stack`.

use std::path::Path;

use vlispc::Session;
use vlispc_frontend::Compiled;
use vlispc_frontend::eval::{Host, Outcome, Settings};

use crate::emulate::Behaviour;

/// A program that has been through the front end.
pub struct Subject {
    session: Session,
    program: Compiled,
}

impl Subject {
    /// Gives the messages if the program is refused.
    pub fn new(mut session: Session, path: &Path) -> Result<Subject, String> {
        let program = session.front_end(path).map_err(|_| session.take_messages(false))?;
        Ok(Subject { session, program })
    }

    /// Gives nothing if the interpreter refuses the program.
    pub fn run(
        &self,
        settings: &Settings,
        mut input: &[u8],
        interpreter: impl FnOnce(&Compiled, Host<'_>) -> Option<Outcome>,
    ) -> Option<(Behaviour, Outcome)> {
        let (mut output, mut error) = (Vec::new(), Vec::new());
        let sources = &self.session.sources;
        let host = Host {
            settings,
            sources,
            input: &mut input,
            output: &mut output,
            error: &mut error,
            oracle: None,
        };
        let outcome = interpreter(&self.program, host)?;
        let error = String::from_utf8_lossy(&error).into_owned();
        Some((Behaviour { status: outcome.status(), output, error }, outcome))
    }
}
