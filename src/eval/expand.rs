//! Replacing references with their values. Everything appends to one output buffer.

use smallvec::SmallVec;

use super::evaluator::Evaluator;
use super::functions;
use crate::db::Found;
use crate::error::{Problem, Result, Runaway, Stop};
use crate::options::Switches;
use crate::syntax::{self, Expression, Malformed, Part};
use crate::text::{Location, Pattern, VarName, scan, show};

/// Whether `--warn-undefined-variables` passes over `name`. Make itself gives these names a
/// meaning, and it is normal for them to have no value.
fn is_optional(name: &[u8]) -> bool {
    matches!(
        name,
        // Make defines these only if the command line has goals, assignments or `--eval`.
        b"MAKECMDGOALS" | b"MAKEOVERRIDES" | b"-*-command-variables-*-" | b"-*-eval-flags-*-"
        // Make defines these only after a restart, or on a terminal.
        | b"MAKE_RESTARTS" | b"MAKE_TERMERR" | b"MAKE_TERMOUT"
        // A makefile need not define these.
        | b".DEFAULT" | b"GPATH" | b"VPATH"
    )
}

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
        let mut nodes = self.spare_nodes.pop().unwrap_or_default();
        syntax::parse(text, &mut self.db.vocabulary, &mut nodes);
        let result = self.evaluate(Expression::new(text, &nodes), out);
        nodes.clear();
        self.spare_nodes.push(nodes);
        result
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
        } else if name.lists_prerequisites() && self.postponed.is_some() {
            self.bind_postponed();
        }
        self.db.variables.lookup(name)
    }

    #[inline]
    pub(super) fn lookup_text(&mut self, name: &[u8]) -> Option<Found> {
        self.lookup(self.db.vocabulary.variables.find(name)?)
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
        let is_quiet = || is_optional(name) || self.effects.is_replaying() || self.inert.is_some();
        if self.options.has(Switches::WARN_UNDEFINED) && !is_quiet() {
            let message = format_args!("warning: undefined variable '{}'", show(name));
            self.console.warn_at(self.reading, message);
        }
    }

    /// Expands a reference whose inside has to be expanded or taken apart first, such as
    /// `$($(A)_B)` or `$(A:.c=.o)`.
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
