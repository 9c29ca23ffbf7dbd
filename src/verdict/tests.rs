//! One test for each rule of section 1 of `docs/contributors/how-make-decides.md`.

use super::{Age, Change, Excuse, Facts, Input, Newest, Reason, Recalled, Verdict};
use crate::db::{Colons, TargetId, Targets};
use crate::fs::Mtime;

fn id(number: usize) -> TargetId {
    let mut targets = Targets::default();
    (0..=number).map(|_| targets.detached(b"")).last().unwrap()
}

fn input(number: usize, time: Mtime) -> Input {
    Input {
        target: id(number),
        time,
        is_order_only: false,
        is_intermediate: false,
        has_changed: !time.exists(),
    }
}

/// An ordinary target with a recipe, whose file has the time 10.
fn facts(inputs: &[Input]) -> Facts<'_> {
    let mut newest = Newest::default();
    let counts = |it: &&Input| !it.is_order_only && !it.is_intermediate;
    inputs.iter().filter(counts).for_each(|it| newest.add(it.target, it.time));
    Facts {
        age: Age { time: Mtime::At(10), missing_peer: None },
        colons: Some(Colons::Single),
        is_phony: false,
        has_recipe: true,
        always_make: false,
        newest,
        inputs,
        recalled: None,
    }
}

const FRESH: Verdict = Verdict::Fresh(Excuse::NothingNewer);
const MISSING: Age = Age { time: Mtime::Missing, missing_peer: None };

#[test]
fn an_equal_time_is_not_newer() {
    assert_eq!(facts(&[input(1, Mtime::At(9)), input(2, Mtime::At(10))]).verdict(), FRESH);
}

#[test]
fn the_reason_names_the_newest_prerequisite() {
    let inputs = [input(1, Mtime::At(11)), input(2, Mtime::At(13)), input(3, Mtime::At(9))];
    assert_eq!(facts(&inputs).verdict(), Verdict::Stale(Reason::PrerequisiteNewer(id(2))));
    assert_eq!(facts(&inputs).newer(), [true, true, false]);
}

#[test]
fn a_missing_prerequisite_counts_more_than_a_newer_one() {
    let inputs = [input(1, Mtime::At(11)), input(2, Mtime::Missing), input(3, Mtime::At(12))];
    assert_eq!(facts(&inputs).verdict(), Verdict::Stale(Reason::PrerequisiteMissing(id(2))));
}

#[test]
fn order_only_prerequisites_and_absent_intermediates_do_not_count() {
    let order_only = Input { is_order_only: true, ..input(1, Mtime::At(11)) };
    let absent = Input { is_intermediate: true, ..input(2, Mtime::Missing) };
    assert_eq!(facts(&[order_only, absent]).verdict(), FRESH);
}

#[test]
fn a_missing_target_has_all_its_prerequisites_for_newer() {
    let inputs = [input(1, Mtime::At(1))];
    let missing = Facts { age: MISSING, ..facts(&inputs) };
    assert_eq!((missing.verdict(), missing.newer()), (Verdict::Stale(Reason::Missing), vec![true]));
    assert_eq!(Facts { is_phony: true, ..missing }.verdict(), Verdict::Stale(Reason::Phony));
}

#[test]
fn a_group_is_missing_if_one_member_is() {
    let age = Age { time: Mtime::At(10), missing_peer: Some(id(4)) };
    assert_eq!(Facts { age, ..facts(&[]) }.verdict(), Verdict::Stale(Reason::PeerMissing(id(4))));
}

#[test]
fn only_a_double_colon_rule_without_prerequisites_always_runs() {
    let verdict = |inputs| Facts { colons: Some(Colons::Double), ..facts(inputs) }.verdict();
    assert_eq!(verdict(&[]), Verdict::Stale(Reason::Unconditional));
    assert_eq!(verdict(&[input(1, Mtime::At(1))]), FRESH);
    assert_eq!(facts(&[]).verdict(), FRESH);
}

#[test]
fn without_a_recipe_only_a_change_counts() {
    let verdict = |input| Facts { has_recipe: false, ..facts(&[input]) }.verdict();
    let newer = input(1, Mtime::At(11));
    assert_eq!(verdict(newer), Verdict::Fresh(Excuse::NothingChanged));
    let changed = Input { has_changed: true, ..newer };
    assert_eq!(verdict(changed), Verdict::Stale(Reason::PrerequisiteNewer(id(1))));
}

#[test]
fn always_make_is_the_last_reason_and_needs_a_recipe() {
    let newer = [input(1, Mtime::At(11))];
    let forced = |inputs| Facts { always_make: true, ..facts(inputs) };
    assert_eq!(forced(&newer).verdict(), Verdict::Stale(Reason::PrerequisiteNewer(id(1))));
    assert_eq!(forced(&[]).verdict(), Verdict::Stale(Reason::AlwaysMake));
    assert_eq!(Facts { has_recipe: false, ..forced(&[]) }.verdict(), FRESH);
}

#[test]
fn a_change_in_the_record_comes_before_the_times_and_makes_all_prerequisites_newer() {
    let inputs = [input(1, Mtime::At(11)), input(2, Mtime::At(9))];
    let recalled = Recalled { change: Some(Change::Recipe), ..Recalled::default() };
    let facts = Facts { recalled: Some(&recalled), ..facts(&inputs) };
    assert_eq!(facts.verdict(), Verdict::Stale(Reason::Changed(Change::Recipe)));
    assert_eq!(facts.newer(), [true, true]);
    assert_eq!(Facts { age: MISSING, ..facts }.verdict(), Verdict::Stale(Reason::Missing));
}

#[test]
fn content_counts_in_place_of_time_where_the_record_knows_it() {
    let inputs = [input(1, Mtime::At(11)), input(2, Mtime::At(9))];
    let touched = Recalled { excused: vec![id(1)], ..Recalled::default() };
    let facts = Facts { recalled: Some(&touched), newest: Newest::default(), ..facts(&inputs) };
    assert_eq!(facts.verdict(), Verdict::Fresh(Excuse::SameContent));
    assert_eq!(Facts { always_make: true, ..facts }.newer(), [true, true]);

    let altered = Recalled { altered: vec![id(2)], ..touched.clone() };
    let facts = Facts { recalled: Some(&altered), ..facts };
    assert_eq!(facts.verdict(), Verdict::Stale(Reason::PrerequisiteAltered(id(2))));
    assert_eq!(facts.newer(), [false, true]);
}
