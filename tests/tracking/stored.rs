//! A record in format 1. Every later release must open it, so never rewrite it.

use std::path::Path;

use crate::common::programs;
use crate::common::sandbox::Sandbox;
use crate::sharing::succeed;

fn sample() -> Sandbox {
    let sandbox = Sandbox::new(programs::rmake()).unwrap();
    sandbox.copy_tree(&Path::new(env!("CARGO_MANIFEST_DIR")).join("testdata/record-1")).unwrap();
    sandbox
}

/// The output of a tracked build in the sample, after `script`.
fn build_after(script: &str, arguments: &str) -> String {
    succeed(&sample(), &format!("{script}; make -s --track=record {arguments}"))
}

#[test]
fn what_it_vouches_for_is_left_alone() {
    assert_eq!(build_after("touch main.c main.h grammar.y page.src", ""), "");
}

#[test]
fn its_commands_are_compared() {
    assert_eq!(build_after(":", "FLAGS=-O0"), "obj/main.o\napp\n");
    assert_eq!(build_after(":", "MODE=other"), "app\n");
    assert_eq!(build_after(":", "STYLE=other"), "page.mid\npage.out\n");
    let why = build_after(":", "--why FLAGS=-O0");
    assert!(why.contains("  removed: -O2\n  added: -O0\n"), "{why}");
}

#[test]
fn its_contents_are_compared() {
    assert_eq!(build_after("echo other >main.h; age 9 main.h", ""), "obj/main.o\napp\n");
    assert_eq!(build_after("echo other >grammar.y; age 9 grammar.y", ""), "parser.c\napp\n");
}

#[test]
fn its_mishaps_are_remembered() {
    assert_eq!(build_after(":", "failed killed"), "failed\nkilled\n");
}
