//! Targets in the output of `-p`.

use std::fmt::{self, Write};

use super::rules::{describe_prerequisites, write_recipe};
use super::variables::write_one;
use crate::db::{Database, Edge, Origin, Target, TargetFlags, TargetId};
use crate::error::Outcome;
use crate::eval::Evaluator;
use crate::fs::Mtime;
use crate::options::Switches;
use crate::os::system;
use crate::states::{Marks, Progress, States, TargetState};
use crate::text::{show, table_order};

pub(super) fn write_all(out: &mut String, eval: &Evaluator, states: &States) -> fmt::Result {
    let Evaluator { db, options, .. } = eval;
    writeln!(out, "# Files")?;
    let mut prefix = db.recipe_prefix();
    let listed = db.targets.in_listing_order();
    for id in listed.iter().copied().flat_map(|id| db.targets.rules_of(id)) {
        let target = &db.targets[id];
        if target.is(TargetFlags::BUILT_IN) && options.has(Switches::NO_BUILTIN_RULES) {
            continue;
        }
        writeln!(out)?;
        if let Some(recipe) = target.recipe.as_ref().filter(|recipe| recipe.prefix != prefix) {
            prefix = recipe.prefix;
            let value = if prefix == b'\t' { &[][..] } else { &[prefix] };
            writeln!(out, ".RECIPEPREFIX = {}", show(value))?;
        }
        write_target(out, db, id, states)?;
        target.recipe.iter().try_for_each(|recipe| write_recipe(out, recipe, prefix))?;
    }
    // rmake has no such table, but scripts look for this heading to find the end of the section.
    writeln!(out, "\n# files hash-table stats:")
}

fn write_target(out: &mut String, db: &Database, id: TargetId, states: &States) -> fmt::Result {
    const FIRST_TABLE_SIZE: usize = 32;
    let (target, state) = (&db.targets[id], &states[id]);
    let name = show(target.name);
    let scopes = [target.scope, target.extras.as_ref().and_then(|extras| extras.automatic_scope)];
    let mut variables: Vec<_> =
        scopes.into_iter().flatten().flat_map(|it| db.variables.in_scope(it)).collect();
    variables.sort_unstable();
    // The hash of a variable's name decides where it is listed.
    let keyed = |id| (table_order::of_variable(db.spelling(db.variables[id].name)), id);
    let listed = table_order::arrange(FIRST_TABLE_SIZE, variables.into_iter().map(keyed));
    let (automatic, own): (Vec<_>, Vec<_>) =
        listed.iter().map(|&id| &db.variables[id]).partition(|it| it.origin == Origin::Automatic);

    own.into_iter().try_for_each(|it| write_one(out, db, it, &format!("{name}: ")))?;
    if !target.is(TargetFlags::HAS_RULE) {
        writeln!(out, "# Not a target:")?;
    }
    let mut prerequisites: Vec<_> =
        target.edges().map(|it| (db.targets[it.target].name, it.edge)).collect();
    for deferred in target.deferred().iter().rev() {
        prerequisites
            .insert(deferred.position.min(prerequisites.len()), (deferred.text, Edge::empty()));
    }
    let colons = if target.first_rule.is_some() { "::" } else { ":" };
    writeln!(out, "{name}{colons}{}", describe_prerequisites(&prerequisites))?;
    remarks(db, target, state).try_for_each(|remark| writeln!(out, "#  {remark}"))?;
    automatic.into_iter().try_for_each(|it| write_one(out, db, it, "# "))
}

fn remarks(db: &Database, target: &Target, state: &TargetState) -> impl Iterator<Item = String> {
    let if_flagged = |flag, text: &str| target.is(flag).then(|| text.to_owned());
    let negation = |holds| if holds { "" } else { "not " };
    let as_written = |it: &Target| it.extras.as_ref().and_then(|it| it.asked_as).unwrap_or(it.name);
    let peers = target.peers().iter().map(|&peer| as_written(&db.targets[peer]));
    let peers: String = peers.map(|name| format!(" {}", show(name))).collect();
    [
        if_flagged(TargetFlags::PRECIOUS, "Precious file (prerequisite of .PRECIOUS)."),
        if_flagged(TargetFlags::PHONY, "Phony target (prerequisite of .PHONY)."),
        if_flagged(TargetFlags::GOAL, "Command line target."),
        (state.is(Marks::TRIED_QUIETLY | Marks::OPTIONAL_FOR_NOW) && !state.is_done())
            .then(|| "A default, MAKEFILES, or -include/sinclude makefile.".to_owned()),
        if_flagged(TargetFlags::BUILT_IN, "Builtin rule"),
        Some(format!("Implicit rule search has {}been done.", negation(state.is(Marks::SEARCHED)))),
        target.stem.map(|stem| format!("Implicit/static pattern stem: '{}'", show(stem))),
        if_flagged(TargetFlags::INTERMEDIATE, "File is an intermediate prerequisite."),
        if_flagged(TargetFlags::NOT_INTERMEDIATE, "File is a prerequisite of .NOTINTERMEDIATE."),
        (target.is(TargetFlags::SECONDARY) || state.is(Marks::FOUND_FRESH))
            .then(|| "File is secondary (prerequisite of .SECONDARY).".to_owned()),
        (!peers.is_empty()).then(|| format!("Also makes:{peers}")),
        Some(describe_mtime(state.time)),
        Some(format!("File has {}been updated.", negation(state.is_done()))),
        describe_progress(state.progress)
            .filter(|_| !state.is(Marks::DONE_BY_MERGE))
            .map(str::to_owned),
    ]
    .into_iter()
    .flatten()
}

fn describe_mtime(mtime: Option<Mtime>) -> String {
    /// The last moment that GNU Make's timestamps can hold.
    const LATEST: (i64, i64) = (17_179_869_183, 107_374_182);
    let (seconds, nanoseconds) = match mtime {
        None => return "Modification time never checked.".to_owned(),
        Some(Mtime::Missing) => return "File does not exist.".to_owned(),
        Some(Mtime::VeryOld) => return "File is very old.".to_owned(),
        Some(Mtime::VeryNew) => LATEST,
        Some(Mtime::At(time)) => (time.div_euclid(Mtime::SECOND), time.rem_euclid(Mtime::SECOND)),
    };
    let fraction = format!(".{nanoseconds:09}");
    let date = system::local_time(seconds, c"%Y-%m-%d %H:%M:%S");
    format!("Last modified {date}{}", fraction.trim_end_matches('0').trim_end_matches('.'))
}

fn describe_progress(progress: Progress) -> Option<&'static str> {
    match progress {
        Progress::Done(Outcome::Success) => Some("Successfully updated."),
        Progress::Done(Outcome::OutOfDate) => Some("Needs to be updated (-q is set)."),
        Progress::Done(Outcome::Failure) => Some("Failed to be updated."),
        Progress::NotStarted | Progress::Waiting | Progress::Running => None,
    }
}
