//! A `$(shell)` in a recursive variable, which runs again at each use for the same result.

use bstr::ByteSlice;

use super::steady::is_steady;
use crate::advice::Edit;
use crate::db::{Export, Flavor, Modes, Target, TargetFlags};
use crate::lint::finding::{Finding, Kind};
use crate::lint::makefiles::{Makefiles, Owner};
use crate::report::unicode;
use crate::syntax::assignment::Operator;
use crate::text::{HashMap, HashSet, is_among, words};
use crate::written::outline::{Assignment, Style};
use crate::written::references::{Form, Reference, references};
use crate::written::source::Text;
use crate::written::values::{global, is_automatic, spell_out};

/// Counting stops here.
const SEVERAL: usize = 2;
/// How many variables are followed from one `$(shell)`.
const MOST_VARIABLES: usize = 200;

pub fn check(makefiles: &Makefiles) -> Vec<Finding> {
    let db = makefiles.db;
    let mut targets_of_rule = HashMap::default();
    for target in db.targets.ids().map(|id| &db.targets[id]).filter(|it| it.recipe.is_some()) {
        *targets_of_rule.entry(makefiles.rule_at(target.location)).or_default() += 1;
    }
    for (_, rule) in db.rules.iter() {
        targets_of_rule.insert(makefiles.rule_at(rule.location), SEVERAL);
    }
    let is_bare =
        |it: &&Target| it.recipe.is_none() && it.name.ends_with(b".o") && it.name != b".o";
    let bare_objects = db.targets.ids().map(|id| &db.targets[id]).filter(is_bare).count();
    let counter = Counter { makefiles, targets_of_rule, bare_objects };
    makefiles.outline.assignments.iter().filter_map(|it| examine(it, &counter)).collect()
}

fn examine(assignment: &Assignment, counter: &Counter) -> Option<Finding> {
    let makefiles = counter.makefiles;
    let Assignment { name: own, operator, value, .. } = *assignment;
    let name = own.bytes;
    let is_deferred =
        matches!(operator, Operator::Recursive | Operator::IfUndefined | Operator::Append);
    if !is_deferred || assignment.style != Style::Line || !value.bytes.contains_str("shell") {
        return None;
    }
    let variable = global(name, makefiles.db).filter(|it| it.flavor == Flavor::Recursive)?;
    let all = references(value.bytes);
    let call = all.iter().find(|it| it.calls("shell"))?;
    let place = value.slice(call.span.clone());
    // The branch may not have been taken, or a later line may have replaced the value.
    let is_in_force = place.bytes.lines().next().is_some_and(|it| {
        variable.value().contains_str(it.trim_end_with(|it| matches!(it, '\\' | ' ' | '\t')))
    });
    // `$(eval)` is how a value is kept from its first use on.
    let is_kept = all.iter().any(|it| it.calls("eval"));
    let is_called = makefiles.uses_of(name).iter().any(|it| it.reference.form == Form::Function);
    let mut parts = all.iter().filter(|it| call.holds(it) || it.span.end <= call.span.start);
    if !is_in_force
        || is_kept
        || is_called
        || parts.any(|it| may_change(it, value.bytes, own, makefiles, &mut HashSet::default()))
        || reads_target(call.arguments(value.bytes), makefiles)
        || counter.expansions(name, &mut HashMap::default()) < SEVERAL
    {
        return None;
    }
    let command = call.arguments(value.bytes);
    let is_steady = is_steady(command, makefiles);
    // `date` changes, but one build seldom wants several different times.
    let tells_time = words(command).next() == Some(b"date");
    if !is_steady && !tells_time && !is_used_while_reading(name, makefiles, &mut HashSet::default())
    {
        return None;
    }
    let text = unicode(name);
    let message = format!("this $(shell) runs again at each use of {text}");
    let fix = match operator {
        Operator::Recursive => "assign with ':=', which runs it once".into(),
        Operator::IfUndefined => format!("add '{text} := $({text})' below, which runs it once"),
        _ => format!(
            "assign the $(shell) to a variable of its own with ':=', and add that to {text}"
        ),
    };
    let finding = place.finding(Kind::RepeatedShell, name, message, fix);
    let sign = own.end().until(value);
    let is_safe = is_steady
        && operator == Operator::Recursive
        && makefiles.assignments_to(name).count() == 1
        && all.iter().filter(|it| it.calls("shell")).count() == 1
        && !all
            .iter()
            .any(|it| may_change(it, value.bytes, own, makefiles, &mut HashSet::default()))
        && !may_export_later(own, makefiles);
    Some(match sign.bytes.find_byte(b'=').filter(|_| is_safe) {
        Some(at) => finding.mended_by(Edit::replace(sign.slice(at..at), ":"), []),
        None => finding,
    })
}

/// Whether a variable is expanded before any recipe runs, which shows that it is meant to work then.
fn is_used_while_reading<'a>(
    name: &'a [u8],
    makefiles: &Makefiles<'a>,
    seen: &mut HashSet<&'a [u8]>,
) -> bool {
    seen.len() < MOST_VARIABLES
        && seen.insert(name)
        && makefiles.uses_of(name).iter().any(|it| match it.owner {
            Owner::Recipe(_) => false,
            Owner::Assignment(at) => {
                let user = &makefiles.outline.assignments[at];
                user.operator == Operator::Simple
                    || is_used_while_reading(user.name.bytes, makefiles, seen)
            }
            Owner::Condition | Owner::Line => true,
        })
}

/// Whether a command that ran at the assignment `own` might lack a variable that is exported later, such as `PATH`.
fn may_export_later(own: Text, makefiles: &Makefiles) -> bool {
    let is_later = |it: Text| !std::ptr::eq(it.source, own.source) || it.line() > own.line();
    let is_exported = |it: &&Assignment| {
        it.is_exported
            || makefiles.named.contains(it.name.bytes)
            || it.name.bytes.ends_with(b"PATH")
            || it.name.bytes == b"SHELL"
    };
    makefiles.db.is(Modes::EXPORT_ALL)
        || makefiles.outline.assignments.iter().filter(is_exported).any(|it| is_later(it.name))
}

/// Whether a reference may give something else at a use than at the assignment to `own`.
fn may_change<'a>(
    reference: &Reference<'a>,
    text: &'a [u8],
    own: Text,
    makefiles: &Makefiles<'a>,
    seen: &mut HashSet<&'a [u8]>,
) -> bool {
    let Some(name) = reference.variable(text) else { return reference.form == Form::Computed };
    if is_automatic(name) || name.iter().all(u8::is_ascii_digit) || makefiles.bound.contains(name) {
        return true;
    }
    if !seen.insert(name) || seen.len() > MOST_VARIABLES {
        return seen.len() > MOST_VARIABLES;
    }
    makefiles.assignments_to(name).any(|it| {
        let is_later = std::ptr::eq(it.name.source, own.source) && it.name.line() > own.line();
        let value = it.value.bytes;
        let refers_to_change = |seen: &mut _| {
            references(value).iter().any(|it| may_change(it, value, own, makefiles, seen))
        };
        is_later
            || it.style == Style::ForTargets
            || it.operator != Operator::Simple && refers_to_change(seen)
    })
}

/// Whether the command names a file that a rule makes, so that it has to run late.
fn reads_target(command: &[u8], makefiles: &Makefiles) -> bool {
    let targets = &makefiles.db.targets;
    let is_made = |word: &[u8]| {
        let target = targets.find(word.strip_prefix(b"./").unwrap_or(word)).map(|id| &targets[id]);
        target.is_some_and(|it| it.recipe.is_some() && !it.is(TargetFlags::PHONY))
    };
    spell_out(command, makefiles.db).is_none_or(|it| words(&it).any(is_made))
}

struct Counter<'a> {
    makefiles: &'a Makefiles<'a>,
    targets_of_rule: HashMap<Option<usize>, usize>,
    /// How many objects may be left to the built-in rules.
    bare_objects: usize,
}

impl<'a> Counter<'a> {
    /// How often a variable may be expanded. Counting stops at `SEVERAL`.
    fn expansions(&self, name: &'a [u8], known: &mut HashMap<&'a [u8], usize>) -> usize {
        let Makefiles { db, outline, .. } = self.makefiles;
        let is_exported = global(name, db).is_some_and(|it| it.export() == Export::Always);
        if is_exported || db.is(Modes::EXPORT_ALL) {
            return SEVERAL;
        }
        if known.contains_key(name) || known.len() > MOST_VARIABLES {
            return known.get(name).copied().unwrap_or(0);
        }
        known.insert(name, 0);
        let mut count =
            if is_among("CFLAGS CPPFLAGS CXXFLAGS", name) { self.bare_objects } else { 0 };
        for it in self.makefiles.uses_of(name).iter().filter(|it| !self.makefiles.is_inert(it)) {
            count += match it.owner {
                Owner::Recipe(rule) => self.targets_of_rule.get(&Some(rule)).copied().unwrap_or(0),
                Owner::Assignment(at) => {
                    let user = outline.assignments[at].name.bytes;
                    match global(user, db).map(|it| it.flavor) {
                        Some(Flavor::Recursive) => self.expansions(user, known),
                        _ => 1,
                    }
                }
                Owner::Condition | Owner::Line => 1,
            };
            if count >= SEVERAL {
                break;
            }
        }
        known.insert(name, count);
        count
    }
}
