//! Pattern rules and recipes in the output of `-p`.

use std::fmt::{self, Write};

use crate::db::{Database, Edge, PatternRule, Recipe};
use crate::syntax::lines::Lines;
use crate::text::{Location, show};

/// What follows a rule's colon, with a space before each word.
pub(super) fn describe_prerequisites(all: &[(&[u8], Edge)]) -> String {
    let (mut ordinary, mut order_only) = (String::new(), String::new());
    for (name, edge) in all {
        let part = if edge.contains(Edge::ORDER_ONLY) { &mut order_only } else { &mut ordinary };
        let wait = if edge.contains(Edge::WAITS) { ".WAIT " } else { "" };
        *part += &format!(" {wait}{}", show(name));
    }
    if order_only.is_empty() { ordinary } else { format!("{ordinary} |{order_only}") }
}

pub fn describe_rule(db: &Database, rule: &PatternRule) -> String {
    let targets: Vec<_> = rule.targets.iter().map(|target| target.text()).collect();
    let mut prerequisites: Vec<_> = rule.listed().iter().map(|it| (it.0.text(), it.1)).collect();
    prerequisites.extend(rule.deferred().map(|text| (text, Edge::empty())));
    prerequisites.extend(&db.rules.extra_prerequisites);
    let colons = if rule.is_terminal { "::" } else { ":" };
    format!("{}{colons}{}", show(&targets.join(&b' ')), describe_prerequisites(&prerequisites))
}

pub(super) fn describe_location(Location { file, line }: Location) -> String {
    format!("from '{}', line {line}", show(file.name()))
}

pub(super) fn write_recipe(out: &mut String, recipe: &Recipe, prefix: u8) -> fmt::Result {
    let origin = recipe.location.map_or("built-in".to_owned(), describe_location);
    writeln!(out, "#  recipe to execute ({origin}):")?;
    Lines::new(recipe.text)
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
