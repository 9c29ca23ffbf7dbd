//! A variable that is set only after a rule has used it for its prerequisites.

use crate::db::Origin;
use crate::lint::early_uses::EarlyUses;
use crate::lint::finding::{Finding, Kind};
use crate::lint::makefiles::Makefiles;
use crate::report::{printable, unicode};
use crate::text::path::split_directory;
use crate::text::{Location, trim};
use crate::written::outline::{Rule, Style};
use crate::written::source::Text;
use crate::written::values::{global, spell_out};

pub fn check(makefiles: &Makefiles, early: &EarlyUses) -> Vec<Finding> {
    early.found.iter().filter_map(|(at, name)| examine(*at, name, makefiles)).collect()
}

fn examine(at: Location, name: &[u8], makefiles: &Makefiles) -> Option<Finding> {
    let Makefiles { db, outline, .. } = makefiles;
    let index = makefiles.rule_at(Some(at))?;
    let rule = &outline.rules[index];
    let variable = global(name, db).filter(|it| it.origin == Origin::Makefile)?;
    let first = makefiles.assignments_to(name).find(|it| it.style != Style::ForTargets)?;
    let is_beside = std::ptr::eq(first.name.source, rule.header.source);
    let is_same = |other: &Rule| trim(other.header.bytes) == trim(rule.header.bytes);
    // An assignment above the rule was in a branch that was not taken, so the later one only reuses the name.
    if is_beside && first.name.line() < rule.header.line()
        || makefiles.bound.contains(name)
        || trim(&spell_out(variable.value(), db)?).is_empty()
        || outline.rules[index + 1..].iter().any(is_same)
    {
        return None;
    }
    let (text, line) = (unicode(name), first.name.line());
    let file = |it: Text| printable(split_directory(&it.source.path).1);
    let place =
        if is_beside { format!("line {line}") } else { format!("{}:{line}", file(first.name)) };
    let message = format!("{text} is set only later, at {place}, so it is empty in this rule");
    let fix = format!("set {text} above the rule");
    Some(rule.header.finding(Kind::LateVariable, name, message, fix))
}
