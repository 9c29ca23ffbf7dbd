//! Pattern rules and recipes in the output of `-p`.

use std::fmt::{self, Write};

use crate::db::{Database, Edge, PatternPrerequisites, PatternRule, Recipe};
use crate::syntax::lines::Lines;
use crate::text::{Location, show};

/// What follows a rule's colon, with a space before each word.
pub(super) fn describe_prerequisites<'a>(
    all: impl Iterator<Item = (&'a [u8], Edge)> + Clone,
) -> String {
    let part = |order_only: bool| -> String {
        let word = |(name, edge): (&[u8], Edge)| {
            format!(" {}{}", if edge.contains(Edge::WAITS) { ".WAIT " } else { "" }, show(name))
        };
        all.clone()
            .filter(|(_, edge)| edge.contains(Edge::ORDER_ONLY) == order_only)
            .map(word)
            .collect()
    };
    match (part(false), part(true)) {
        (ordinary, order_only) if order_only.is_empty() => ordinary,
        (ordinary, order_only) => format!("{ordinary} |{order_only}"),
    }
}

pub fn describe_rule(db: &Database, rule: &PatternRule) -> String {
    let targets: Vec<_> = rule.targets.iter().map(|target| target.text()).collect();
    let mut prerequisites: Vec<_> = match &rule.prerequisites {
        PatternPrerequisites::Listed(listed) => {
            listed.iter().map(|(name, edge)| (name.text(), *edge)).collect()
        }
        PatternPrerequisites::Deferred(text) => vec![(*text, Edge::empty())],
    };
    prerequisites.extend(&db.rules.extra_prerequisites);
    let colons = if rule.is_terminal { "::" } else { ":" };
    format!(
        "{}{colons}{}",
        show(&targets.join(&b' ')),
        describe_prerequisites(prerequisites.into_iter())
    )
}

pub(super) fn write_recipe(out: &mut String, recipe: &Recipe, prefix: u8) -> fmt::Result {
    match recipe.location {
        Some(Location { file, line }) => {
            writeln!(out, "#  recipe to execute (from '{}', line {line}):", show(file.name()))?;
        }
        None => writeln!(out, "#  recipe to execute (built-in):")?,
    }
    Lines::new(&recipe.text)
        .try_for_each(|line| writeln!(out, "{}{}", show(&[prefix]), show(line.text)))
}

pub(super) fn write_all(out: &mut String, db: &Database) -> fmt::Result {
    writeln!(out, "\n# Implicit Rules")?;
    let (mut count, mut terminal) = (0, 0);
    for (_, rule) in db.rules.iter() {
        writeln!(out, "\n{}", describe_rule(db, rule))?;
        rule.recipe.iter().try_for_each(|recipe| write_recipe(out, recipe, db.recipe_prefix()))?;
        (count, terminal) = (count + 1, terminal + u32::from(rule.is_terminal));
    }
    if count == 0 {
        return writeln!(out, "\n# No implicit rules.\n");
    }
    let share = f64::from(terminal) / f64::from(count) * 100.0;
    writeln!(out, "\n# {count} implicit rules, {terminal} ({share:.1}%) terminal.")
}
