//! Variables in the output of `-p`.

use std::fmt::{self, Write};

use bstr::ByteSlice;

use super::rules::describe_location;
use crate::db::{Database, Flavor, Origin, Variable, VariableFlags, VariableListing};
use crate::text::{is_space, show};

pub fn write_one(out: &mut String, db: &Database, it: &Variable, prefix: &str) -> fmt::Result {
    let origin = match it.origin {
        Origin::Makefile => "makefile",
        Origin::EnvironmentOverride => "environment under -e",
        Origin::Override => "'override' directive",
        origin => origin.name(),
    };
    let private = if it.is(VariableFlags::PRIVATE) { " private" } else { "" };
    let place = it.location.map(|at| format!(" ({})", describe_location(at)));
    write!(out, "# {origin}{private}{}", place.unwrap_or_default())?;

    let (name, value) = (show(db.spelling(it.name)), show(it.value()));
    let operator = match it.flavor {
        Flavor::Recursive if it.value().contains(&b'\n') => {
            return writeln!(out, "\n{prefix}define {name}\n{value}\nendef");
        }
        Flavor::Recursive if it.is(VariableFlags::APPENDS) => "+=",
        Flavor::Recursive => "=",
        Flavor::Simple => ":=",
    };
    write!(out, "\n{prefix}{name} {operator} ")?;
    if !it.value().is_empty() && it.value().iter().all(|&byte| is_space(byte)) {
        return writeln!(out, "$(subst ,,{value})");
    }
    let escaped = it.value().replace("$", "$$");
    writeln!(out, "{}", if it.flavor == Flavor::Simple { show(&escaped) } else { value })
}

pub(super) fn write_globals(out: &mut String, db: &Database) -> fmt::Result {
    writeln!(out, "\n# Variables\n")?;
    let mut listing = VariableListing::default();
    listing.catch_up(&db.variables, &db.vocabulary.variables);
    listing.ids().try_for_each(|id| write_one(out, db, &db.variables[id], ""))?;
    // rmake has no such table, but scripts look for this heading to find the end of the section.
    writeln!(out, "# variable set hash-table stats:")
}

pub(super) fn write_pattern_specific(out: &mut String, db: &Database) -> fmt::Result {
    writeln!(out, "\n# Pattern-specific Variable Values")?;
    let variables = db.pattern_variables.sorted();
    for variable in &variables {
        writeln!(out, "\n{} :", show(variable.pattern.text()))?;
        let mut shown = Variable::empty(variable.name);
        shown.set_value(variable.value);
        shown.flags.set(VariableFlags::PRIVATE, variable.private);
        (shown.origin, shown.location) = (variable.origin, variable.location);
        // GNU Make shows every pattern-specific variable with `:=`, unless its value came from the
        // command line or from `-e`.
        let imposed = db.variables.global(variable.name).filter(|_| variable.origin.is_imposed());
        shown.flavor = imposed.map_or(Flavor::Simple, |global| global.flavor);
        write_one(out, db, &shown, "# ")?;
    }
    match variables.len() {
        0 => writeln!(out, "\n# No pattern-specific variable values.\n"),
        count => writeln!(out, "\n# {count} pattern-specific variable values"),
    }
}
