//! Records in formats 1 and 2. Every later release must open them, so never rewrite them.

use std::path::Path;

use crate::common::programs;
use crate::common::sandbox::Sandbox;
use crate::sharing::succeed;

fn sample(format: u8) -> Sandbox {
    let sandbox = Sandbox::new(programs::rmake()).unwrap();
    let samples = Path::new(env!("CARGO_MANIFEST_DIR")).join("testdata");
    sandbox.copy_tree(&samples.join(format!("record-{format}"))).unwrap();
    // Modes count, and those of a copy depend on the umask.
    succeed(&sandbox, "find . -type f -exec chmod 644 {} +");
    sandbox
}

/// The output of a tracked build after `script`, which has to be the same in both samples.
fn build_after(script: &str, arguments: &str) -> String {
    let command = format!("{script}; make -s --track=record {arguments}");
    let [first, second] = [1, 2].map(|format| succeed(&sample(format), &command));
    assert_eq!(first, second);
    first
}

#[test]
fn what_they_vouch_for_is_left_alone() {
    assert_eq!(build_after("touch main.c main.h grammar.y page.src", ""), "");
}

#[test]
fn their_commands_are_compared() {
    assert_eq!(build_after(":", "FLAGS=-O0"), "obj/main.o\napp\n");
    assert_eq!(build_after(":", "MODE=other"), "app\n");
    assert_eq!(build_after(":", "STYLE=other"), "page.mid\npage.out\n");
    let why = build_after(":", "--why FLAGS=-O0");
    assert!(why.contains("  removed: -O2\n  added: -O0\n"), "{why}");
}

#[test]
fn their_contents_are_compared() {
    assert_eq!(build_after("echo other >main.h; age 9 main.h", ""), "obj/main.o\napp\n");
    assert_eq!(build_after("echo other >grammar.y; age 9 grammar.y", ""), "parser.c\napp\n");
}

#[test]
fn their_mishaps_are_remembered() {
    let build = "make -s --track=record failed killed";
    assert_eq!(succeed(&sample(1), build), "failed\nkilled\n");
    // In format 2, only its time shows that a file is a killed job's.
    assert_eq!(succeed(&sample(2), build), "failed\n");
    let restored = sample(2);
    let during_job = filetime::FileTime::from_unix_time(1798191420, 0);
    filetime::set_file_mtime(restored.dir().join("killed"), during_job).unwrap();
    assert_eq!(succeed(&restored, build), "failed\nkilled\n");
}

#[test]
fn an_edit_is_not_overwritten() {
    let edit = "for file in app failed killed; do echo mine >$file; done";
    let arguments = "app failed killed MODE=other 2>/dev/null; cat app failed killed";
    assert_eq!(build_after(edit, arguments), "mine\n".repeat(3));
}

#[test]
fn the_first_build_leaves_no_command_of_format_1_in_clear() {
    let count = "grep -rl 'cat - main.c' record | wc -l; cat record/track-version";
    let script = format!("{count}; make -s --track=record page.out; {count}");
    let output = succeed(&sample(1), &script);
    assert_eq!(output.split_whitespace().collect::<Vec<_>>(), ["1", "1", "0", "2"]);
}
