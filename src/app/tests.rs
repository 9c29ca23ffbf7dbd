//! Single stages of a run, on a disk in memory and with no real process.

use super::arguments::take_arguments;
use super::engine::Engine;
use super::invocation::Invocation;
use super::makefiles::remake_makefiles;
use super::parallel::settle_jobs;
use crate::db::{Makefile, MakefileRole};
use crate::error::{Problem, Status, Stop};
use crate::eval::Evaluator;
use crate::exec::executors;
use crate::exec::tests::FakeSpawner;
use crate::fs::MemoryFiles;
use crate::graph;
use crate::options::Jobs;
use crate::text::VarName;

/// `files` are given from the oldest to the newest.
fn engine(makefile: &str, options: &str, files: &str) -> (Engine, FakeSpawner) {
    let makefile = format!("SHELL = /bin/sh\n.SHELLFLAGS = -c\n{makefile}");
    let eval = Evaluator::having_read(&makefile, options, &MemoryFiles::oldest_first(files));
    let (mut engine, spawner) = (Engine::new(eval), FakeSpawner::default());
    engine.eval.executor = Box::new(executors::around(spawner.clone()));
    graph::seal(&mut engine.eval, &mut engine.tables.states).unwrap();
    (engine, spawner)
}

fn invocation(line: &str) -> Invocation {
    Invocation { arguments: line.split(' ').map(Vec::from).collect(), ..Invocation::default() }
}

#[test]
fn the_options_decide_what_is_run_for_the_default_goal() {
    for (options, status, log) in
        [("", Status::Success, "+one -one +two -two"), ("-q", Status::OutOfDate, "+one -one")]
    {
        let (mut engine, spawner) = engine("all: a ; two\na: ; +one\nother: ; three", options, "");
        let goals = engine.requested_goals().unwrap();
        assert_eq!((engine.make(&goals).unwrap(), &*spawner.log()), (status, log));
    }
}

#[test]
fn there_can_be_only_one_default_goal() {
    let stop = engine(".DEFAULT_GOAL = a b\na b:", "", "").0.requested_goals().unwrap_err();
    assert!(matches!(*stop, Stop::Fatal(it) if matches!(it.problem, Problem::SeveralDefaultGoals)));
}

#[test]
fn a_makefile_is_remade_even_in_a_dry_run_unless_it_is_phony() {
    for (phony, log) in [("", "+generate -generate"), (".PHONY: part.mk", "")] {
        let makefile = format!("part.mk: source ; generate\n{phony}");
        let (mut engine, spawner) = engine(&makefile, "-n", "part.mk source");
        let (target, role) = (engine.eval.db.targets.enter(b"part.mk"), MakefileRole::Main);
        engine.eval.db.makefiles.push(Makefile { target, role, requested_at: None, error: None });
        // The fake leaves the file as it is, so there is no reason to start over.
        assert!(remake_makefiles(&mut engine, &Invocation::default()).unwrap().is_none());
        assert_eq!(spawner.log(), log);
    }
}

#[test]
fn a_makefile_sets_the_number_of_jobs_unless_the_command_line_has() {
    for (line, expected) in [("make", 5), ("make -j3", 3)] {
        let (mut engine, mut invocation) = (engine("", "", "").0, invocation(line));
        take_arguments(&mut engine, &mut invocation).unwrap();
        let before = engine.eval.options.jobs.replace(Jobs::AtMost(5));
        settle_jobs(&mut engine, &invocation, before);
        assert!(engine.eval.options.jobs == Some(Jobs::AtMost(expected)), "{line}");
    }
}

#[test]
fn sub_makes_inherit_settings_and_a_name_that_works_anywhere() {
    let (mut engine, mut invocation) = (engine("", "", "").0, invocation("bin/make --summary"));
    take_arguments(&mut engine, &mut invocation).unwrap();
    assert_eq!(engine.eval.value_of(VarName::RMAKEFLAGS).unwrap(), b"--summary");
    let program = [&invocation.origin.unwrap()[..], b"/bin/make"].concat();
    assert_eq!(engine.eval.expand(b"$(MAKE)").unwrap(), program);
}
