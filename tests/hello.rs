//! Builds a copy of the example project in `testdata/hello`.

mod common;

use std::path::Path;

use common::process::Status;
use common::programs;
use common::sandbox::Sandbox;

const PROJECT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/testdata/hello");

/// A clean copy, even if the original has been built in place.
fn project() -> Sandbox {
    let sandbox = Sandbox::new(programs::rmake()).unwrap();
    sandbox.copy_tree(Path::new(PROJECT)).unwrap();
    succeed(&sandbox, "rm -f hello *.a *.d *.o");
    sandbox
}

/// Runs a script that must succeed, and returns its output.
fn succeed(sandbox: &Sandbox, script: &str) -> String {
    let outcome = sandbox.shell(script).unwrap();
    let errors = String::from_utf8_lossy(&outcome.stderr);
    assert_eq!(outcome.status, Status::SUCCESS, "{script}: {errors}");
    sandbox.await_clock_tick().unwrap();
    String::from_utf8(outcome.stdout).unwrap()
}

#[test]
fn builds_a_program_that_passes_its_check() {
    let project = project();
    succeed(&project, "make -j2 check");
    assert_eq!(succeed(&project, "./hello"), "Hello, world!\n");
    assert_eq!(succeed(&project, "make"), "make: Nothing to be done for 'all'.\n");
}

#[test]
fn an_edited_header_recompiles_only_its_users() {
    let project = project();
    succeed(&project, "make");
    succeed(&project, "touch shout.h");
    let commands = succeed(&project, "make");
    let words = commands.split_whitespace();
    let compiled: Vec<&str> = words.filter(|word| word.ends_with(".c")).collect();
    assert_eq!(compiled, ["main.c", "shout.c"]);
}

#[test]
fn clean_leaves_only_the_sources() {
    let project = project();
    let sources = succeed(&project, "ls");
    assert_ne!(succeed(&project, "make -s && ls"), sources);
    assert_eq!(succeed(&project, "make -s clean && ls"), sources);
}

/// Distributions require that.
#[test]
#[cfg(all(target_os = "linux", target_env = "gnu"))]
fn the_program_is_position_independent() {
    const SHARED_OBJECT: u16 = 3;
    let program = std::fs::read(programs::rmake()).unwrap();
    assert_eq!(u16::from_ne_bytes([program[16], program[17]]), SHARED_OBJECT);
}
