//! The manual tells the truth: its transcripts run, and its links lead somewhere.
//!
//! A transcript is a fenced `console` block. A line that begins with `$ ` is a command, and what
//! follows is all that it prints, where `...` stands for any lines. The commands of a page run in
//! order, in a directory that looks like the checkout.

use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::{Path, PathBuf};
use std::{env, fs};

use emu_tests::repository;
use emu_tests::tools::{Scratch, output_of, succeed};

use crate::{VLISP_EMU, VLISPC};

/// Stands in for Cargo, which has built these very sources for the tests. It puts the programs
/// where `cargo build --release` would; those that `cargo install` would make are on the PATH.
const CARGO: &str = r#"#!/bin/sh
case $1 in
build) mkdir -p target/release && ln -sf "$PWD/bin/vlispc" "$PWD/bin/vlisp-emu" target/release ;;
install) for path; do :; done; grep -q '^name = "vlisp' "$path/Cargo.toml" ;;
*) exit 1 ;;
esac
"#;

fn files_in(folder: &Path) -> Vec<PathBuf> {
    let mut paths: Vec<_> = fs::read_dir(folder).unwrap().map(|it| it.unwrap().path()).collect();
    paths.sort();
    paths
}

fn pages() -> Vec<PathBuf> {
    let mut pages = files_in(&repository("docs"));
    pages.retain(|path| path.extension().is_some_and(|extension| extension == "md"));
    [pages, vec![repository("README.md"), repository("examples/README.md")]].concat()
}

/// Each command of a page, with the lines that follow it.
fn transcript(page: &str) -> Vec<(&str, Vec<&str>)> {
    let mut commands: Vec<(&str, Vec<&str>)> = Vec::new();
    for block in page.split("```console\n").skip(1) {
        for line in block.lines().take_while(|&line| line != "```") {
            match line.strip_prefix("$ ") {
                Some(command) => commands.push((command, Vec::new())),
                None => commands.last_mut().expect("a block begins with a command").1.push(line),
            }
        }
    }
    commands
}

fn fits(expected: &[&str], printed: &[&str]) -> bool {
    match (expected, printed) {
        (["...", rest @ ..], _) => {
            (0..=printed.len()).any(|skipped| fits(rest, &printed[skipped..]))
        }
        ([line, rest @ ..], [first, others @ ..]) => {
            line.trim_end() == first.trim_end() && fits(rest, others)
        }
        _ => expected.is_empty() && printed.is_empty(),
    }
}

fn checkout() -> Scratch {
    let scratch = Scratch::default();
    for name in ["Cargo.toml", "boards", "emulator", "examples", "vm"] {
        symlink(repository(name), scratch.path(name)).unwrap();
    }
    // A script finds its checkout by its own place.
    succeed(scratch.command("cp").arg("-R").arg(repository("scripts")).arg("."));
    fs::create_dir(scratch.path("bin")).unwrap();
    symlink(VLISPC, scratch.path("bin/vlispc")).unwrap();
    symlink(VLISP_EMU, scratch.path("bin/vlisp-emu")).unwrap();
    fs::set_permissions(scratch.write("bin/cargo", CARGO), fs::Permissions::from_mode(0o755))
        .unwrap();
    scratch
}

fn follow(page: &Path) {
    let (text, scratch) = (fs::read_to_string(page).unwrap(), checkout());
    let path = format!("{}:{}", scratch.path("bin").display(), env::var("PATH").unwrap());
    for (command, expected) in transcript(&text) {
        let mut shell = scratch.command("timeout");
        shell.args(["300", "sh", "-c", &format!("exec 2>&1; {command}")]).env("PATH", &path);
        let output = output_of(&mut shell);
        let printed = String::from_utf8_lossy(&output.stdout);
        let place = format!("{}: $ {command}", page.display());
        assert!(fits(&expected, &printed.lines().collect::<Vec<_>>()), "{place}\n{printed}");
        let is_silent = expected.iter().all(|&line| line == "...");
        assert!(output.status.success() || !is_silent, "{place}: {}\n{printed}", output.status);
    }
}

#[test]
fn the_readme_runs() {
    assert!(transcript(&fs::read_to_string(repository("README.md")).unwrap()).len() > 3);
    follow(&repository("README.md"));
}

#[test]
fn the_tutorial_and_the_other_pages_run() {
    pages().iter().filter(|page| !page.ends_with("README.md")).for_each(|page| follow(page));
}

#[test]
fn every_example_runs() {
    let page = repository("examples/README.md");
    follow(&page);
    let text = fs::read_to_string(page).unwrap();
    let commands: String = transcript(&text).into_iter().map(|(command, _)| command).collect();
    for folder in
        [repository("examples"), repository("examples/boards"), repository("examples/secd")]
    {
        let files: Vec<_> = files_in(&folder).into_iter().filter(|path| path.is_file()).collect();
        let neighbours: String = files.iter().map(|it| fs::read_to_string(it).unwrap()).collect();
        for name in files.iter().map(|path| path.file_name().unwrap().to_str().unwrap()) {
            let is_included = neighbours.contains(&format!("\"{name}\""));
            let is_run = commands.contains(&format!("/{name}"));
            assert!(is_run || is_included || name == "README.md", "nothing runs {name}");
        }
    }
}

/// What GitHub makes of a heading for use in a link.
fn anchor(heading: &str) -> String {
    let kept = heading.trim_start_matches('#').trim().chars();
    let kept = kept.filter(|&c| c.is_alphanumeric() || " -_".contains(c));
    kept.collect::<String>().to_lowercase().replace(' ', "-")
}

#[test]
fn links_lead_somewhere() {
    for page in pages() {
        let text = fs::read_to_string(&page).unwrap();
        let prose: String = text.split('`').step_by(2).collect();
        for link in prose.split("](").skip(1).filter_map(|rest| rest.split(')').next()) {
            let (file, fragment) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let has_heading = || {
                let text = fs::read_to_string(&target).unwrap();
                text.lines().any(|line| line.starts_with('#') && anchor(line) == fragment)
            };
            let leads = target.exists() && (fragment.is_empty() || has_heading());
            assert!(leads || link.starts_with("https://"), "{}: {link}", page.display());
        }
    }
}
