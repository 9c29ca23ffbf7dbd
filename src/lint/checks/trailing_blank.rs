//! A value that ends in a blank, and so cuts the path that it is part of in two.

use bstr::ByteSlice;

use crate::db::{Origin, Variable};
use crate::lint::finding::{Finding, Kind};
use crate::lint::makefiles::{Makefiles, Owner, Use};
use crate::report::unicode;
use crate::syntax::assignment::Operator;
use crate::text::{is_blank, trim, words};
use crate::written::outline::{Assignment, Style};
use crate::written::references::masked;
use crate::written::values::{global, spell_out};

pub fn check(makefiles: &Makefiles) -> Vec<Finding> {
    let assignments = makefiles.outline.assignments.iter();
    let ends_in_blank = |it: &&Assignment| {
        it.style != Style::Define
            && it.operator != Operator::Shell
            && it.value.bytes.last().is_some_and(|&byte| is_blank(byte))
    };
    assignments.filter(ends_in_blank).filter_map(|it| examine(it, makefiles)).collect()
}

fn examine(assignment: &Assignment, makefiles: &Makefiles) -> Option<Finding> {
    let (name, written) = (assignment.name.bytes, assignment.value.bytes);
    let value = spell_out(written, makefiles.db)?;
    let value = trim(&value);
    // A list, or a command that is meant to stand before another word.
    let is_path = words(&masked(value, b'$')).count() == 1 && !value.starts_with(b"@");
    if !is_path || written.trim_ascii_end().ends_with(b"\\") {
        return None;
    }
    let is_cut = |it: &&Use| !makefiles.is_inert(it) && continues_path(it, value);
    let direct = makefiles.uses_of(name).iter();
    let through_others = direct.clone().filter_map(|it| match it.owner {
        Owner::Assignment(at) if it.after().is_empty() => {
            Some(makefiles.outline.assignments[at].name.bytes)
        }
        _ => None,
    });
    let indirect =
        through_others.filter(|it| !is_mended(it, makefiles)).flat_map(|it| makefiles.uses_of(it));
    let cut = direct.chain(indirect).find(is_cut).filter(|_| !is_mended(name, makefiles))?;
    let rest = cut.after().split(|byte| b" \t\n,;".contains(byte)).next()?;
    let path = unicode(&[cut.place().bytes, rest].concat());
    let message = format!("{} ends in a blank, which becomes part of {path}", unicode(name));
    let end = assignment.value.from(written.len());
    let mut finding = end.finding(Kind::TrailingBlank, name, message, String::new());
    finding.fix = match finding.source.ends_with([' ', '\t']) && !finding.source.contains('#') {
        true => "remove the blanks at the end of the line".into(),
        false => "move the comment to a line of its own, and leave no blank after the value".into(),
    };
    Some(finding)
}

/// Whether a later assignment takes the blank off, or adds a word behind it.
fn is_mended(name: &[u8], makefiles: &Makefiles) -> bool {
    let is_stripped = |it: &Assignment| it.value.bytes.contains_str([b"strip $(", name].concat());
    let has_no_blank = |it: &Variable| {
        it.origin == Origin::Makefile && !it.value().last().is_some_and(|&it| is_blank(it))
    };
    let last = makefiles.assignments_to(name).next_back();
    let is_extended = global(name, makefiles.db).is_some_and(has_no_blank)
        && last.is_some_and(|it| it.operator == Operator::Append);
    is_extended || makefiles.assignments_to(name).any(is_stripped)
}

fn continues_path(it: &Use, value: &[u8]) -> bool {
    match it.after() {
        // The slashes of `sed s/a/b/` make no path.
        [b'/', ..] => ![" s/", "'s/", "\"s/"].iter().any(|start| it.before().contains_str(start)),
        [b'.' | b'-' | b'_', next, ..] => {
            (next.is_ascii_alphanumeric() || *next == b'$') && !value.starts_with(b"-")
        }
        [b'"' | b'\'', ..] => {
            let quoted = it.before().strip_suffix(&it.after()[..1]);
            value.contains(&b'/') && quoted.is_some_and(|it| !it.ends_with(b"echo "))
        }
        [b',', ..] => value.ends_with(b"/") && it.before().trim_ascii_end().ends_with(b"addprefix"),
        [next, ..] => {
            value.ends_with(b"/") && (next.is_ascii_alphanumeric() || b"$%*".contains(next))
        }
        [] => false,
    }
}
