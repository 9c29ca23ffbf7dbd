//! The promise of `--fix`: what it mends is gone, and a clean build gives the same files as before.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::ops::Range;

use bstr::{BString, ByteSlice};
use fastrand::Rng;
use serde_json::Value;
use walkdir::WalkDir;

use crate::c_project::CProject;
use crate::common::process::Status;
use crate::common::sandbox::Sandbox;
use crate::project::{Finding, Project};

type Files = BTreeMap<String, BString>;

#[derive(Default, Debug)]
struct Tally {
    fixed: usize,
    declined: usize,
    /// The projects in which nothing was left, and which were then built in parallel.
    mended: usize,
}

fn files_in(sandbox: &Sandbox, is_wanted: fn(&str) -> bool) -> Files {
    let entries =
        WalkDir::new(sandbox.dir()).into_iter().flatten().filter(|it| it.file_type().is_file());
    let name = |it: &walkdir::DirEntry| {
        it.path().strip_prefix(sandbox.dir()).unwrap().display().to_string()
    };
    let files = entries.map(|it| (name(&it), fs::read(it.path()).unwrap().into()));
    files.filter(|it| is_wanted(&it.0)).collect()
}

fn is_makefile(name: &str) -> bool {
    name.ends_with("Makefile") || name.ends_with(".mk")
}

/// The files after a build. An error message in one may name the sandbox.
fn build(sandbox: &Sandbox, options: &str, context: &str) -> Files {
    let outcome = sandbox.shell(&format!("make -s {options}")).unwrap();
    assert_eq!(
        outcome.status,
        Status::Exited(0),
        "{options}: {context}{}",
        outcome.stderr.as_bstr()
    );
    let mut files = files_in(sandbox, |name| !is_makefile(name) && !name.ends_with(".d"));
    files.values_mut().for_each(|it| *it = it.replace(sandbox.dir().to_str().unwrap(), "").into());
    files
}

/// Each finding, with whether it has been fixed.
fn audit(sandbox: &Sandbox, options: &str) -> BTreeMap<Finding, bool> {
    let outcome = sandbox
        .shell(&format!("make -s --audit=../audit.json {options} >&2; cat ../audit.json"))
        .unwrap();
    let document: Value = serde_json::from_slice(&outcome.stdout).unwrap();
    let describe = |it: &Value| {
        let finding = ["kind", "target", "file"].map(|key| it[key].as_str().unwrap().to_owned());
        (finding.into(), it["state"] == "fixed")
    };
    document["audit"]["findings"].as_array().unwrap().iter().map(describe).collect()
}

/// `fresh` gives a clean copy of the project.
fn check(fresh: impl Fn() -> Sandbox, jobs: usize, seed: u64, tally: &mut Tally) {
    let before = build(&fresh(), "", &format!("seed {seed}\n"));
    let audited = fresh();
    let found = audit(&audited, &format!("--fix -j{jobs}"));
    let makefiles = files_in(&audited, is_makefile);
    let texts: String =
        makefiles.iter().map(|(name, text)| format!("--- {name}\n{text}")).collect();
    let context = format!("seed {seed}, -j{jobs}\n{found:#?}\n{texts}");
    let fixed = || {
        let sandbox = fresh();
        makefiles.iter().for_each(|(name, text)| sandbox.write(name, text, 0).unwrap());
        sandbox
    };
    let products = build(&fixed(), "", &context);
    // In parallel, a recipe may have found by luck what it does without in a serial build.
    assert!(jobs > 1 || products == before, "{before:#?}\n{products:#?}\n{context}");

    let left = audit(&fixed(), "");
    let claimed: BTreeSet<_> =
        found.iter().filter(|it| *it.1).map(|(it, _)| (&it.1, &it.2)).collect();
    assert!(left.keys().all(|it| !claimed.contains(&(&it.1, &it.2))), "{left:#?}\n{context}");
    tally.fixed += claimed.len();
    tally.declined += found.values().filter(|it| !**it).count();
    if !left.is_empty() {
        return;
    }
    let sandbox = fixed();
    assert_eq!(build(&sandbox, &format!("-j3 --shuffle={seed}"), &context), products, "{context}");
    tally.mended += 1;
    for (_, target, file) in found.keys().filter(|it| it.0 == "missing_prerequisite").take(2) {
        let script = format!("touch {file}; make -s >&2; test ! {file} -nt {target}");
        sandbox.await_clock_tick().unwrap();
        assert_eq!(sandbox.shell(&script).unwrap().status, Status::Exited(0), "{file}: {context}");
    }
}

fn without_some_edges(seeds: Range<u64>) {
    let mut tally = Tally::default();
    for seed in seeds {
        let mut random = Rng::with_seed(seed);
        let mut project = Project::random(&mut random);
        project.edges.retain(|_| random.usize(..3) > 0);
        check(|| project.sandbox(), [1, 1, 2, 4][random.usize(..4)], seed, &mut tally);
    }
    println!("{tally:?}");
    assert!(tally.fixed > tally.declined && tally.mended > 0, "{tally:?}");
}

fn in_c(seeds: Range<u64>) {
    let mut tally = Tally::default();
    for seed in seeds.clone() {
        let project = CProject::random(&mut Rng::with_seed(seed));
        check(|| project.sandbox(), 1, seed, &mut tally);
    }
    println!("{tally:?}");
    assert_eq!((tally.declined, tally.mended), (0, seeds.count()), "{tally:?}");
}

#[test]
fn missing_edges_are_mended_and_nothing_else_changes() {
    without_some_edges(0..10);
}

#[test]
fn c_projects_are_mended_and_nothing_else_changes() {
    in_c(0..6);
}

fn first_seed() -> u64 {
    std::env::var("RMAKE_SEED").map_or(1000, |it| it.parse().unwrap())
}

#[test]
#[ignore = "takes minutes"]
fn many_projects_are_mended() {
    without_some_edges(first_seed()..first_seed() + 1000);
}

#[test]
#[ignore = "takes minutes"]
fn many_c_projects_are_mended() {
    in_c(first_seed()..first_seed() + 200);
}
