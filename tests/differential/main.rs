//! Compares rmake with GNU Make on generated makefiles. See `docs/contributors/differential.md`.

mod bench;
mod campaign;
mod case;
#[path = "../common/mod.rs"]
mod common;
mod cuts;
mod finding;
mod generate;
mod growth;
mod normalise;
mod observation;
mod options;
mod replay;
mod run;
mod shrink;
mod tally;

use std::ops::Range;
use std::path::{self, Path, PathBuf};
use std::process::ExitCode;
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use libtest_mimic::{Completion, Trial};
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

use bench::Makes;
use common::programs::{self, REFERENCE_VARIABLE};
use options::Options;

/// Beyond this, the cases that are set aside could be hiding a fault.
const MOST_PERCENT_SET_ASIDE: f64 = 1.0;

fn main() -> ExitCode {
    let (options, libtest) = options::parse();
    if options.print_only {
        for seed in options.seeds {
            println!("# Seed {seed}\n\n{}", generate::generate(seed, options.forced).0);
        }
        return ExitCode::SUCCESS;
    }
    if let Some(count) = options.growth {
        prefer_memory_for_scratch();
        let subject = subject(&options).expect("the make under test exists");
        return libtest_mimic::run(&libtest, growth::trials(count.get(), subject)).exit_code();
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
    let subject = subject(options)?;
    prefer_memory_for_scratch();
    limit_resources()?;

    println!();
    let makes = Makes { reference, subject };
    if let Some(path) = &options.replay {
        return replay::run(&makes, path).map(|()| Completion::Completed);
    }
    let start = Instant::now();
    let tally = campaign::run(&makes, options)?;
    let took = start.elapsed();
    let speed = tally.total() as f64 / took.as_secs_f64();
    println!("{tally}\ntook {took:.1?}, {speed:.0} seeds a second");
    let Range { start: first, end } = options.seeds;
    let (seeds, differed) = (format!("--seed {first} --cases {}", end - first), &tally.differed);
    ensure!(
        differed.len() <= options.tolerated && tally.crashed == 0,
        "with {seeds}, the makes differ on the seeds {differed:?}"
    );
    ensure!(
        tally.percent_set_aside() <= MOST_PERCENT_SET_ASIDE,
        "with {seeds}, more than {MOST_PERCENT_SET_ASIDE}% of the cases were set aside"
    );
    Ok(Completion::Completed)
}

fn subject(options: &Options) -> Result<PathBuf> {
    let subject = options.subject.as_deref().unwrap_or(programs::rmake());
    let subject = which::which(subject).with_context(|| format!("--make {}", subject.display()))?;
    Ok(path::absolute(subject)?)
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
