//! Compares rmake with GNU Make on generated makefiles. See `docs/differential.md`.

mod bench;
mod campaign;
mod case;
#[path = "../common/mod.rs"]
mod common;
mod cuts;
mod finding;
mod generate;
mod observation;
mod options;
mod shrink;
mod tally;

use std::path::{self, Path};
use std::process::ExitCode;
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use libtest_mimic::{Completion, Trial};
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

use bench::Makes;
use common::programs::{self, REFERENCE_VARIABLE};
use options::Options;

fn main() -> ExitCode {
    let (options, libtest) = options::parse();
    if options.print_only {
        for seed in options.seeds {
            println!("# Seed {seed}\n\n{}", generate::generate(seed));
        }
        return ExitCode::SUCCESS;
    }
    let trial = Trial::ignorable_test("differential", move || {
        compare(&options).map_err(|error| format!("{error:#}").into())
    });
    libtest_mimic::run(&libtest, vec![trial]).exit_code()
}

fn compare(options: &Options) -> Result<Completion> {
    let Some(reference) = programs::reference()? else {
        let reason = format!("skipped: set {REFERENCE_VARIABLE} to GNU Make 4.4.1");
        return Ok(Completion::ignored_with(reason));
    };
    let subject = options.subject.as_deref().unwrap_or(programs::rmake());
    let subject = which::which(subject).with_context(|| format!("--make {}", subject.display()))?;
    let subject = path::absolute(subject)?;
    prefer_memory_for_scratch();
    limit_resources()?;

    println!();
    let start = Instant::now();
    let tally = campaign::run(&Makes { reference, subject }, options)?;
    println!("{tally}\ntook {:.1?}", start.elapsed());
    ensure!(tally.differed.is_empty(), "the makes differ");
    ensure!(tally.agreed > 0, "no case could be compared");
    Ok(Completion::Completed)
}

fn prefer_memory_for_scratch() {
    let memory = Path::new("/dev/shm");
    if tempfile::tempdir_in(memory).is_ok() {
        let _ = tempfile::env::override_temp_dir(memory);
    }
}

/// Every make inherits these, so one that runs away cannot exhaust the machine.
fn limit_resources() -> Result<()> {
    for (resource, bytes) in [(Resource::Core, 0), (Resource::Data, 2 << 30)] {
        let Rlimit { current, maximum } = getrlimit(resource);
        let current = Some(current.map_or(bytes, |current| current.min(bytes)));
        setrlimit(resource, Rlimit { current, maximum })?;
    }
    Ok(())
}
