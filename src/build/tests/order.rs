//! The rules of section 4 of `docs/contributors/how-make-decides.md`.

use super::runner::MemoryRunner;
use crate::fs::MemoryFiles;

/// The starts and ends of the jobs. `files` are given from the oldest to the newest.
fn log(makefile: &str, files: &str, slots: usize) -> String {
    let mut runner = MemoryRunner::new(&MemoryFiles::oldest_first(files), slots);
    assert!(runner.make(makefile, ""));
    runner.log.join(" ")
}

#[test]
fn a_serial_walk_is_depth_first_and_makes_a_target_once() {
    let makefile = "all: a b\na: c\nb: c d\nall a b c d: ; $@";
    assert_eq!(log(makefile, "", 1), "+c -c +a -a +d -d +b -b +all -all");
}

#[test]
fn only_what_follows_from_a_newer_file_is_remade() {
    let makefile = "all: a b\na: a.in\nb: b.in\nall a b: ; $@";
    assert_eq!(log(makefile, "a.in a b all b.in", 1), "+b -b +all -all");
    assert_eq!(log(makefile, "a.in b.in a b all", 1), "");
}

#[test]
fn a_pass_does_not_go_back_for_a_target_that_has_become_ready() {
    let makefile = "all: late b c d\nlate: a\nlate a b c d: ; $@";
    assert_eq!(log(makefile, "", 2), "+a +b -a +c -b +d -c +late -d -late");
}

#[test]
fn wait_holds_back_the_rest_of_a_list() {
    assert_eq!(log("all: a b .WAIT c\na b c: ; $@", "", 9), "+a +b -a -b +c -c");
}

#[test]
fn not_parallel_puts_a_wait_between_all() {
    let makefile = "all: one c\none: a b\n.NOTPARALLEL: one\na b c: ; $@";
    assert_eq!(log(makefile, "", 9), "+a +c -a +b -c -b");
}

#[test]
fn an_intermediate_is_made_only_for_a_target_that_is_out_of_date() {
    let makefile = "all: a.out\n%.out: %.mid ; $@\n%.mid: %.src ; $@";
    assert_eq!(log(makefile, "a.src a.out", 1), "");
    assert_eq!(log(makefile, "a.out a.src", 1), "+a.mid -a.mid +a.out -a.out");
}

#[test]
fn one_job_makes_a_whole_group() {
    assert_eq!(log("all: a b\na b &: ; a b", "", 9), "+a -a");
}

#[test]
fn double_colon_rules_take_turns_and_are_judged_by_the_first_time() {
    let makefile = "all:: x ; $@\nall:: old ; $@\nall:: y ; $@";
    assert_eq!(log(makefile, "old all x y", 9), "+all -all +all -all");
}

#[test]
fn a_recipe_inherits_along_the_path_of_the_pass_that_starts_it() {
    let makefile = "all: a b\na: V = a\nb: V = b\na b: shared\nshared: ; $@ made-for-$V";
    let files = MemoryFiles::default();
    assert!(MemoryRunner::new(&files, 9).make(makefile, ""));
    assert!(MemoryRunner::new(&files, 1).make("all: made-for-a", ""));
}

#[test]
fn a_failure_stops_all_or_under_keep_going_only_what_needs_it() {
    for (options, expected) in [("", "+bad -bad"), ("-k", "+bad -bad +b -b")] {
        let mut runner = MemoryRunner::new(&MemoryFiles::default(), 1);
        assert!(!runner.make("all: a b\na: bad\na b: ; $@\nbad: ; fail", options));
        assert_eq!(runner.log.join(" "), expected);
    }
}
