//! Runs a case under both makes, in the same directory and by the same name.

use std::os::unix::fs::symlink;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::time::Duration;
use std::{fs, io};

use crate::case::Case;
use crate::common::process;
use crate::common::sandbox::Sandbox;
use crate::observation::Observation;

/// A case takes milliseconds.
const TIME_LIMIT: Duration = Duration::from_secs(5);

/// How often a difference must repeat before it is believed.
const CONFIRMATIONS: usize = 3;

pub struct Makes {
    pub reference: PathBuf,
    pub subject: PathBuf,
}

pub enum Verdict {
    Agree,
    Differ(Difference),
    /// The reference crashed or hung.
    NoAnswer,
    /// The reference disagreed with itself.
    Unstable,
}

pub struct Difference {
    pub expected: Observation,
    pub actual: Observation,
}

pub struct Bench<'a> {
    makes: &'a Makes,
    sandbox: Sandbox,
    /// A library whose `free` does nothing, which changes nothing for a sound program.
    hoarder: PathBuf,
}

impl<'a> Bench<'a> {
    pub fn new(makes: &'a Makes) -> io::Result<Self> {
        let sandbox = Sandbox::new(&makes.reference)?;
        sandbox.write("../hoarder.c", b"void free(void *block) {}\n", 0)?;
        if sandbox.shell("plugin ../hoarder.c")?.status != process::Status::SUCCESS {
            return Err(io::Error::other("cannot build a shared library"));
        }
        Ok(Self { makes, hoarder: sandbox.dir().with_file_name("hoarder.so"), sandbox })
    }

    pub fn run_reference(&self, case: &Case) -> io::Result<Observation> {
        self.run(&self.makes.reference, case)
    }

    /// Runs the make under test once, given what the reference did.
    pub fn compare(&self, case: &Case, expected: Observation) -> io::Result<Verdict> {
        if !expected.ended_normally() {
            return Ok(Verdict::NoAnswer);
        }
        let actual = self.run(&self.makes.subject, case)?;
        Ok(if actual == expected {
            Verdict::Agree
        } else {
            Verdict::Differ(Difference { expected, actual })
        })
    }

    /// Checks that the reference repeats itself. A subject that does not is at
    /// fault, unless its one slip was to run out of time on a busy machine.
    pub fn confirm(&self, case: &Case, mut found: Difference) -> io::Result<Verdict> {
        for _ in 0..CONFIRMATIONS {
            if self.run_reference(case)? != found.expected {
                return Ok(Verdict::Unstable);
            }
        }
        // Some input makes it read memory that it never wrote, or has freed.
        let settings = [("LD_PRELOAD", self.hoarder.as_path())];
        if self.run_with(&self.makes.reference, case, &settings)? != found.expected {
            return Ok(Verdict::Unstable);
        }
        let again = self.run(&self.makes.subject, case)?;
        if again != found.expected {
            found.actual = again;
        } else if found.actual.status == process::Status::TimedOut {
            return Ok(Verdict::Agree);
        } else if found.expected.shows_a_race() {
            return Ok(Verdict::Unstable);
        }
        Ok(Verdict::Differ(found))
    }

    fn run(&self, program: &Path, case: &Case) -> io::Result<Observation> {
        self.run_with(program, case, &[])
    }

    fn run_with(
        &self,
        program: &Path,
        case: &Case,
        settings: &[(&str, &Path)],
    ) -> io::Result<Observation> {
        let dir = self.sandbox.dir();
        fs::remove_dir_all(&dir)?;
        fs::create_dir(&dir)?;
        for (name, file) in &case.files {
            self.sandbox.write(name, file.text.as_bytes(), file.age)?;
        }
        let link = dir.with_file_name("bin").join("make");
        fs::remove_file(&link)?;
        symlink(program, &link)?;

        let mut command = self.sandbox.command(&link);
        command.arg0("make").args(&case.arguments).envs(settings.iter().copied());
        let outcome = process::run(command.envs(case.variables()), TIME_LIMIT)?;
        Observation::new(&outcome, &dir)
    }
}
