//! The texts that are recipes: those of rules, of templates for `$(eval)`, and canned ones.

use bstr::ByteSlice;

use crate::db::Modes;
use crate::lint::makefiles::{Makefiles, Owner, Use};
use crate::syntax::assignment::Operator;
use crate::syntax::recipe::split_prefixes;
use crate::written::outline::{Assignment, Outline, Style, lines};
use crate::written::source::Text;
use crate::written::values::spell_out;

/// Each recipe has one text for each shell that it starts.
pub fn as_written<'a>(makefiles: &Makefiles<'a>) -> Vec<Vec<Text<'a>>> {
    let Makefiles { db, outline, .. } = makefiles;
    // `$(SHELL)` may be the interpreter of another language.
    if spell_out(b"$(SHELL)", db).is_some_and(|it| !it.is_empty() && !it.contains_str("sh")) {
        return Vec::new();
    }
    let mut recipes: Vec<_> = outline.rules.iter().map(|rule| rule.recipe.clone()).collect();
    let mut templates = Outline::default();
    let is_whole =
        |it: &&Assignment| it.style != Style::ForTargets && it.operator != Operator::Append;
    for assignment in outline.assignments.iter().filter(is_whole) {
        let uses = makefiles.uses_of(assignment.name.bytes);
        if uses.iter().any(|it| is_command(it, makefiles, 0)) {
            // `MAKE = make` is still used as `$(MAKE)`.
            recipes.extend(
                (assignment.name.bytes != b"MAKE").then(|| lines(assignment.value).collect()),
            );
        } else if assignment.style == Style::Define && uses.iter().any(is_evaluated) {
            templates.add(assignment.value);
        }
    }
    recipes.extend(templates.rules.into_iter().map(|rule| rule.recipe));
    recipes.retain(|lines| !lines.is_empty());
    if db.is(Modes::ONE_SHELL) {
        recipes =
            recipes.iter().flat_map(|lines| as_one_script(lines)).map(|it| vec![it]).collect();
    }
    recipes
}

/// Whether the reference is the first word on a line of a recipe.
fn is_command(it: &Use, makefiles: &Makefiles, depth: usize) -> bool {
    const DEEPEST: usize = 2;
    const MOST_CALLERS: usize = 8;
    let starts_line = it.before().iter().all(|byte| b" \t@-+".contains(byte));
    starts_line
        && match it.owner {
            Owner::Recipe(_) => true,
            Owner::Assignment(index) if depth < DEEPEST => {
                let callers = makefiles.uses_of(makefiles.outline.assignments[index].name.bytes);
                callers.iter().take(MOST_CALLERS).any(|it| is_command(it, makefiles, depth + 1))
            }
            _ => false,
        }
}

fn is_evaluated(it: &Use) -> bool {
    it.before().trim_ascii_end().ends_with(b"eval")
}

/// The text from the first line to the last, for `.ONESHELL`. Conditionals in between read as unknown commands.
fn as_one_script<'a>(lines: &[Text<'a>]) -> Option<Text<'a>> {
    let last = lines.last()?;
    Some(lines.first()?.until(last.from(last.bytes.len())))
}

/// The lines after which their recipe starts another shell.
pub fn followed_lines<'a>(recipes: &[Vec<Text<'a>>]) -> impl Iterator<Item = Text<'a>> {
    recipes.iter().flat_map(|it| &it[..it.iter().rposition(has_command).unwrap_or(0)]).copied()
}

/// Whether a line has more than a comment.
fn has_command(line: &Text) -> bool {
    !matches!(split_prefixes(line.bytes).1, [] | [b'#', ..])
}
