//! Replacing references with their values. Everything appends to one output buffer.

use std::rc::Rc;

use smallvec::SmallVec;

use super::{Evaluator, functions};
use crate::db::{Flavor, Found, VarId, VariableFlags};
use crate::error::{Frame, Problem, Result, Runaway, Stop};
use crate::events::Event;
use crate::options::Switches;
use crate::os::system;
use crate::syntax::{self, Expression, Malformed, Node, Parsed, Part};
use crate::text::scan;
use crate::text::{Location, Pattern, VarName, WordWriter, show, table_order};

/// Make sets these only at times, so using one is no mistake.
const OFTEN_UNDEFINED: &[&str] = &[
    "MAKECMDGOALS",
    "MAKE_RESTARTS",
    "MAKE_TERMOUT",
    "MAKE_TERMERR",
    "MAKEOVERRIDES",
    ".DEFAULT",
    "-*-command-variables-*-",
    "-*-eval-flags-*-",
    "VPATH",
    "GPATH",
];

impl Evaluator {
    pub fn expand(&mut self, text: &[u8]) -> Result<Vec<u8>> {
        let mut out = Vec::new();
        self.expand_into(text, &mut out)?;
        Ok(out)
    }

    /// Expands text that was written at `location`, after reading is over.
    pub fn expand_at(&mut self, location: Option<Location>, text: &[u8]) -> Result<Vec<u8>> {
        self.at(location, |this| this.expand(text))
    }

    /// Runs `work` so that its errors and warnings point to `location`.
    pub fn at<T>(&mut self, location: Option<Location>, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.reading, location);
        let result = work(self);
        self.reading = outer;
        result
    }

    pub fn expand_into(&mut self, text: &[u8], out: &mut Vec<u8>) -> Result {
        if !scan::has(text, b'$') {
            out.extend_from_slice(text);
            return Ok(());
        }
        self.with_nodes(|this, nodes| {
            syntax::parse(text, &mut this.db.vocabulary, nodes);
            this.evaluate(Expression::new(text, nodes), out)
        })
    }

    /// Hands the expansion of `text` to `work`, without a copy if there is nothing to expand.
    #[inline]
    pub(super) fn with_expanded<T>(
        &mut self,
        text: &[u8],
        work: impl FnOnce(&mut Self, &[u8]) -> Result<T>,
    ) -> Result<T> {
        if !scan::has(text, b'$') {
            return work(self, text);
        }
        self.with_buffer(|this, buffer| {
            this.expand_into(text, buffer)?;
            work(this, buffer)
        })
    }

    /// The expanded value of a variable that make itself consults; empty if there is none.
    pub fn value_of(&mut self, name: VarName) -> Result<Vec<u8>> {
        let mut out = Vec::new();
        if let Some(found) = self.lookup(name) {
            self.push_value(found, &mut out)?;
        }
        Ok(out)
    }

    #[inline]
    fn with_nodes<T>(&mut self, work: impl FnOnce(&mut Self, &mut Vec<Node>) -> T) -> T {
        let mut nodes = self.spare_nodes.pop().unwrap_or_default();
        let result = work(self, &mut nodes);
        nodes.clear();
        self.spare_nodes.push(nodes);
        result
    }

    pub(super) fn parse(&mut self, text: &[u8]) -> Parsed {
        self.with_nodes(|this, nodes| {
            syntax::parse(text, &mut this.db.vocabulary, nodes);
            Parsed::new(text, nodes)
        })
    }

    pub(super) fn evaluate(&mut self, expression: Expression, out: &mut Vec<u8>) -> Result {
        for part in expression {
            match part {
                Part::Text(text) => out.extend_from_slice(text),
                Part::Variable(name) => self.reference(name, out)?,
                Part::Computed(inside) => {
                    self.nested(|this| this.computed_reference(inside, out))?
                }
                Part::Call(function, arguments) => {
                    self.nested(|this| this.call_function(function, arguments, out))?;
                }
                Part::Malformed(malformed) => return Err(self.complaint(malformed)),
            }
            self.check_size(out.len())?;
        }
        Ok(())
    }

    #[cold]
    fn complaint(&self, malformed: Malformed) -> Box<Stop> {
        let problem = match malformed {
            Malformed::Reference => Problem::UnterminatedReference,
            Malformed::TooDeep => Runaway::Nesting.into(),
            Malformed::Call { function, closer } => Problem::UnterminatedCall {
                function: self.db.vocabulary.signature(function).name.into(),
                closer: closer.into(),
            },
        };
        problem.at(self.place_of_text())
    }

    #[inline]
    pub(super) fn lookup(&mut self, name: VarName) -> Option<Found> {
        if name == VarName::VARIABLES {
            self.list_variables();
        }
        self.db.variables.lookup(name)
    }

    #[inline]
    pub(super) fn lookup_text(&mut self, name: &[u8]) -> Option<Found> {
        self.lookup(self.db.vocabulary.variables.find(name)?)
    }

    /// Brings `.VARIABLES` up to date.
    #[cold]
    fn list_variables(&mut self) {
        let db = &mut self.db;
        let Some(list) = db.variables.defined_in(None, VarName::VARIABLES) else { return };
        let names = db.variables.globals().map(|id| db.spelling(db.variables[id].name));
        let names = table_order::arrange(names.map(|name| (table_order::of_variable(name), name)));
        let value = db.variables[list].value_mut();
        value.clear();
        WordWriter::new(value).push_all(names);
    }

    #[inline]
    pub(super) fn reference(&mut self, name: VarName, out: &mut Vec<u8>) -> Result {
        match self.lookup(name) {
            Some(found) => return self.push_value(found, out),
            None => self.note_undefined(self.db.spelling(name)),
        }
        Ok(())
    }

    #[inline]
    pub(super) fn note_undefined(&mut self, name: &[u8]) {
        if self.options.has(Switches::WARN_UNDEFINED)
            && !OFTEN_UNDEFINED.iter().any(|known| known.as_bytes() == name)
        {
            let message = format_args!("warning: undefined variable '{}'", show(name));
            self.console.warn_at(self.reading, message);
        }
    }

    /// `$($(A)_B)` and `$(A:.c=.o)`.
    fn computed_reference(&mut self, inside: Expression, out: &mut Vec<u8>) -> Result {
        self.with_buffer(|this, text| {
            this.evaluate(inside, text)?;
            let (name, substitution) = split_substitution(text);
            let Some(found) = this.lookup_text(name) else {
                this.note_undefined(name);
                return Ok(());
            };
            let Some((from, to)) = substitution else { return this.push_value(found, out) };
            this.with_buffer(|this, value| {
                if !this.db.variables.text(found).is_empty() {
                    this.push_value(found, value)?;
                    substitute_ends(from, to, value, out);
                }
                Ok(())
            })
        })
    }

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

/// The two sides of the `=` in a substitution reference.
type Substitution<'a> = (&'a [u8], &'a [u8]);

/// Takes `NAME:FROM=TO` apart. Without the `=`, the colon is part of the name.
#[inline]
fn split_substitution(text: &[u8]) -> (&[u8], Option<Substitution<'_>>) {
    let parts = scan::find(text, b':').and_then(|colon| {
        let equals = colon + scan::find(&text[colon..], b'=')?;
        Some((&text[..colon], Some((&text[colon + 1..equals], &text[equals + 1..]))))
    });
    parts.unwrap_or((text, None))
}

/// Without a `%`, a substitution reference replaces the ends of words.
fn substitute_ends(from: &[u8], to: &[u8], value: &[u8], out: &mut Vec<u8>) {
    let pattern = Pattern::parse(from);
    if pattern.has_stem() {
        return functions::replace_stems(&pattern, &Pattern::parse(to), value, out);
    }
    let with_stem = |suffix: &[u8]| b"%".iter().chain(suffix).copied().collect();
    let (from, to): (SmallVec<[u8; 32]>, SmallVec<[u8; 32]>) =
        (with_stem(pattern.text()), with_stem(to));
    functions::replace_stems(&Pattern::verbatim(&from), &Pattern::verbatim(&to), value, out);
}
