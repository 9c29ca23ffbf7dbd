//! The value of one variable, which is expanded in its turn if it is recursive.

use std::rc::Rc;

use smallvec::SmallVec;

use super::evaluator::Evaluator;
use crate::db::{Flavor, Found, VarId, VariableFlags};
use crate::error::{Frame, Problem, Result};
use crate::events::Event;
use crate::os::system;
use crate::syntax::{self, Parsed};
use crate::text::VarName;

impl Evaluator {
    /// Whether a variable's text is its own expansion.
    #[inline]
    pub(super) fn is_literal(&self, found: Found) -> bool {
        match found {
            Found::Stored(id) => self.db.variables[id].is_literal(),
            Found::Local(_) => true,
        }
    }

    #[inline]
    pub(super) fn push_value(&mut self, found: Found, out: &mut Vec<u8>) -> Result {
        match found {
            Found::Stored(id) if !self.is_literal(found) => return self.expand_variable(id, out),
            _ => out.extend_from_slice(self.db.variables.text(found)),
        }
        Ok(())
    }

    fn expand_variable(&mut self, id: VarId, out: &mut Vec<u8>) -> Result {
        let variable = &mut self.db.variables[id];
        let (name, location, flags) = (variable.name, variable.location, variable.flags);
        if flags.contains(VariableFlags::EXPANDING) {
            if self.shell_environments > 0 {
                self.push_inherited_value(name, out);
                return Ok(());
            }
            if !flags.contains(VariableFlags::CALLED) {
                let problem = Problem::SelfReference(self.db.spelling(name).into());
                return Err(problem.at(location.or(self.place_of_text())));
            }
        }
        variable.flags |= VariableFlags::EXPANDING;
        let places = (self.reading, self.expanding);
        self.expanding = location.or(places.1);
        if self.reading.is_none() && self.is_outermost() {
            self.reading = location;
        }
        let result =
            self.recurse(Some(name), |this| match flags.contains(VariableFlags::APPENDS) {
                true => this.expand_layers(name, out),
                false => this.expand_own_value(id, out),
            });
        (self.reading, self.expanding) = places;
        self.db.variables[id].flags -= VariableFlags::EXPANDING;
        result.map_err(|stop| {
            let (name, is_called) = (self.db.spelling(name), flags.contains(VariableFlags::CALLED));
            stop.within(Frame::Variable { name, defined_at: location, is_called })
        })
    }

    /// A variable whose value runs `$(shell)` cannot be computed for that shell's environment. The
    /// shell gets what make itself was given.
    #[cold]
    fn push_inherited_value(&mut self, name: VarName, out: &mut Vec<u8>) {
        self.announce(Event::ExportLoop(name));
        out.extend(system::environment_variable(self.db.spelling(name)).unwrap_or_default());
    }

    #[inline]
    fn expand_own_value(&mut self, id: VarId, out: &mut Vec<u8>) -> Result {
        let parsed = match &self.db.variables[id].parsed {
            Some(parsed) => parsed.clone(),
            None => self.parse_value(id),
        };
        self.evaluate(parsed.expression(), out)
    }

    fn parse_value(&mut self, id: VarId) -> Rc<Parsed> {
        self.with_nodes(|this, nodes| {
            let variable = &mut this.db.variables[id];
            syntax::parse(variable.value(), &mut this.db.vocabulary, nodes);
            let parsed = Rc::new(Parsed::new(variable.value(), nodes));
            variable.parsed.insert(parsed).clone()
        })
    }

    /// Expands a target's `+=` after the definitions that it adds to.
    fn expand_layers(&mut self, name: VarName, out: &mut Vec<u8>) -> Result {
        let variables = &self.db.variables;
        let mut layers = SmallVec::<[Found; 4]>::new();
        for found in variables.visible(name) {
            layers.push(found);
            if !matches!(found, Found::Stored(id) if variables[id].is(VariableFlags::APPENDS)) {
                break;
            }
        }
        let start = out.len();
        for found in layers.into_iter().rev() {
            if out.len() > start {
                out.push(b' ');
            }
            match found {
                Found::Stored(id) if self.db.variables[id].flavor == Flavor::Recursive => {
                    self.expand_own_value(id, out)?;
                }
                _ => out.extend_from_slice(self.db.variables.text(found)),
            }
        }
        Ok(())
    }
}
