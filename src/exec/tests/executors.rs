//! What the executors do with actions, alone and inside one another.

use std::rc::Rc;

use super::fake::FakeSpawner;
use crate::console::Console;
use crate::exec::action::{Action, ActionId, Effects, Mode, Observation, Origin, Outcome};
use crate::exec::executors::{self, Executor, Start, Wait, Wake, Wires};
use crate::exec::preview::Impact;
use crate::options::Extensions;
use crate::os::observe::Depth;
use crate::os::process::{CStrings, Command, Exit};
use crate::os::streams::{Capture, Extent, StandIn};

const RECIPE: Origin = Origin::Recipe { target: b"target", subject: None };

struct Bench {
    spawner: FakeSpawner,
    executor: Box<dyn Executor>,
    console: Console,
}

impl Bench {
    fn new() -> Self {
        let (spawner, mut console) = (FakeSpawner::default(), Console::new(b"make"));
        console.capture = Some(Rc::new(Capture::new(StandIn::File).unwrap()));
        Self { executor: Box::new(executors::around(spawner.clone())), spawner, console }
    }

    fn start(&mut self, text: &str, adjust: impl FnOnce(&mut Action)) -> std::io::Result<Start> {
        let (commands, environment) = ([command(text)], CStrings::default());
        let mut action = Action::new(RECIPE, &commands, &environment);
        adjust(&mut action);
        self.executor.start(action, Wires::default(), &mut self.console)
    }

    fn open(&mut self, outer: Option<ActionId>, observation: Observation) -> ActionId {
        let environment = CStrings::default();
        let action = Action { outer, observation, ..Action::new(RECIPE, &[], &environment) };
        let id = action.id;
        self.executor.open(action, &mut self.console);
        id
    }

    fn next_end(&mut self) -> Outcome {
        match self.executor.poll(Wait::ForChild, &mut self.console).unwrap() {
            Some(Wake::Ended(_, outcome)) => outcome,
            _ => panic!("no command has ended"),
        }
    }

    fn run_inside(&mut self, outer: ActionId, text: &str) -> Outcome {
        self.start(text, |it| it.outer = Some(outer)).unwrap();
        self.next_end()
    }

    fn close(&mut self, id: ActionId) -> Outcome {
        self.executor.close(id, Exit::SUCCESS, &mut self.console)
    }
}

fn command(text: &str) -> Command {
    let arguments = text.split(' ').map(Vec::from).collect();
    Command { arguments, ends_in_script: false, surroundings: None }
}

fn everything() -> Observation {
    Observation { files: Some(Depth::Files), output: Some(Extent::Whole), includes_makes: false }
}

fn printed(outcome: &Outcome) -> Vec<String> {
    let commands = outcome.printed.iter().map(|it| bstr::concat(it.pieces.iter().map(|it| &it.1)));
    commands.map(|it| String::from_utf8(it).unwrap()).collect()
}

#[test]
fn a_plain_action_gives_only_its_status() {
    let mut bench = Bench::new();
    assert!(bench.start("missing", |_| {}).is_err());
    assert!(matches!(bench.start("fail", |_| {}), Ok(Start::Running(_))));
    let outcome = bench.next_end();
    assert_eq!((outcome.exit, outcome.printed.len()), (Exit::Code(1), 0));
    assert!(matches!(outcome.effects, Effects::Unknown));
}

#[test]
fn one_command_at_a_time_has_the_standard_input() {
    let mut bench = Bench::new();
    for name in ["a", "b"] {
        bench.start(name, |_| {}).unwrap();
    }
    bench.next_end();
    for name in ["c", "d"] {
        bench.start(name, |_| {}).unwrap();
    }
    assert_eq!(bench.spawner.log(), "+a +b< -a +c +d<");
}

#[test]
fn a_shell_function_ends_at_once_and_leaves_other_commands_alone() {
    let mut bench = Bench::new();
    bench.start("slow", |_| {}).unwrap();
    let Ok(Start::Ended(outcome)) = bench.start("print a b", |it| it.origin = Origin::Shell) else {
        panic!("it has not ended");
    };
    assert_eq!(printed(&outcome), ["a b"]);
    assert_eq!(bench.spawner.log(), "+slow +print -print");
    assert!(bench.console.capture.unwrap().is_empty());
}

#[test]
fn what_an_inner_action_does_belongs_to_all_around_it() {
    let mut bench = Bench::new();
    let outer = bench.open(None, everything());
    assert_eq!(printed(&bench.run_inside(outer, "print one")), ["one"]);
    let middle = bench.open(Some(outer), Observation::default());
    bench.run_inside(middle, "fail");
    bench.run_inside(middle, "print two");
    assert_eq!(printed(&bench.close(middle)), ["", "two"]);

    let whole = bench.close(outer);
    assert_eq!(printed(&whole), ["one", "", "two"]);
    assert_eq!(whole.exit, Exit::Code(1));
    // The fake starts nothing under the watch, and each trace says so.
    assert!(matches!(whole.effects, Effects::Observed(trace) if trace.remarks.len() == 1));
    assert_eq!(bench.spawner.log(), "+print? -print +fail? -fail +print? -print");
    assert!(!bench.console.capture.unwrap().is_empty());
}

#[test]
fn neither_a_sub_make_nor_an_action_outside_is_observed() {
    let mut bench = Bench::new();
    let outer = bench.open(None, everything());
    bench.start("make", |it| (it.outer, it.runs_make) = (Some(outer), true)).unwrap();
    bench.next_end();
    bench.start("fail", |_| {}).unwrap();
    bench.next_end();
    let whole = bench.close(outer);
    assert_eq!((whole.exit, whole.printed.len()), (Exit::SUCCESS, 0));
    assert_eq!(bench.spawner.log(), "+make -make +fail -fail");
}

#[test]
fn a_preview_starts_no_process() {
    let (mut bench, query) = (Bench::new(), &Extensions::default());
    for (text, impact) in [("echo a", Impact::Prints), ("rm a", Impact::Writes)] {
        let (commands, environment, text) = ([command(text)], CStrings::default(), text.as_bytes());
        let mode =
            Mode::Preview { text, ignores_errors: false, marking: None, unwritten: &[], query };
        let action = Action { mode, ..Action::new(RECIPE, &commands, &environment) };
        let start = bench.executor.start(action, Wires::default(), &mut bench.console);
        let Ok(Start::Ended(Outcome { effects: Effects::Previewed(preview), .. })) = start else {
            panic!("there is no preview");
        };
        assert_eq!(preview.impact, impact);
    }
    assert_eq!(bench.spawner.log(), "");
}
