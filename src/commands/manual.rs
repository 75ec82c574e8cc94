//! `vlispc manual` and `vlispc completions`: what a package installs beside the program. Both
//! are made from the definition of the command line, so they cannot fall behind it.

use std::io;

use clap::{Args, Command, CommandFactory};
use clap_complete::Shell;
use clap_mangen::Man;

use super::{CommandLine, SUCCESS, Status};
use crate::{Failed, Session, output};

#[derive(Args)]
pub(super) struct CompletionArguments {
    /// The shell that is to read the script
    shell: Shell,
}

pub(super) fn completions(
    arguments: &CompletionArguments,
    session: &mut Session,
) -> Result<Status, Failed> {
    let mut script = Vec::new();
    clap_complete::generate(arguments.shell, &mut CommandLine::command(), "vlispc", &mut script);
    output::print(session, &String::from_utf8_lossy(&script)).map(|()| SUCCESS)
}

/// One page, with a section for each command.
pub(super) fn manual(session: &mut Session) -> Result<Status, Failed> {
    let mut root = CommandLine::command().disable_help_subcommand(true);
    root.build();
    let man = Man::new(root.clone());
    let mut page = roff(|out| man.render_title(out)) + &roff(|out| man.render_name_section(out));
    page += &roff(|out| man.render_synopsis_section(out));
    page += &roff(|out| man.render_description_section(out));
    page += &roff(|out| man.render_options_section(out));
    page += ".SH COMMANDS\n";
    page.extend(root.get_subcommands().map(section));
    page += &format!(
        ".SH EXAMPLES\n.nf\n{}.fi\n",
        without_heading(&roff(|out| man.render_extra_section(out)))
    );
    output::print(session, &page.replace("Examples:\n", "")).map(|()| SUCCESS)
}

fn section(command: &Command) -> String {
    let man = Man::new(command.clone());
    let parts = [
        roff(|out| man.render_synopsis_section(out)),
        roff(|out| man.render_description_section(out)),
        roff(|out| man.render_options_section(out)),
    ];
    format!(
        ".SS {}\n{}",
        command.get_name(),
        parts.map(|part| without_heading(&part)).join(".PP\n")
    )
}

fn roff(render: impl FnOnce(&mut Vec<u8>) -> io::Result<()>) -> String {
    let mut text = Vec::new();
    render(&mut text).expect("a vector takes any write");
    String::from_utf8_lossy(&text).into_owned()
}

fn without_heading(section: &str) -> String {
    let from_heading = section.find(".SH ").map_or("", |at| &section[at..]);
    from_heading.split_once('\n').map_or("", |(_, body)| body).to_owned()
}
