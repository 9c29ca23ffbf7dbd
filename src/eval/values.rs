//! The value of one variable, which is expanded in its turn if it is recursive.

use std::rc::Rc;

use smallvec::SmallVec;

use super::evaluator::Evaluator;
use crate::db::{Flavor, Found, VarId, VariableFlags};
use crate::error::{Frame, Problem, Result};
use crate::events::Event;
use crate::os::system;

use crate::text::{Location, VarName};

impl Evaluator {
    #[inline]
    pub(super) fn push_value(&mut self, found: Found, out: &mut Vec<u8>) -> Result {
        match found {
            Found::Stored(id) if !self.db.variables.is_literal(found) => {
                return self.expand_variable(id, out);
            }
            _ => out.extend_from_slice(self.db.variables.text(found)),
        }
        Ok(())
    }

    fn expand_variable(&mut self, id: VarId, out: &mut Vec<u8>) -> Result {
        let variable = &mut self.db.variables[id];
        let (name, location, flags) = (variable.name, variable.location, variable.flags);
        // A variable may refer to itself only through `$(call)`, and not even then while the
        // environment of a `$(shell)` is computed.
        let may_recurse = flags.contains(VariableFlags::CALLED) && self.shell_environments == 0;
        if flags.contains(VariableFlags::EXPANDING) && !may_recurse {
            return self.self_reference(name, location, out);
        }
        variable.flags |= VariableFlags::EXPANDING;
        let places = (self.reading, self.expanding);
        self.expanding = location.or(places.1);
        if self.reading.is_none() && self.depth.recursions == 0 {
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

    /// A variable is needed for its own value. That is an error, with one exception: an exported
    /// variable that runs `$(shell)` is needed for that shell's environment. The shell then gets
    /// the value that make itself was given.
    #[cold]
    fn self_reference(&mut self, name: VarName, at: Option<Location>, out: &mut Vec<u8>) -> Result {
        // An inert expansion of `X = $(eval X := ...)$(X)` skips the `$(eval)` that would end the loop.
        if self.inert.is_some() {
            return Ok(());
        }
        let spelling = self.db.spelling(name);
        if self.shell_environments == 0 {
            return Err(Problem::SelfReference(spelling.into()).at(at.or(self.place_of_text())));
        }
        self.announce(Event::ExportLoop(name));
        out.extend(system::environment_variable(spelling).unwrap_or_default());
        Ok(())
    }

    #[inline]
    fn expand_own_value(&mut self, id: VarId, out: &mut Vec<u8>) -> Result {
        let variable = &mut self.db.variables[id];
        let parse = || Rc::new(self.db.vocabulary.parse(variable.value()));
        let parsed = variable.parsed.clone().unwrap_or_else(parse);
        variable.parsed.get_or_insert_with(|| parsed.clone());
        self.evaluate(parsed.expression(), out)
    }

    /// Expands a target's `+=`: first the values that it inherits, outermost first, and then its
    /// own.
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
