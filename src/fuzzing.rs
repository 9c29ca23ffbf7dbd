//! What the targets in `fuzz/` run. A finding is a panic, so errors are dropped.
//!
//! In this build `os::permit_access` refuses commands and files, and the limits are lower.

use std::io::Cursor;

use crate::build::{Builder, Jobs};
use crate::console::Console;
use crate::context::Tables;
use crate::db::{Flavor, Origin};
use crate::error::Result;
use crate::eval::{Evaluator, Pretending};
use crate::exec::JobLoop;
use crate::fs::archive;
use crate::graph;
use crate::options::{Options, Source, Switches, makeflags};
use crate::report::{DebugPrinter, print_database};
use crate::syntax::decode;
use crate::text::VarName;
use crate::walk::Purpose;

fn evaluator() -> Evaluator {
    let mut eval = Evaluator::new(Console::new(b"make"));
    eval.add_listener(Box::new(DebugPrinter::default()));
    let defaults = [("SHELL", "/bin/sh"), (".SHELLFLAGS", "-c"), (".VARIABLES", "")];
    for (name, value) in defaults.into_iter().chain([(".DEFAULT_GOAL", "")]) {
        eval.db.provide(name, value.as_bytes(), Flavor::Simple, Origin::Default);
    }
    eval.db.targets.enter(b".DEFAULT");
    eval
}

/// Reads a makefile, and expands the recipes of all its targets as `-kn` does.
pub fn makefile(input: &[u8]) {
    let (mut eval, mut tables) = (evaluator(), Tables::default());
    let _ = read_and_walk(&mut eval, &mut tables, input);
    if eval.options.has(Switches::PRINT_DATABASE) {
        print_database(&mut eval, &tables.states);
    }
}

fn read_and_walk(eval: &mut Evaluator, tables: &mut Tables, input: &[u8]) -> Result {
    eval.apply_arguments(&[b"-kn".to_vec()], Source::User)?;
    eval.publish_makeflags(Pretending::PassedOn);
    eval.read_text(&decode(input.to_vec()).text)?;
    graph::seal(eval, &mut tables.states)?;
    let targets = eval.db.targets.in_listing_order();
    let goals: Vec<_> = targets.into_iter().map(|id| (id, Purpose::Requested)).collect();
    let (mut jobs, mut runner) = (Jobs::default(), JobLoop::default());
    Builder::new(eval, tables, &mut jobs, &mut runner).make(&goals).map(drop)
}

/// Takes `MAKEFLAGS` from a parent, and checks that a child would get the same options.
pub fn makeflags(input: &[u8]) {
    let mut eval = evaluator();
    eval.db.provide("MAKEFLAGS", input, Flavor::Recursive, Origin::Environment);
    if eval.apply_variable(VarName::MAKEFLAGS, Source::User).is_err()
        || eval.resolve_options().is_err()
    {
        return;
    }
    eval.publish_arguments();
    eval.publish_makeflags(Pretending::PassedOn);
    let _ = eval.value_of(VarName::MAKEFLAGS);

    let passed = makeflags::render(&eval.options, Switches::empty());
    let expanded = eval.expand(&passed).expect("every `$` is quoted");
    let mut child = Options::default();
    let rest = child.apply(&makeflags::split(&expanded), Source::User);
    assert_eq!((rest.mistakes, rest.bad_values), (vec![], vec![]));
    assert_eq!(makeflags::render(&child, Switches::empty()), passed);
}

/// Lists the members of an archive.
pub fn archive(input: &[u8]) {
    const HEADER_LENGTH: usize = 60;
    let index = archive::Index::read(Cursor::new(input), b"lib.a");
    let Ok(members) = index.members() else { return };
    assert!(members.len() <= input.len() / HEADER_LENGTH);
    for member in members.iter().filter(|member| !member.name.contains(&b'/')) {
        assert!(member.is_named(&member.name));
    }
}

/// Reads what a shared store might send.
pub fn cache_entry(input: &[u8]) {
    crate::cache::fuzzing::read(input);
}
