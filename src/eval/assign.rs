//! What each assignment operator does.

use bstr::ByteSlice;

use super::evaluator::Evaluator;
use super::self_append::as_self_append;
use super::shell::FinalNewlines;
use crate::db::{Flavor, Found, Origin, Site, VarId, VariableFlags};
use crate::error::{Problem, Result};
use crate::events::{Details, VariableStep};
use crate::options::{Source, makeflags};
use crate::syntax::assignment::{Assignment, Operator};
use crate::text::{Location, VarName};

impl Evaluator {
    /// The variable that the left side of an assignment names.
    pub(super) fn assigned_name(&mut self, text: &[u8], at: Option<Location>) -> Result<VarName> {
        self.with_expanded(text, |this, name| match name {
            b"" => Err(Problem::EmptyVariableName.at(at)),
            name => Ok(this.db.name(name)),
        })
    }

    pub(super) fn assign(&mut self, assignment: Assignment, site: Site) -> Result<Option<VarId>> {
        let name = self.assigned_name(assignment.name, site.location)?;
        self.assign_to(name, assignment.operator, assignment.value, site)
            .map_err(|stop| stop.blame(self.db.spelling(name)))
    }

    /// Carries out one assignment. Returns the variable that modifiers such as `export` apply to,
    /// even if it kept its old value. Returns `None` if the name stands for a local variable, such
    /// as that of a `$(foreach)`, and nothing was stored.
    pub(super) fn assign_to(
        &mut self,
        name: VarName,
        operator: Operator,
        text: &[u8],
        site: Site,
    ) -> Result<Option<VarId>> {
        if self.wants(Details::VARIABLES) {
            self.announce_assignment(name, self.written(operator, text, site));
        }
        let found = match operator {
            Operator::Recursive => self.store(name, text, Flavor::Recursive, site),
            Operator::Simple
                if let Some((id, rest)) = as_self_append(name, text, site, &self.db) =>
            {
                self.append_to_self(id, rest, site)?
            }
            Operator::Simple => self.with_expanded(text, |this, value| {
                Ok(this.store(name, value, Flavor::Simple, site))
            })?,
            Operator::Escaped => {
                let value = self.expand(text)?.replace("$", "$$");
                self.store(name, &value, Flavor::Recursive, site)
            }
            Operator::Shell => {
                let (command, mut output) = (self.expand(text)?, Vec::new());
                self.shell_output(&command, FinalNewlines::DropOne, &mut output)?;
                self.store(name, &output, Flavor::Recursive, site)
            }
            Operator::IfUndefined => match self.lookup(name) {
                Some(found) => found,
                None => self.store(name, text, Flavor::Recursive, site),
            },
            Operator::Append => self.append(name, text, site)?,
        };
        self.announce_variable(name, VariableStep::Assigned);
        let Found::Stored(id) = found else { return Ok(None) };
        if matches!(name, VarName::MAKEFLAGS | VarName::RECIPEPREFIX) {
            self.react_to_assignment(id, site.origin)?;
        }
        Ok(Some(id))
    }

    pub(super) fn store(
        &mut self,
        name: VarName,
        value: &[u8],
        flavor: Flavor,
        site: Site,
    ) -> Found {
        let id = self.db.variables.define(name, value, flavor, site);
        self.db.variables[id].flags -= VariableFlags::APPENDS;
        Found::Stored(id)
    }

    fn append(&mut self, name: VarName, text: &[u8], site: Site) -> Result<Found> {
        let old = match site.scope {
            Some(_) => self.db.variables.defined_in(site.scope, name).map(Found::Stored),
            None => self.lookup(name),
        };
        match old {
            None => {
                let found = self.store(name, text, Flavor::Recursive, site);
                // A target's `+=` adds to the value that the target inherits, which is not known
                // until its recipe runs.
                if let (Found::Stored(id), Some(_)) = (found, site.scope) {
                    self.db.variables[id].flags |= VariableFlags::APPENDS;
                }
                Ok(found)
            }
            Some(old) if self.db.variables.flavor(old) == Flavor::Simple => {
                self.with_expanded(text, |this, value| this.extend(name, old, value, site))
            }
            Some(old) => self.extend(name, old, text, site),
        }
    }

    /// Adds a name, unexpanded, to a list that make keeps, such as `MAKEFILE_LIST`.
    pub(super) fn add_to_list(
        &mut self,
        list: VarName,
        name: &[u8],
        flavor: Flavor,
        site: Site,
    ) -> Result {
        match self.lookup(list) {
            Some(old) => self.extend(list, old, name, site)?,
            None => self.store(list, name, flavor, site),
        };
        Ok(())
    }

    /// Adds `text`, as it is, to the value of `old`.
    fn extend(&mut self, name: VarName, old: Found, text: &[u8], site: Site) -> Result<Found> {
        // An empty `+=` adds no space, and does not change the origin.
        if text.is_empty() {
            return Ok(old);
        }
        let add = |value: &mut Vec<u8>| {
            let separator = (!value.is_empty()).then_some(b' ');
            // `MAKEFLAGS` ends with the command line's assignments. They are cut off so that they
            // are not carried out twice. `publish_makeflags` puts them back.
            if name == VarName::MAKEFLAGS {
                value.truncate(makeflags::end_of_options(value));
            }
            value.extend(separator);
            value.extend_from_slice(text);
        };
        let variables = &mut self.db.variables;
        match variables.defined_in(site.scope, name) {
            Some(id) if old == Found::Stored(id) => {
                if variables.claim(id, site) {
                    variables[id].grow(text, add);
                }
                self.check_size(self.db.variables[id].value().len())?;
                Ok(old)
            }
            // Inside `$(eval)`, the old value may belong to a local or to a target. The result
            // still goes to the global variable.
            _ => {
                let (mut value, flavor) = (variables.text(old).to_vec(), variables.flavor(old));
                add(&mut value);
                Ok(self.store(name, &value, flavor, site))
            }
        }
    }

    /// Some variables change how make works from the moment they are set.
    fn react_to_assignment(&mut self, id: VarId, origin: Origin) -> Result {
        let variable = &self.db.variables[id];
        if self.db.variables.defined_in(None, variable.name) != Some(id) {
            return Ok(());
        }
        if variable.name == VarName::RECIPEPREFIX {
            self.db.custom_recipe_prefix = variable.value().first().copied();
            return Ok(());
        }
        let source = match origin {
            Origin::Override => Source::Override,
            Origin::CommandLine => Source::User,
            _ => Source::Makefile,
        };
        self.reread_makeflags(source)
    }
}
