//! The text of a `.case` file: reading its steps, and writing what a command showed.

use std::fmt::Write;
use std::path::{Component, Path};

use anyhow::{Context, Result, bail, ensure};
use bstr::ByteSlice;

use crate::common::process::{Outcome, Status};

const FILE_MARK: &str = "--- ";
const COMMAND_MARK: &str = "$ ";

/// One part of a case, with the lines that it was read from.
pub struct Step {
    /// Leaves out expectations: a run writes them anew.
    pub source: String,
    pub action: Action,
}

pub enum Action {
    Comment,
    Write { names: Vec<String>, age: i64, contents: String },
    Run { script: String },
}

/// Splits a case into its steps.
pub fn parse(text: &str) -> Result<Vec<Step>> {
    ensure!(text.starts_with("# "), "line 1: expected a `#` description");
    let lines: Vec<&str> = text.split_terminator('\n').collect();
    let mut steps = Vec::new();
    let mut next = 0;
    while next < lines.len() {
        let (step, length) =
            parse_step(&lines[next..]).with_context(|| format!("line {}", next + 1))?;
        steps.push(step);
        next += length;
    }
    let runs = |step: &Step| matches!(step.action, Action::Run { .. });
    ensure!(steps.iter().any(runs), "the case has no `$` command");
    Ok(steps)
}

/// The step that starts `lines`, and how many of them it takes.
fn parse_step(lines: &[&str]) -> Result<(Step, usize)> {
    match lines[0] {
        line if line.starts_with(FILE_MARK) => parse_file(lines),
        line if line.starts_with(COMMAND_MARK) => Ok(parse_command(lines)),
        line if line.is_empty() || line.starts_with('#') => {
            let (source, action) = (join(&lines[..1]), Action::Comment);
            Ok((Step { source, action }, 1))
        }
        line => bail!("expected `--- FILE`, `$ COMMAND` or `# COMMENT`, found {line:?}"),
    }
}

fn parse_file(lines: &[&str]) -> Result<(Step, usize)> {
    let (names, age) = parse_file_header(&lines[0][FILE_MARK.len()..])?;
    let mut end =
        run_end(lines, 1, |line| !line.starts_with(FILE_MARK) && !line.starts_with(COMMAND_MARK));
    while lines[end - 1].is_empty() {
        end -= 1;
    }
    let action = Action::Write { names, age, contents: join(&lines[1..end]) };
    let source = join(&lines[..end]);
    Ok((Step { source, action }, end))
}

/// Reads `NAME... [(age SECONDS)]`.
fn parse_file_header(header: &str) -> Result<(Vec<String>, i64)> {
    let (names, age) = header.split_once(" (age ").unwrap_or((header, "0)"));
    let age = age.strip_suffix(')').and_then(|age| age.parse().ok());
    let names: Vec<String> = names.split_whitespace().map(String::from).collect();
    ensure!(!names.is_empty(), "expected a file name");
    for name in &names {
        let mut parts = Path::new(name).components();
        ensure!(
            parts.all(|part| matches!(part, Component::Normal(_))),
            "{name} is not a plain relative path"
        );
    }
    Ok((names, age.context("expected `(age SECONDS)`")?))
}

fn parse_command(lines: &[&str]) -> (Step, usize) {
    let script_end = run_end(lines, 1, |line| line == ">" || line.starts_with("> "));
    let script: Vec<&str> = lines[..script_end]
        .iter()
        .map(|line| line.get(COMMAND_MARK.len()..).unwrap_or_default())
        .collect();
    let action = Action::Run { script: script.join("\n") };
    let source = join(&lines[..script_end]);
    let end = run_end(lines, script_end, |line| line.starts_with(['|', '!', '?', '\\']));
    (Step { source, action }, end)
}

/// The index after the run of lines from `start` for which `belongs` holds.
fn run_end(lines: &[&str], start: usize, belongs: impl Fn(&str) -> bool) -> usize {
    let run = lines[start..].iter().take_while(|line| belongs(line));
    start + run.count()
}

fn join(lines: &[&str]) -> String {
    lines.iter().flat_map(|line| [line, "\n"]).collect()
}

/// Appends the expectation lines that describe `outcome`.
pub fn write_outcome(text: &mut String, outcome: &Outcome) {
    write_stream(text, '|', &outcome.stdout);
    write_stream(text, '!', &outcome.stderr);
    if outcome.status != Status::SUCCESS {
        let _ = writeln!(text, "? {}", outcome.status);
    }
}

fn write_stream(text: &mut String, mark: char, output: &[u8]) {
    for line in output.split_inclusive(|&byte| byte == b'\n') {
        let line = line.strip_suffix(b"\n").unwrap_or(line);
        let _ = match line.to_str() {
            Ok("") => writeln!(text, "{mark}"),
            Ok(line) if line.chars().all(is_legible) => writeln!(text, "{mark} {line}"),
            _ => writeln!(text, "{mark}~ {}", line.escape_ascii()),
        };
    }
    if output.last().is_some_and(|&byte| byte != b'\n') {
        text.push_str("\\ no newline\n");
    }
}

fn is_legible(character: char) -> bool {
    character == '\t' || !character.is_control()
}
