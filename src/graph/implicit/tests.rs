//! The rules of section 3 of `docs/contributors/how-make-decides.md`, on a disk in memory.

use super::finder::RuleFinder;
use crate::db::{TargetFlags, TargetId};
use crate::eval::Evaluator;
use crate::fs::{Disk, MemoryFiles};
use crate::graph::special_targets::seal;
use crate::states::States;
use crate::text::show;

fn sealed(makefile: &str, files: &str) -> (Evaluator, States) {
    let mut eval = Evaluator::having_read(makefile, "", &MemoryFiles::oldest_first(files));
    let mut states = States::default();
    assert!(seal(&mut eval, &mut states).is_ok());
    (eval, states)
}

/// What `goal` is made from. A link is followed by its own sources, and starred if intermediate.
fn sources(makefile: &str, files: &str, goal: &str) -> Option<String> {
    fn describe(id: TargetId, eval: &Evaluator) -> String {
        let one = |id: TargetId| {
            let target = &eval.db.targets[id];
            let star = if target.is(TargetFlags::INTERMEDIATE) { "*" } else { "" };
            let below = target.recipe.as_ref().map(|_| format!("({})", describe(id, eval)));
            format!("{}{star}{}", show(target.name), below.unwrap_or_default())
        };
        eval.db.targets[id].edges().map(|it| one(it.target)).collect::<Vec<_>>().join(" ")
    }
    let (mut eval, mut states) = sealed(makefile, files);
    let id = eval.db.targets.enter(goal.as_bytes());
    assert!(RuleFinder::default().give_recipe(id, 0, &mut eval, &mut states).is_ok());
    eval.db.targets[id].recipe.is_some().then(|| describe(id, &eval))
}

#[test]
fn the_shortest_stem_wins_and_then_the_first_rule() {
    let rules = "%.out: %.a ; x\n%.out: %.b ; x\nbig-%.out: %.c ; x";
    assert_eq!(sources(rules, "big-1.a big-1.b 1.c", "big-1.out").unwrap(), "1.c");
    assert_eq!(sources(rules, "big-1.a big-1.b", "big-1.out").unwrap(), "big-1.a");
    assert_eq!(sources(rules, "", "big-1.out"), None);
}

#[test]
fn a_pattern_without_a_slash_leaves_the_directory_aside() {
    let found = sources("lib%.a: src-%.c common.h ; x", "d/src-m.c common.h", "d/libm.a");
    assert_eq!(found.unwrap(), "d/src-m.c common.h");
}

#[test]
fn a_file_at_hand_beats_a_chain() {
    let rules = "%.out: %.mid ; x\n%.mid: %.src ; x\n%.out: %.alt ; x";
    assert_eq!(sources(rules, "a.src a.alt", "a.out").unwrap(), "a.alt");
    assert_eq!(sources(rules, "a.src", "a.out").unwrap(), "a.mid*(a.src)");
}

#[test]
fn a_link_that_a_makefile_spells_out_is_no_intermediate() {
    let rules = "%.out: %.mid ; x\n%.mid: %.src ; x\nother: a.mid";
    assert_eq!(sources(rules, "a.src", "a.out").unwrap(), "a.mid(a.src)");
}

#[test]
fn a_terminal_rule_takes_no_link() {
    assert_eq!(sources("%.out:: %.mid ; x\n%.mid: %.src ; x", "a.src", "a.out"), None);
}

#[test]
fn no_rule_occurs_twice_in_a_chain() {
    assert_eq!(sources("%.gz: % ; x", "a", "a.gz.gz"), None);
}

#[test]
fn a_specific_pattern_keeps_the_rule_for_anything_away() {
    assert_eq!(sources("%: %.in ; x", "a.h.in", "a.h").unwrap(), "a.h.in");
    assert_eq!(sources("%: %.in ; x\n%.h: %.def ; x", "a.h.in", "a.h"), None);
}

#[test]
fn a_mere_mention_is_the_last_resort() {
    let rules = "%.out: %.a ; x\n%.out: %.b ; x\nother: n.a";
    assert_eq!(sources(rules, "n.b", "n.out").unwrap(), "n.b");
    assert_eq!(sources(rules, "", "n.out").unwrap(), "n.a");
}

#[test]
fn a_prerequisite_is_sought_along_vpath() {
    assert_eq!(sources("vpath %.c src\n%.o: %.c ; x", "src/a.c", "a.o").unwrap(), "a.c");
}

#[test]
fn a_hint_finds_each_rule_that_matches() {
    let (mut eval, _) = sealed("%.out: %.mid %.none ; x\n%.mid: %.src ; x\n%.out: %.b ; x", "");
    let id = eval.db.targets.enter(b"a.out");
    let disk = &mut Disk::in_memory(MemoryFiles::oldest_first("a.src"));
    assert_eq!(RuleFinder::default().near_misses(id, &eval.db, disk).len(), 2);
}
