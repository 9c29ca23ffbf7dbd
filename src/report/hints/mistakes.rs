//! Hints for errors in what a makefile says.

use bstr::ByteSlice;

use super::hint::{Excerpt, Hint};
use super::source::{Passage, marked, opens_define};
use super::{chain, separator};
use crate::db::Database;
use crate::error::{Fatal, Frame, Problem};
use crate::report::printable;
use crate::syntax::closer_of;
use crate::text::{split_word, trim};

pub fn explain(fatal: &Fatal, db: &Database) -> Hint {
    if let Problem::SelfReference(name) = &fatal.problem {
        return self_reference(&name.0, &fatal.trail, db);
    }
    let passage = culprit(fatal, db);
    let mut hint = passage.map(|it| point_out(&fatal.problem, &it, db)).unwrap_or_default();
    hint.notes.extend(chain::describe(&fatal.trail, db));
    hint
}

/// The text that is at fault, which need not be at the place that the message gives.
fn culprit(fatal: &Fatal, db: &Database) -> Option<Passage> {
    match (fatal.trail.first(), &fatal.problem) {
        (Some(frame), Problem::MissingEndif) => Passage::of(frame, db),
        // These errors are noticed only after the reader has moved on to a later line.
        (Some(Frame::Line(_)) | None, _) => Passage::at(fatal.location?, db),
        (
            Some(Frame::Evaluated(_)),
            Problem::MissingEndef
            | Problem::MixedColons(_)
            | Problem::MixedImplicitAndNormal
            | Problem::MixedImplicitAndStatic
            | Problem::GroupWithoutRecipe
            | Problem::RuleAfterReading,
        ) => Passage::at(fatal.location?, db),
        (Some(frame), _) => Passage::of(frame, db),
    }
}

fn point_out(problem: &Problem, passage: &Passage, db: &Database) -> Hint {
    let whole = passage.whole();
    let call_of = |function: &[u8]| passage.reference_to(function).unwrap_or(passage.whole());
    match problem {
        Problem::MissingSeparator | Problem::SpacesForTab => separator::explain(passage, db),
        Problem::MultipleTargetPatterns | Problem::TargetPatternWithoutStem => {
            separator::wrong_indentation(passage, db).unwrap_or_else(|| {
                let advice = "a second ':' makes a static pattern rule; in a name, write '\\:'";
                marked(passage, whole, "").advise(advice)
            })
        }
        Problem::NoSpaceAfterIfeq => {
            let bracket = passage.text.find_byteset("(\"'").map_or(whole, |at| at..at + 1);
            marked(passage, bracket, "put a space before this")
        }
        Problem::RecipeBeforeTarget => marked(passage, 0..1, "this starts a recipe line").advise(
            "no rule is open here (an assignment or an include ends one); \
             indent other lines with spaces",
        ),
        Problem::InvalidConditional => marked(passage, whole, "")
            .advise("write 'ifeq (A,B)', 'ifneq (A,B)', 'ifdef NAME' or 'ifndef NAME'"),
        Problem::Extraneous(_) => marked(passage, whole, "no conditional is open here"),
        Problem::MissingEndif => marked(passage, whole, "opened here, and never closed")
            .advise("add 'endif' where the conditional ends"),
        Problem::MissingEndef if passage.text.lines().next().is_some_and(opens_define) => {
            unclosed_define(passage, db)
        }
        Problem::UnterminatedReference | Problem::UnterminatedCall { .. } => {
            unclosed_reference(passage).unwrap_or_else(|| marked(passage, whole, ""))
        }
        Problem::Raised(_) => marked(passage, call_of(b"error"), ""),
        Problem::TooFewArguments { function, .. } => {
            marked(passage, call_of(&function.0), "").advise("arguments are separated by commas")
        }
        _ => marked(passage, whole, ""),
    }
}

fn unclosed_define(passage: &Passage, db: &Database) -> Hint {
    let mut hint = marked(passage, passage.whole(), "opened here, and never closed");
    let indented = passage.location.and_then(|location| {
        let rest = Passage::rest_of_file(location, db)?;
        let at = rest.text.find([&[b'\n', db.recipe_prefix()][..], b"endef"].concat())?;
        Some(rest.excerpt(at + 1..at + 2, "this makes 'endef' part of the value"))
    });
    match indented {
        Some(excerpt) => hint.excerpts.push(excerpt),
        None => hint = hint.advise("add 'endef', on a line of its own, where the value ends"),
    }
    hint
}

fn unclosed_reference(passage: &Passage) -> Option<Hint> {
    let is_escaped = |at: usize| passage.text[..at].ends_with(b"$");
    let open = passage.references().filter(|it| passage.end_of_reference(it.start).is_none());
    let opening = open.min_by_key(|it| is_escaped(it.start))?;
    let closer = char::from(closer_of(passage.text[opening.end - 1])?);
    let name = split_word(&passage.text[opening.end..]).0;
    let advice = match name.find_byteset(")}").map(|at| char::from(name[at])) {
        Some(other) if other != closer => format!("close it with '{closer}', not '{other}'"),
        _ => format!("add the missing '{closer}'; for a plain '$', write '$$'"),
    };
    Some(marked(passage, opening, "opened here, and never closed").advise(advice))
}

/// The trail leads from the last variable of the loop back to the first, which is `name`.
fn self_reference(name: &[u8], trail: &[Frame], db: &Database) -> Hint {
    const MOST_EXCERPTS: usize = 6;
    let name_of = |frame: &Frame| match frame {
        Frame::Variable { name, .. } => Some(*name),
        _ => None,
    };
    let first = trail.iter().position(|frame| name_of(frame) == Some(name)).unwrap_or(0);
    let members: Vec<_> =
        trail.iter().take(first + 1).rev().filter_map(|it| Some((it, name_of(it)?))).collect();
    let successors = members.iter().skip(1).map(|member| member.1).chain([name]);
    let excerpt = |(&(frame, from), to): (&(&Frame, &[u8]), &[u8])| -> Option<Excerpt> {
        let passage = Passage::of(frame, db)?;
        let object = if from == to { "itself".to_owned() } else { printable(to) };
        let label = format!("{} refers to {object}", printable(from));
        Some(passage.excerpt(passage.reference_to(to).unwrap_or(passage.whole()), label))
    };
    let excerpts = members.iter().zip(successors).take(MOST_EXCERPTS).filter_map(excerpt).collect();

    let mut names: Vec<_> = members.iter().map(|member| printable(member.1)).collect();
    if names.len() > 2 * MOST_EXCERPTS {
        names.splice(MOST_EXCERPTS..names.len() - MOST_EXCERPTS, ["...".to_owned()]);
    }
    let name = printable(trim(name));
    let the_loop = format!("the loop is {} -> {name}", names.join(" -> "));
    let mut notes = Vec::from_iter((names.len() > 1).then_some(the_loop));
    notes.extend(chain::describe(trail.get(first..).unwrap_or_default(), db));
    Hint { excerpts, notes, advice: None }.advise(match members.len() {
        1 => format!(
            "to add to it, write '{name} += ...'; to use its earlier value, assign with ':='"
        ),
        _ => "assign one of them with ':=', which expands the value at once".to_owned(),
    })
}
