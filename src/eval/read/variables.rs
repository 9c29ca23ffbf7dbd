//! The statements that set global variables.

use super::reader::{Provenance, Reader};
use crate::db::{Export, Flavor, Found, Modes, Origin, Site, VarId, VariableFlags};
use crate::error::{Problem, Result};
use crate::events::VariableStep;
use crate::syntax::assignment::{Assignment, BodyLine, Definition, Exporting, Modifiers};
use crate::syntax::lines::without_comment;
use crate::text::{Location, VarName, trim_end_blanks, trim_start, words};

impl Reader<'_, '_> {
    pub(super) fn variable(&mut self, modifiers: Modifiers, definition: Definition) -> Result {
        let origin = if modifiers.overrides { Origin::Override } else { Origin::Makefile };
        let site = Site::global(origin, self.here());
        let assigned = match definition {
            Definition::Assign(assignment) => self.eval.assign(assignment, site)?,
            Definition::Define(header) => self.define(header, site)?,
            Definition::Undefine(name) => {
                let name = self.trimmed_name(name)?;
                self.eval.announce_variable(name, VariableStep::Undefining(origin, site.location));
                self.eval.db.variables.undefine(name, origin);
                None
            }
        };
        let (Some(id), variables) = (assigned, &mut self.eval.db.variables) else { return Ok(()) };
        if modifiers.private {
            variables[id].flags |= VariableFlags::PRIVATE;
        }
        if let Some(exporting) = modifiers.exporting {
            variables.set_export(id, exporting.into());
            let name = variables[id].name;
            self.eval.announce_variable(name, VariableStep::Exporting(exporting, site.location));
        }
        Ok(())
    }

    fn trimmed_name(&mut self, text: &[u8]) -> Result<VarName> {
        self.eval.with_expanded(text, |eval, name| match trim_end_blanks(trim_start(name)) {
            b"" => Err(Problem::EmptyVariableName.at(eval.reading)),
            name => Ok(eval.db.name(name)),
        })
    }

    fn define(&mut self, header: Assignment, site: Site) -> Result<Option<VarId>> {
        if !header.value.is_empty() {
            self.eval.warn_of_extra_text("define");
        }
        let name = self.trimmed_name(header.name)?;
        let body = self
            .define_body(site.location)
            .ok_or_else(|| Problem::MissingEndef.at(site.location))?;
        self.eval.assign_to(name, header.operator, &body, site)
    }

    /// The lines up to the matching `endef`.
    fn define_body(&mut self, header: Option<Location>) -> Option<Vec<u8>> {
        let (mut body, header_end) = (Vec::new(), self.lines.consumed());
        let mut open = 1;
        loop {
            let mut line = self.lines.next()?.joined(self.dialect());
            if let Provenance::File(_) = self.provenance {
                // GNU Make counts the header as one line here, even if it is continued.
                self.eval.reading = header.map(|at| at.below(self.lines.consumed() - header_end));
            }
            match BodyLine::parse(&line, self.eval.db.recipe_prefix()) {
                BodyLine::Text => {}
                BodyLine::Define => open += 1,
                BodyLine::Endef { has_extra_text } => {
                    open -= 1;
                    if has_extra_text {
                        self.eval.warn_of_extra_text("endef");
                    }
                    // An inner `endef` is the one line of a body that loses its comment.
                    if open > 0 {
                        line = without_comment(&line).into_owned().into();
                    }
                }
            }
            if open == 0 {
                // The newline before `endef` is not part of the value.
                body.pop();
                return Some(body);
            }
            body.extend_from_slice(&line);
            body.push(b'\n');
        }
    }

    /// `export` and `unexport` without an assignment.
    pub(super) fn export(&mut self, exporting: Exporting, names: &[u8]) -> Result {
        if names.is_empty() {
            self.eval.db.modes.set(Modes::EXPORT_ALL, exporting == Exporting::Export);
            return Ok(());
        }
        let site = Site::global(Origin::Makefile, self.here());
        self.eval.with_expanded(names, |eval, names| {
            for name in words(names) {
                let name = eval.db.name(name);
                let found = eval.lookup(name);
                let found = found.unwrap_or_else(|| eval.store(name, &[], Flavor::Simple, site));
                if let Found::Stored(id) = found {
                    eval.db.variables.set_export(id, Export::from(exporting));
                    eval.announce_variable(name, VariableStep::Exporting(exporting, site.location));
                }
            }
            Ok(())
        })
    }
}
