//! Edges are taken out of right makefiles. The audit must report just what a model says, and plain
//! makes must show that each removal matters exactly if it is reported.

use std::collections::BTreeSet;
use std::ops::Range;

use bstr::ByteSlice;
use fastrand::Rng;
use serde_json::Value;

use crate::common::process::Status;
use crate::common::sandbox::Sandbox;
use crate::project::{Finding, Project};

const REMOVALS: usize = 3;

struct Trial<'a> {
    sandbox: Sandbox,
    project: &'a Project,
    seed: u64,
}

impl<'a> Trial<'a> {
    fn new(project: &'a Project, seed: u64) -> Self {
        Self { sandbox: project.sandbox(), project, seed }
    }

    fn audit(&self, jobs: usize) -> BTreeSet<Finding> {
        let outcome = self.sandbox.shell(&format!("make -s -j{jobs} --audit=-")).unwrap();
        let document: Value = serde_json::from_slice(&outcome.stdout).unwrap();
        let describe = |it: &Value| {
            ["kind", "target", "file"].map(|key| it[key].as_str().unwrap().to_owned()).into()
        };
        let found: BTreeSet<_> =
            document["audit"]["findings"].as_array().unwrap().iter().map(describe).collect();
        let makefiles: String =
            self.project.makefiles().iter().map(|it| format!("--- {}\n{}", it.0, it.1)).collect();
        let context =
            format!("seed {}, -j{jobs}\n{makefiles}{}", self.seed, outcome.stderr.as_bstr());
        assert_eq!(found, self.project.due(), "{context}");
        assert_eq!(document["audit"]["unwatched"], Value::Array(Vec::new()), "{context}");
        assert_eq!(outcome.status, Status::Exited((!found.is_empty()).into()), "{context}");
        found
    }

    /// What a plain make shows to be wrong with a target's use of a file, once all has been built.
    fn fault(&self, target: &str, file: &str) -> Option<&'static str> {
        let makefile = self.project.makefile_of(target).unwrap();
        let makes = |options: &str, name: &str| {
            let outcome = self.sandbox.shell(&format!("make -n -f {makefile} {options} {target}"));
            outcome.unwrap().stdout.contains_str(format!("making {name}."))
        };
        if file.starts_with('t') && !makes("-B", file) {
            return Some("race");
        }
        let is_file = self.sandbox.dir().join(file).is_file();
        (is_file && !makes(&format!("-W {file}"), target)).then_some("missing_prerequisite")
    }
}

fn play(seeds: Range<u64>) {
    let (mut removals, mut mattering) = (0, 0);
    for seed in seeds.clone() {
        let mut random = Rng::with_seed(seed);
        let original = Project::random(&mut random);
        assert_eq!(Trial::new(&original, seed).audit(random.usize(1..5)), BTreeSet::new());
        for index in random.choose_multiple(0..original.edges.len(), REMOVALS) {
            let mut project = original.clone();
            let edge = project.edges.remove(index);
            let trial = Trial::new(&project, seed);
            let found = trial.audit(random.usize(1..5));
            if project.makefile_of(&edge.target).is_some() {
                let reported =
                    found.iter().find(|it| it.1 == edge.target && it.2 == edge.prerequisite);
                let shown = trial.fault(&edge.target, &edge.prerequisite);
                assert_eq!(reported.map(|it| it.0.as_str()), shown, "seed {seed}, {edge:?}");
            }
            (removals, mattering) = (removals + 1, mattering + usize::from(!found.is_empty()));
        }
    }
    println!("{} projects, {removals} removals, of which {mattering} matter", seeds.count());
    assert!(mattering > removals / 4 && mattering < removals);
}

#[test]
fn each_removal_that_matters_is_reported() {
    play(0..10);
}

#[test]
#[ignore = "takes minutes"]
fn each_removal_that_matters_is_reported_in_many_projects() {
    let first = std::env::var("RMAKE_SEED").map_or(1000, |it| it.parse().unwrap());
    play(first..first + 1000);
}
