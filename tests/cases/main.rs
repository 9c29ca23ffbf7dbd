//! Runs each `.case` file under `testdata/` as a named test; see `docs/contributors/testing.md`.

#[path = "../common/mod.rs"]
mod common;
mod format;

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::{env, fs};

use anyhow::{Context, Result, ensure};
use libtest_mimic::{Arguments, Trial};
use similar::TextDiff;
use walkdir::WalkDir;

use common::process::Status;
use common::programs;
use common::sandbox::Sandbox;
use format::Action;

const TESTDATA: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/testdata");

#[derive(Clone, Copy, PartialEq)]
enum Mode {
    /// Compares rmake with the expectations.
    Check,
    /// Compares the reference with the expectations, which exposes a flaky case.
    CheckReference,
    /// Replaces the expectations with what the reference does.
    Record,
}

fn main() -> Result<ExitCode> {
    let (mode, arguments) = parse_arguments();
    let testdata = Path::new(TESTDATA);
    let recorded = testdata.join("cases");
    let mut cases = find_cases(&recorded, &recorded)?;
    let program = if mode == Mode::Check {
        cases.extend(find_cases(&testdata.join("extensions"), testdata)?);
        programs::rmake().to_owned()
    } else {
        let variable = programs::REFERENCE_VARIABLE;
        programs::reference()?.with_context(|| format!("set {variable} to GNU Make 4.4.1"))?
    };
    let trials = cases.into_iter().map(|(name, path)| {
        let program = program.clone();
        Trial::test(name, move || {
            run_case(&path, &program, mode)
                .map_err(|error| format!("{}: {error:#}", path.display()).into())
        })
    });
    Ok(libtest_mimic::run(&arguments, trials.collect()).exit_code())
}

/// Takes out this harness's own flags, and leaves the rest to libtest.
fn parse_arguments() -> (Mode, Arguments) {
    let mut mode = Mode::Check;
    let mut rest = Vec::new();
    for argument in env::args() {
        match argument.as_str() {
            "--record" => mode = Mode::Record,
            "--check-reference" => mode = Mode::CheckReference,
            _ => rest.push(argument),
        }
    }
    (mode, Arguments::from_iter(rest))
}

/// The cases under `directory`, each named by its path from `base`.
fn find_cases(directory: &Path, base: &Path) -> Result<Vec<(String, PathBuf)>> {
    let mut cases = Vec::new();
    if !directory.exists() {
        return Ok(cases);
    }
    for entry in WalkDir::new(directory).sort_by_file_name() {
        let path = entry?.into_path();
        if path.extension().is_some_and(|suffix| suffix == "case") {
            let name = path.strip_prefix(base)?.with_extension("");
            cases.push((name.display().to_string(), path));
        }
    }
    Ok(cases)
}

fn run_case(path: &Path, program: &Path, mode: Mode) -> Result<()> {
    let expected = fs::read_to_string(path)?;
    let actual = transcript(&expected, program)?;
    if actual == expected {
        return Ok(());
    }
    ensure!(mode == Mode::Record, "\n{}", diff(&expected, &actual));
    Ok(fs::write(path, actual)?)
}

/// Plays a case, and returns its text with what `program` really did.
fn transcript(case: &str, program: &Path) -> Result<String> {
    let sandbox = Sandbox::new(program)?;
    let mut text = String::new();
    for step in format::parse(case)? {
        text.push_str(&step.source);
        match step.action {
            Action::Comment => {}
            Action::Write { names, age, contents } => {
                for name in names {
                    let written = sandbox.write(&name, contents.as_bytes(), age);
                    written.with_context(|| format!("cannot write {name}"))?;
                }
            }
            Action::Run { script } => {
                let outcome = sandbox.shell(&script)?;
                format::write_outcome(&mut text, &outcome);
                ensure!(outcome.status != Status::TimedOut, "a command hung\n{text}");
                sandbox.await_clock_tick()?;
            }
        }
    }
    Ok(text)
}

fn diff(expected: &str, actual: &str) -> String {
    TextDiff::from_lines(expected, actual)
        .unified_diff()
        .context_radius(5)
        .header("expected", "actual")
        .to_string()
}
