//! Repeats one construct n and 10n times, and compares the instructions that rmake then takes.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use libtest_mimic::Trial;

use crate::case::Case;
use crate::common::process::{self, Outcome, Status};
use crate::common::programs;
use crate::common::sandbox::Sandbox;
use crate::generate::{Construct, constructs};

const GROWTH: usize = 10;
/// Sorting and searching make ten times the work cost a little more than ten times as much.
const MOST_RATIO: f64 = 15.0;

const TIME_LIMIT: Duration = Duration::from_secs(300);
/// GNU Make takes exponential time for some constructs, and is then not compared with.
const REFERENCE_TIME_LIMIT: Duration = Duration::from_secs(3);

pub fn trials(count: usize, subject: PathBuf) -> Vec<Trial> {
    let trial = |construct: Construct| {
        let subject = subject.clone();
        let check = move || check(construct, count, &subject);
        Trial::test(construct.name, move || check().map_err(|error| format!("{error:#}").into()))
            .with_ignored_flag(construct.is_known_to_be_slow)
    };
    constructs().map(trial).collect()
}

fn check(construct: Construct, count: usize, subject: &Path) -> Result<()> {
    let (_, start_up) = measure(&construct.case(1), subject)?;
    let (outcome, small) = measure(&construct.case(count), subject)?;
    if let Some(reference) = programs::reference()? {
        let case = construct.case(count);
        let sandbox = fill(&case, &reference)?;
        let expected =
            process::run(sandbox.command("make").args(&case.arguments), REFERENCE_TIME_LIMIT)?;
        let is_same = expected.status == Status::TimedOut || expected.stdout == outcome.stdout;
        ensure!(is_same, "GNU Make prints something else");
    }
    let (_, large) = measure(&construct.case(count * GROWTH), subject)?;
    let ratio = (large - start_up) / (small - start_up);
    print!("{ratio:.1} times, {:.0} instructions each ... ", large / (count * GROWTH) as f64);
    ensure!(ratio <= MOST_RATIO, "{GROWTH} times the size takes {ratio:.1} times the instructions");
    Ok(())
}

fn fill(case: &Case, make: &Path) -> Result<Sandbox> {
    let sandbox = Sandbox::new(make)?;
    for (name, file) in &case.files {
        sandbox.write(name, file.text.as_bytes(), file.age)?;
    }
    Ok(sandbox)
}

/// Counts the instructions of make itself, and not those of the commands that it runs.
fn measure(case: &Case, make: &Path) -> Result<(Outcome, f64)> {
    let sandbox = fill(case, make)?;
    let mut command = sandbox.command("valgrind");
    command.args(["-q", "--tool=cachegrind", "--cache-sim=no", "--cachegrind-out-file=../counts"]);
    let outcome = process::run(command.arg("make").args(&case.arguments), TIME_LIMIT);
    let outcome = outcome.context("cannot run valgrind")?;
    let errors = String::from_utf8_lossy(&outcome.stderr);
    ensure!(outcome.status == Status::SUCCESS, "status {}: {errors:.400}", outcome.status);
    let counts = fs::read_to_string(sandbox.dir().join("../counts"))?;
    let total = counts.lines().find_map(|line| line.strip_prefix("summary: "));
    Ok((outcome, total.context("valgrind gave no total")?.trim().parse()?))
}
