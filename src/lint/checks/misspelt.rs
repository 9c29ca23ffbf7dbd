//! A variable that is used and never set, or set and never used, beside one with almost its name.

use bstr::ByteSlice;

use super::slips::{Slip, slip};
use crate::db::{Modes, Origin};
use crate::lint::conventions::{is_hook, read_by_built_in_rules};
use crate::lint::finding::{Finding, Kind};
use crate::lint::makefiles::{Makefiles, Owner, Use};
use crate::report::unicode;
use crate::syntax::assignment::Operator;
use crate::text::{HashMap, hash};
use crate::written::references::Form;
use crate::written::source::Source;

pub fn check(makefiles: &Makefiles) -> Vec<Finding> {
    let db = makefiles.db;
    let globals = db.variables.globals().map(|id| &db.variables[id]);
    let defined =
        globals.filter(|it| !it.origin.is_environment() && it.origin != Origin::Automatic);
    let written = makefiles.assigned.keys().copied().filter(|name| !name.contains(&b'$'));
    let set = NearNames::new(defined.map(|it| db.spelling(it.name)).chain(written));
    let used = NearNames::new(makefiles.uses.keys().copied().chain(read_by_built_in_rules()));
    let unset = makefiles.uses.keys().flat_map(|name| never_set(name, &set, makefiles));
    let unused = makefiles.assigned.keys().filter_map(|name| never_used(name, &used, makefiles));
    unset.chain(unused).collect()
}

fn never_set(name: &[u8], set: &NearNames, makefiles: &Makefiles) -> Vec<Finding> {
    if makefiles.is_set(name) || makefiles.bound.contains(name) || is_hook(name) {
        return Vec::new();
    }
    let uses = makefiles.uses_of(name);
    let is_meant = |&(slip, near): &(Slip, &[u8])| {
        let is_written = makefiles.assigned.contains_key(near);
        let is_orphan = is_written && is_unused(near, makefiles);
        // A name that is tested, or that adds to the other, is left for the user to set.
        let is_optional = || {
            makefiles.named.contains(name)
                || uses.iter().any(|it| is_tested(it) || is_part_of(near, it, makefiles))
        };
        match slip {
            Slip::Typing => true,
            Slip::Variant => {
                (is_written || is_hook(near) && name.len() > 3)
                    && !is_optional()
                    && (is_orphan || uses.len() <= 2)
            }
            Slip::Sibling => is_orphan && !is_hook(near) && !is_optional(),
        }
    };
    let Some((_, near)) = set.near(name).filter(is_meant).min() else { return Vec::new() };
    let (wrong, right) = (unicode(name), unicode(near));
    let finding = |it: &Use| {
        let message = format!("{wrong} is never set, so it is empty, but {right} is set");
        let written = it.place().bytes;
        let fix = match it.reference.form {
            Form::Named => format!("write {}", unicode(&written.replacen(name, near, 1))),
            _ => format!("call {right}"),
        };
        it.place().finding(Kind::MisspeltVariable, name, message, fix)
    };
    uses.iter().filter(|it| !makefiles.is_inert(it)).map(finding).collect()
}

fn never_used(name: &[u8], used: &NearNames, makefiles: &Makefiles) -> Option<Finding> {
    let is_exported = makefiles.assignments_to(name).any(|it| it.is_exported);
    if is_exported || is_hook(name) || !is_unused(name, makefiles) {
        return None;
    }
    let first = makefiles.assignments_to(name).next()?;
    let is_meant = |&(slip, near): &(Slip, &[u8])| match slip {
        // If the similar name is never set, `never_set` reports its use instead.
        Slip::Typing => is_hook(near) || makefiles.is_set(near),
        _ if makefiles.db.is(Modes::EXPORT_ALL) => false,
        Slip::Variant if !makefiles.assigned.contains_key(near) => {
            read_by_built_in_rules().any(|it| it == near)
        }
        // Adding to a variable that has no other assignment.
        Slip::Variant => first.operator == Operator::Append && makefiles.assigned[name].len() == 1,
        Slip::Sibling => false,
    };
    let near = unicode(used.near(name).filter(is_meant).min()?.1);
    let message = format!("{} is set and never used, but {near} is used", unicode(name));
    Some(first.name.finding(Kind::MisspeltVariable, name, message, format!("set {near}")))
}

fn is_unused(name: &[u8], makefiles: &Makefiles) -> bool {
    let may_be_it = |&(start, end): &(&[u8], &[u8])| {
        start.len() + end.len() > 0 && name.starts_with(start) && name.ends_with(end)
    };
    makefiles.uses_of(name).is_empty()
        && !makefiles.named.contains(name)
        && !makefiles.verbatim.contains(name)
        && !makefiles.computed.iter().any(may_be_it)
}

fn is_tested(it: &Use) -> bool {
    let before = it.before().trim_ascii_end();
    it.owner == Owner::Condition || ["(if", "(or", "(and"].iter().any(|it| before.ends_with_str(it))
}

/// Whether a use is in the value of `other`, or right beside a use of it.
fn is_part_of(other: &[u8], it: &Use, makefiles: &Makefiles) -> bool {
    let reference = [b"$(", other, b")"].concat();
    matches!(it.owner, Owner::Assignment(at) if makefiles.outline.assignments[at].name.bytes == other)
        || it.before().trim_ascii_end().ends_with(&reference)
        || it.after().trim_ascii_start().starts_with(&reference)
}

/// Drops the findings about names that are both set and used somewhere in the makefiles of all
/// makes. `NAME=` counts even in a recipe, which may pass it to a make, and in a comment.
pub fn acquit_known_names(findings: &mut Vec<Finding>, sources: impl Iterator<Item = Source>) {
    let doubted = findings.iter().filter(|it| it.kind == Kind::MisspeltVariable);
    let mut seen: HashMap<_, _> = doubted.map(|it| (it.subject.clone(), Seen::default())).collect();
    let is_needed = !seen.is_empty();
    for source in sources.take_while(|_| is_needed) {
        let text = source.text().bytes;
        for (name, seen) in &mut seen {
            text.find_iter(name).for_each(|at| seen.note(&text[..at], &text[at + name.len()..]));
        }
    }
    seen.retain(|_, it| it.is_set && it.is_used);
    findings.retain(|it| it.kind != Kind::MisspeltVariable || !seen.contains_key(&it.subject));
}

#[derive(Default)]
struct Seen {
    is_set: bool,
    is_used: bool,
}

impl Seen {
    fn note(&mut self, before: &[u8], after: &[u8]) {
        let is_of_name =
            |byte: Option<&u8>| byte.is_some_and(|&it| it.is_ascii_alphanumeric() || it == b'_');
        if is_of_name(before.last()) || is_of_name(after.first()) {
            return;
        }
        let is_reference = ["$(", "${", "$", "call "].iter().any(|it| before.ends_with_str(it));
        let next = after.trim_start_with(|it| it == ' ' || it == '\t');
        self.is_used |= is_reference;
        self.is_set |=
            !is_reference && Operator::starting(next).is_some() || before.ends_with(b"define ");
    }
}

/// Finds the names that are one slip away from another, without comparing it with them all.
struct NearNames<'a>(HashMap<u64, Vec<&'a [u8]>>);

impl<'a> NearNames<'a> {
    fn new(names: impl Iterator<Item = &'a [u8]>) -> Self {
        let mut index = HashMap::<_, Vec<_>>::default();
        names.for_each(|name| keys(name).for_each(|key| index.entry(key).or_default().push(name)));
        Self(index)
    }

    fn near(&self, name: &[u8]) -> impl Iterator<Item = (Slip, &'a [u8])> {
        let candidates = keys(name).filter_map(|key| self.0.get(&key)).flatten();
        candidates.filter_map(move |&other| Some((slip(name, other)?, other)))
    }
}

/// Two names that are one slip apart are the same once each has lost at most one letter.
fn keys(name: &[u8]) -> impl Iterator<Item = u64> + use<> {
    const LONGEST: usize = 64;
    let count = if name.len() <= LONGEST { name.len() + 1 } else { 0 };
    let name = name.to_ascii_lowercase();
    (0..count).map(move |at| hash(&[&name[..at], name.get(at + 1..).unwrap_or(&[])].concat()))
}
