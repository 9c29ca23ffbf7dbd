//! Variables in the output of `-p`.

use std::fmt::{self, Write};

use bstr::ByteSlice;

use super::rules::describe_location;
use crate::db::{Database, Flavor, Origin, VarId, VariableFlags, VariableListing};
use crate::text::{Location, is_space, show, table_order};

/// What is shown of a variable.
struct ShownVariable<'a> {
    name: &'a [u8],
    value: &'a [u8],
    flavor: Flavor,
    origin: Origin,
    location: Option<Location>,
    flags: VariableFlags,
}

impl ShownVariable<'_> {
    fn write(&self, out: &mut String, prefix: &str) -> fmt::Result {
        let origin = match self.origin {
            Origin::Makefile => "makefile",
            Origin::EnvironmentOverride => "environment under -e",
            Origin::Override => "'override' directive",
            origin => origin.name(),
        };
        let private = if self.flags.contains(VariableFlags::PRIVATE) { " private" } else { "" };
        let place = self.location.map(|at| format!(" ({})", describe_location(at)));
        write!(out, "# {origin}{private}{}", place.unwrap_or_default())?;
        let (name, value) = (show(self.name), show(self.value));
        let operator = match self.flavor {
            Flavor::Recursive if self.value.contains(&b'\n') => {
                return writeln!(out, "\n{prefix}define {name}\n{value}\nendef");
            }
            Flavor::Recursive if self.flags.contains(VariableFlags::APPENDS) => "+=",
            Flavor::Recursive => "=",
            Flavor::Simple => ":=",
        };
        write!(out, "\n{prefix}{name} {operator} ")?;
        if !self.value.is_empty() && self.value.iter().all(|&byte| is_space(byte)) {
            return writeln!(out, "$(subst ,,{value})");
        }
        let escaped = self.value.replace("$", "$$");
        writeln!(out, "{}", if self.flavor == Flavor::Simple { show(&escaped) } else { value })
    }
}

pub(super) fn write_one(out: &mut String, db: &Database, id: VarId, prefix: &str) -> fmt::Result {
    let variable = &db.variables[id];
    let (name, value, flags) = (db.spelling(variable.name), variable.value(), variable.flags);
    let (flavor, origin, location) = (variable.flavor, variable.origin, variable.location);
    ShownVariable { name, value, flavor, origin, location, flags }.write(out, prefix)
}

/// Each variable with the hash that decides where it is listed.
pub(super) fn keyed(db: &Database, id: VarId) -> (u32, VarId) {
    (table_order::of_variable(db.spelling(db.variables[id].name)), id)
}

pub(super) fn write_globals(out: &mut String, db: &Database) -> fmt::Result {
    writeln!(out, "\n# Variables\n")?;
    let mut listing = VariableListing::default();
    listing.catch_up(&db.variables, &db.vocabulary.variables);
    listing.ids().try_for_each(|id| write_one(out, db, id, ""))?;
    // rmake has no such table, but scripts look for this heading to find the end of the section.
    writeln!(out, "# variable set hash-table stats:")
}

pub(super) fn write_pattern_specific(out: &mut String, db: &Database) -> fmt::Result {
    writeln!(out, "\n# Pattern-specific Variable Values")?;
    let variables = db.pattern_variables.sorted();
    for variable in &variables {
        writeln!(out, "\n{} :", show(variable.pattern.text()))?;
        let mut flags = VariableFlags::empty();
        flags.set(VariableFlags::PRIVATE, variable.private);
        let (name, value) = (db.spelling(variable.name), variable.value);
        let (origin, location) = (variable.origin, variable.location);
        // GNU Make shows every pattern-specific variable with `:=`, unless its value came from the
        // command line or from `-e`.
        let imposed = db.variables.global(variable.name).filter(|_| origin.is_imposed());
        let flavor = imposed.map_or(Flavor::Simple, |global| global.flavor);
        ShownVariable { name, value, flavor, origin, location, flags }.write(out, "# ")?;
    }
    match variables.len() {
        0 => writeln!(out, "\n# No pattern-specific variable values.\n"),
        count => writeln!(out, "\n# {count} pattern-specific variable values"),
    }
}
