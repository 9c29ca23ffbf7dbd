//! From the lines of a recipe to actions: their order, and what is asked of the host when.

use std::collections::VecDeque;
use std::io;

use super::fake::FakeSpawner;
use crate::console::Console;
use crate::error::{Outcome, Result};
use crate::exec::action::{self, Action, ActionId, Effects, Restoration};
use crate::exec::executors::{self, Executor, Opening, Start, Wait, Wake, Wires};
use crate::exec::{
    Echo, Failures, Host, JobId, JobLoop, JobResult, JobSpec, JobStep, Line, News, Parts, Product,
    Runner, Slots, Treatment,
};
use crate::fs::Disk;
use crate::options::Options;
use crate::os::jobserver::Jobserver;
use crate::os::process::{CStrings, Exit};
use crate::syntax::recipe::LineFlags;
use crate::syntax::shell::Shell;
use crate::text::{Location, show};

struct FakeHost {
    spawner: FakeSpawner,
    executor: Box<dyn Executor>,
    options: Options,
    console: Console,
    disk: Disk,
    /// `SHELL` and `ENV` go into the log when they are asked for.
    logs_questions: bool,
}

impl Host for FakeHost {
    fn parts(&mut self) -> Parts<'_> {
        let Self { options, console, disk, executor, .. } = self;
        Parts { options, console, disk, executor: &mut **executor }
    }

    fn shell(&mut self, _: JobId, _: LineFlags) -> Result<Shell> {
        self.logs_questions.then(|| self.spawner.note("SHELL"));
        let (program, flags) = (b"/bin/sh".into(), b"-c".into());
        Ok(Shell { program, flags, separators: Vec::new(), one_shell: false })
    }

    fn environment(&mut self, _: JobId) -> Result<CStrings> {
        self.logs_questions.then(|| self.spawner.note("ENV"));
        Ok(CStrings::default())
    }

    fn imagined_surroundings(&mut self, _: JobId) -> Result<(CStrings, Vec<Vec<u8>>)> {
        Ok(Default::default())
    }

    fn products(&self, _: JobId) -> Vec<Product> {
        Vec::new()
    }

    fn before_error(&mut self, _: JobId) -> Option<Location> {
        None
    }

    fn hear(&mut self, _: JobId, step: JobStep) {
        if let JobStep::Restored(_) = step {
            self.spawner.note("restored");
        }
    }
}

impl FakeHost {
    fn new() -> Self {
        let spawner = FakeSpawner::default();
        Self {
            executor: Box::new(executors::around(spawner.clone())),
            spawner,
            options: Options::default(),
            console: Console::new(b"make"),
            disk: Disk::default(),
            logs_questions: false,
        }
    }

    /// The outermost executor opens recipes with these answers, in turn.
    fn answering(answers: impl Into<VecDeque<Opening>>) -> Self {
        let host = Self::new();
        let (inner, spawner) = (host.executor, host.spawner.clone());
        let cache =
            FakeCache { inner, spawner, answers: answers.into(), undecided: None, is_hit: false };
        Self { executor: Box::new(cache), ..host }
    }

    /// The lines of `recipe` are parted by commas.
    fn spec(&self, recipe: &str, treatment: Treatment) -> JobSpec {
        let line = |text: &str| Line { text: text.into(), flags: LineFlags::empty() };
        JobSpec {
            id: JobId(0),
            name: b"target",
            is_phony: false,
            subject: None,
            location: None,
            lines: recipe.split(", ").map(line).collect(),
            recipe_prefix: b'\t',
            flags: LineFlags::empty(),
            treatment,
            echo: Echo::None,
            failures: Failures {
                are_reported: false,
                ignored_are_reported: false,
                remove_products: false,
                may_be_answers: false,
            },
            capture: None,
        }
    }

    fn run(&mut self, recipe: &str, treatment: Treatment) -> JobResult {
        let mut jobs = JobLoop::default();
        let mut result = jobs.start(self.spec(recipe, treatment), self).unwrap();
        while result.is_none() {
            if let News::JobEnded(ended) = jobs.wait(self).unwrap() {
                result = Some(ended);
            }
        }
        assert_eq!(jobs.running(), 0);
        result.unwrap()
    }
}

struct FakeCache {
    inner: Box<dyn Executor>,
    spawner: FakeSpawner,
    answers: VecDeque<Opening>,
    undecided: Option<ActionId>,
    is_hit: bool,
}

impl Executor for FakeCache {
    fn inner(&mut self) -> Option<&mut dyn Executor> {
        Some(&mut *self.inner)
    }

    fn looks_ahead(&mut self) -> bool {
        true
    }

    fn open(&mut self, action: Action, _: &mut Console) -> Opening {
        let programs = bstr::join(",", action.commands.iter().map(|it| it.program()));
        self.spawner.note(format!("open({})", show(&programs)));
        let answer = self.answers.pop_front().expect("it is opened too often");
        self.undecided = matches!(answer, Opening::Undecided).then_some(action.id);
        self.is_hit = matches!(answer, Opening::Restored(_));
        answer
    }

    fn start(&mut self, action: Action, wires: Wires, console: &mut Console) -> io::Result<Start> {
        if !self.is_hit {
            return self.inner.start(action, wires, console);
        }
        let effects = Effects::Replayed;
        Ok(Start::Ended(action::Outcome { effects, ..action::Outcome::of(Exit::SUCCESS) }))
    }

    fn poll(&mut self, wait: Wait, console: &mut Console) -> Result<Option<Wake>> {
        match self.undecided.take() {
            Some(id) => Ok(Some(Wake::Decided(id))),
            None => self.inner.poll(wait, console),
        }
    }

    fn close(&mut self, id: ActionId, exit: Exit, console: &mut Console) -> action::Outcome {
        self.spawner.note(if exit == Exit::SUCCESS { "succeeded" } else { "failed" });
        self.inner.close(id, exit, console)
    }
}

#[test]
fn the_shell_is_asked_for_at_each_line_and_the_environment_at_the_first_process() {
    for (treatment, expected) in [
        (Treatment::Run, "SHELL SHELL ENV +a -a SHELL +b -b"),
        (Treatment::Pretend, "SHELL SHELL SHELL ENV +b -b"),
        (Treatment::Skip, "SHELL SHELL SHELL ENV +b -b"),
        (Treatment::Stop, "SHELL"),
    ] {
        let mut host = FakeHost { logs_questions: true, ..FakeHost::new() };
        let result = host.run(":, a, +b", treatment);
        assert_eq!(host.spawner.log(), expected);
        assert_eq!(result.has_pretended, treatment == Treatment::Pretend);
        assert_eq!(result.was_stopped, treatment == Treatment::Stop);
    }
}

#[test]
fn a_failure_ends_the_job_unless_a_dash_excuses_it() {
    for (recipe, outcome, expected) in [
        ("fail, b", Outcome::Failure, "open(fail,b) +fail -fail failed"),
        ("-fail, b", Outcome::Success, "open(fail,b) +fail -fail +b -b succeeded"),
        ("missing, b", Outcome::Failure, "open(missing,b) failed"),
    ] {
        let mut host = FakeHost::answering([Opening::Ready]);
        assert_eq!(host.run(recipe, Treatment::Run).outcome, outcome);
        assert_eq!(host.spawner.log(), expected);
    }
}

#[test]
fn a_recipe_is_opened_again_when_the_executor_says_so() {
    let mut host = FakeHost::answering([Opening::AfterFirst, Opening::Undecided, Opening::Ready]);
    host.run("a, b, c", Treatment::Run);
    assert_eq!(host.spawner.log(), "open(a,b,c) +a -a open(b,c) open(b,c) +b -b +c -c succeeded");
}

#[test]
fn a_restored_job_starts_no_process_and_counts_as_run() {
    let files = Restoration { read: Vec::new(), began: 0, written: Vec::new(), is_remote: false };
    let mut host = FakeHost::answering([Opening::Restored(files.into())]);
    assert!(host.run("a, b", Treatment::Run).ended_with_process);
    assert_eq!(host.spawner.log(), "open(a,b) restored succeeded");
}

#[test]
fn a_job_waits_for_the_token_of_another() {
    let (mut host, mut server) = (FakeHost::new(), Jobserver::create_pipe().unwrap());
    server.fill(1).unwrap();
    let mut jobs = JobLoop::default();
    jobs.slots = Slots::shared(server);
    for recipe in ["a, b", "c", "d"] {
        let spec = host.spec(recipe, Treatment::Run);
        while jobs.await_slot(&spec, &mut host).unwrap().is_some() {}
        jobs.start(spec, &mut host).unwrap();
    }
    assert_eq!(host.spawner.log(), "+a +c< -a +b -c +d<");
    assert_eq!((jobs.running(), jobs.processes_ended()), (2, 2));
}
