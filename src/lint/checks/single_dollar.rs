//! A `$` that make expands, although it was meant for the shell or lacks its brackets.

use bstr::ByteSlice;

use crate::lint::finding::{Finding, Kind};
use crate::lint::makefiles::{Makefiles, Owner, Use};
use crate::report::unicode;
use crate::shell::name_length;
use crate::text::{is_among, split_word};
use crate::tools::utilities::is_often_substituted;
use crate::written::references::Form;
use crate::written::values::global;

pub fn check(makefiles: &Makefiles) -> Vec<Finding> {
    let mut findings = Vec::new();
    for (&name, uses) in &makefiles.uses {
        let is_set = makefiles.is_set(name);
        let examine = |it: &Use| match it.reference.form {
            _ if makefiles.is_inert(it) => None,
            Form::Short if name[0].is_ascii_digit() => field_of_awk(it),
            Form::Short => letter(it, makefiles),
            Form::Named if !is_set => bracketed(it, makefiles),
            _ => None,
        };
        findings.extend(uses.iter().filter_map(examine));
    }
    findings
}

/// `$file`, which is `$(f)ile`.
fn letter(it: &Use, makefiles: &Makefiles) -> Option<Finding> {
    let rest = &it.text.bytes[it.reference.span.start + 1..];
    let word = &rest[..name_length(rest)];
    let is_of_shell = !word.is_empty() && is_set_by_shell(word, it);
    let is_letter_known = makefiles.is_set(it.name) || is_bound(it, makefiles);
    let is_mistake = match word.len() {
        0 | 1 => is_of_shell && !is_letter_known,
        _ => is_of_shell || !is_letter_known && !makefiles.named.contains(it.name),
    };
    if !is_mistake {
        return None;
    }
    let (written, name) = (&it.place().bytes[..1], unicode(word));
    let is_of_make = makefiles.assigned.contains_key(word)
        || global(word, makefiles.db).is_some_and(|it| !it.origin.is_environment());
    let message = match name.split_at(1) {
        (_, "") => format!("make expands ${name} to nothing before the shell sees it"),
        (letter, rest) => format!("make reads ${name} as $({letter}) followed by '{rest}'"),
    };
    let fix = match it.owner {
        _ if is_of_make && !is_of_shell => format!("write $({name})"),
        Owner::Recipe(_) => format!("write $${name}"),
        _ if is_of_shell => format!("write $${name}"),
        _ => format!("write $${name} to keep the '$', or $({name}) for a variable of make"),
    };
    Some(it.place().finding(Kind::SingleDollar, &[written, word].concat(), message, fix))
}

/// `${file}` in a loop of the shell, or `$(date +%s)`.
fn bracketed(it: &Use, makefiles: &Makefiles) -> Option<Finding> {
    let written = it.place().bytes;
    let (program, arguments) = split_word(it.name);
    let is_command = is_often_substituted(program)
        && written[1] == b'('
        && (!arguments.is_empty() || is_among("pwd whoami nproc", program));
    if is_bound(it, makefiles) || !is_command && !is_set_by_shell(it.name, it) {
        return None;
    }
    let text = unicode(written);
    let message = format!("{text} is a variable of make that is not set, so it is empty");
    let fix = match it.owner {
        _ if !is_command => format!("write $${{{}}}", unicode(it.name)),
        Owner::Recipe(_) => format!("write ${text}"),
        _ => format!("write $(shell {}", unicode(&written[2..])),
    };
    Some(it.place().finding(Kind::SingleDollar, written, message, fix))
}

/// `$1` has a value only under `$(call)`, and so none in a rule's own recipe.
fn field_of_awk(it: &Use) -> Option<Finding> {
    let script = it.before().rsplit_once_str("awk")?.1;
    let is_quoted = script.find_iter("'").count() % 2 == 1;
    (is_quoted && matches!(it.owner, Owner::Recipe(_))).then(|| {
        let text = unicode(it.place().bytes);
        let message = format!("make expands {text} to nothing before awk sees it");
        it.place().finding(Kind::SingleDollar, it.place().bytes, message, format!("write ${text}"))
    })
}

/// Whether a `$(foreach)` or a `$(let)` may give the variable a value here.
fn is_bound(it: &Use, makefiles: &Makefiles) -> bool {
    let is_in_loop = || it.before().contains_str("foreach") || it.before().contains_str("(let");
    makefiles.bound.contains(it.name) && (matches!(it.owner, Owner::Assignment(_)) || is_in_loop())
}

/// Whether an earlier command on the line sets `name`, by `for`, `read` or an assignment.
fn is_set_by_shell(name: &[u8], it: &Use) -> bool {
    const FARTHEST: usize = 4096;
    let before = &it.before()[it.before().len().saturating_sub(FARTHEST)..];
    let Some(end) = before.rfind_byteset(";&") else { return false };
    before[..end].split(|byte| b";&|(".contains(byte)).any(|command| {
        let words = command.split(|byte| b" \t\n\\@".contains(byte));
        let is_filler =
            |word: &&[u8]| word.is_empty() || is_among("do then else while { export IFS=", word);
        let mut words = words.skip_while(is_filler).filter(|word| !word.is_empty());
        match words.next() {
            Some(b"for") => words.next() == Some(name),
            Some(b"read") => words.any(|word| word == name),
            // `NAME=$(NAME)` hands a variable of make to the shell.
            Some(word) => word.strip_prefix(name).is_some_and(|rest| {
                rest.starts_with(b"=") && !before.contains_str([b"(", name, b")"].concat())
            }),
            None => false,
        }
    })
}
