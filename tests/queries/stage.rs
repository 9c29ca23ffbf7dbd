//! Laying out generated cases, running rmake on them, and counting the results.

use std::collections::BTreeMap;
use std::fs::Permissions;
use std::ops::Range;
use std::path::PathBuf;
use std::time::{Duration, SystemTime};
use std::{env, fs};

use walkdir::WalkDir;

use crate::case::{Case, File};
use crate::common::process::{self, Outcome};
use crate::common::{programs, sandbox::Sandbox};
use crate::generate::{Features, Forced, generate};

const SEEDS_VARIABLE: &str = "RMAKE_SEEDS";
const SAMPLE: Range<u64> = 0..200;
const MINUTE: Duration = Duration::from_secs(60);

/// The contents, time and mode of each file. A directory has only a mode, as its time follows its files.
pub type Tree = BTreeMap<PathBuf, (Option<(Vec<u8>, SystemTime)>, Permissions)>;

pub struct Stage(Sandbox);

impl Stage {
    pub fn sandbox(&self) -> &Sandbox {
        &self.0
    }

    /// Writes the files of a case afresh.
    pub fn lay_out(&self, case: &Case) {
        fs::remove_dir_all(self.0.dir()).unwrap();
        fs::create_dir(self.0.dir()).unwrap();
        for (name, file) in &case.files {
            self.0.write(name, file.text.as_bytes(), file.age).unwrap();
        }
    }

    pub fn run(&self, case: &Case, options: &[&str]) -> Outcome {
        let mut command = self.0.command("make");
        command.args(options).args(&case.arguments).envs(case.variables());
        process::run(&mut command, MINUTE).unwrap()
    }

    /// Generated recipes give their files fixed times, so this backdates what they have written. It
    /// also removes the log by which a makefile may tell that it has been read before.
    pub fn prepare_second_run(&self) {
        for log in [".log", "sub/.log"] {
            let _ = fs::remove_file(self.0.dir().join(log));
        }
        let laid_out = fs::metadata(self.0.dir().join("Makefile")).and_then(|it| it.modified());
        for (name, (file, _)) in self.tree() {
            if let (Some((_, time)), Ok(laid_out)) = (file, &laid_out)
                && time > *laid_out + 2 * MINUTE
            {
                filetime::set_file_mtime(self.0.dir().join(name), (time - MINUTE).into()).unwrap();
            }
        }
    }

    pub fn tree(&self) -> Tree {
        let root = self.0.dir();
        let entry = |entry: Result<walkdir::DirEntry, walkdir::Error>| {
            let path = entry.unwrap().into_path();
            let metadata = path.symlink_metadata().unwrap();
            let file = fs::read(&path).ok().map(|it| (it, metadata.modified().unwrap()));
            let state = (file, metadata.permissions());
            (path.strip_prefix(&root).unwrap().to_owned(), state)
        };
        WalkDir::new(&root).min_depth(1).into_iter().map(entry).collect()
    }
}

/// How a case that is no failure is counted, or else what went wrong.
pub type Finding = Result<&'static str, String>;

fn seeds() -> Range<u64> {
    let Ok(text) = env::var(SEEDS_VARIABLE) else { return SAMPLE };
    let parse = |(first, end): (&str, &str)| Some(first.parse().ok()?..end.parse().ok()?);
    text.split_once("..").and_then(parse).expect("the seeds are given as FIRST..END")
}

/// Checks the case of each seed, and returns how often each finding was made.
pub fn check_seeds(check: impl Fn(&Stage, &Case, u64) -> Finding) -> BTreeMap<&'static str, usize> {
    check_seeds_without(Features::empty(), check)
}

pub fn check_seeds_without(
    off: Features,
    check: impl Fn(&Stage, &Case, u64) -> Finding,
) -> BTreeMap<&'static str, usize> {
    const MOST_SHOWN: usize = 5;
    let stage = Stage(Sandbox::new(programs::rmake()).unwrap());
    let (mut counts, mut failures) = (BTreeMap::new(), Vec::new());
    for seed in seeds() {
        // Queries have most to do where recipes write files and start makes.
        let recursive = if seed % 3 == 0 { Features::RECURSIVE } else { Features::empty() };
        let forced = Forced { on: Features::WRITES | recursive, off: Features::LARGE | off };
        let case = generate(seed, forced).0;
        match check(&stage, &case, seed) {
            Ok(finding) => *counts.entry(finding).or_default() += 1,
            Err(fault) => {
                println!("seed {seed}: {fault}");
                if failures.len() < MOST_SHOWN {
                    println!(
                        "{}",
                        shrink(case, |it| check(&stage, it, seed).err().as_ref() == Some(&fault))
                    );
                }
                failures.push(seed);
            }
        }
    }
    println!("{counts:#?}");
    assert!(failures.is_empty(), "it fails for the seeds {failures:?}");
    counts
}

/// Leaves out each file, and then each line, without which the case still fails.
fn shrink(mut case: Case, fails: impl Fn(&Case) -> bool) -> Case {
    let names: Vec<_> = case.files.keys().cloned().collect();
    for name in names {
        let mut smaller = case.clone();
        let file = smaller.files.remove(&name).unwrap();
        if fails(&smaller) {
            case = smaller;
            continue;
        }
        let mut lines: Vec<_> = file.text.split_inclusive('\n').collect();
        for index in (0..lines.len()).rev() {
            let line = std::mem::take(&mut lines[index]);
            smaller.files.insert(name.clone(), File { text: lines.concat(), ..file });
            if fails(&smaller) { case = smaller.clone() } else { lines[index] = line }
        }
    }
    case
}
