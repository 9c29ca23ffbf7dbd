//! Reads a printed case back, and shows what both makes do with it.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};

use crate::bench::{Bench, HANG_LIMIT, Makes};
use crate::case::{Case, File, GATE_LABEL, OnTerminal, TERMINAL_LABEL};

pub fn run(makes: &Makes, path: &Path) -> Result<()> {
    let case = fs::read_to_string(path).map_err(Into::into).and_then(|text| parse(&text));
    let case = case.with_context(|| path.display().to_string())?;
    let bench = Bench::new(makes)?;
    let (expected, actual) = (bench.run_reference(&case)?, bench.run_subject(&case, HANG_LIMIT)?);
    println!("- is the reference, + the make under test.\n{}", expected.beside(&actual));
    ensure!(expected == actual, "the makes differ");
    Ok(())
}

/// Reads as far as the first command.
fn parse(text: &str) -> Result<Case> {
    let (head, rest) = text.split_once("\n$ ").context("no line starts with `$ `")?;
    let head = format!("\n{head}");
    let mut parts = head.split("\n--- ");
    let comments = parts.next().unwrap_or_default();
    let setting = |label| comments.lines().find_map(|line| line.strip_prefix(label));
    let terminal = |name| OnTerminal::named(name).with_context(|| format!("no terminal `{name}`"));

    let mut files = BTreeMap::new();
    for part in parts {
        let (header, text) = part.split_once('\n').unwrap_or((part, ""));
        let (names, age) = header.split_once(" (age ").unwrap_or((header, "0"));
        let file = File::new(text, age.trim_end_matches(')').parse()?);
        files.extend(names.split(' ').map(|name| (name.into(), file.clone())));
    }

    let words = unquote(rest.lines().next().unwrap_or_default());
    let Some(make) = words.iter().position(|word| word == "make") else {
        bail!("the command does not run `make`");
    };
    Ok(Case {
        files,
        environment: words[..make].to_vec(),
        arguments: words[make + 1..].to_vec(),
        gate: setting(GATE_LABEL).map(str::parse).transpose()?,
        terminal: setting(TERMINAL_LABEL).map(terminal).transpose()?,
    })
}

/// Splits a command into words, given only single quotes and backslashes.
fn unquote(command: &str) -> Vec<String> {
    let (mut words, mut word) = (Vec::new(), None::<String>);
    let mut characters = command.chars();
    while let Some(character) = characters.next() {
        match character {
            ' ' => words.extend(word.take()),
            '\'' => word
                .get_or_insert_default()
                .extend(characters.by_ref().take_while(|&it| it != '\'')),
            '\\' => word.get_or_insert_default().extend(characters.next()),
            _ => word.get_or_insert_default().push(character),
        }
    }
    words.extend(word);
    words
}
