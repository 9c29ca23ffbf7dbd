//! Telling listeners what happens to variables, and what a text refers to.

use super::evaluator::Evaluator;
use crate::db::Site;
use crate::events::{AssignmentEffect, Details, Event, VariableStep, Written};
use crate::syntax::assignment::Operator;
use crate::syntax::{Expression, Function, Part};
use crate::text::{VarName, trim, words};

impl Evaluator {
    #[inline]
    pub(super) fn announce_variable(&mut self, name: VarName, step: VariableStep) {
        if self.wants(Details::VARIABLES) {
            self.deliver(&Default::default(), Event::Variable { name, step });
        }
    }

    #[inline]
    pub(super) fn written<'a>(&self, operator: Operator, text: &'a [u8], at: Site) -> Written<'a> {
        let Site { scope, origin, location } = at;
        Written { operator, text, scope, origin, location, is_evaluated: self.reader.is_evaluating }
    }

    /// Announces an assignment that is about to be made, with what will become of it.
    #[cold]
    pub(super) fn announce_assignment(&mut self, name: VarName, written: Written) {
        let variables = &self.db.variables;
        let held = variables.defined_in(written.scope, name).map(|id| variables[id].origin);
        let imposed = self.db.variables.imposed_by_user(name).map(|variable| variable.origin);
        let effect = match variables.rival(held.max(imposed), written.origin) {
            Some(rival) => AssignmentEffect::Outranked(rival),
            None if written.operator == Operator::IfUndefined && self.lookup(name).is_some() => {
                AssignmentEffect::AlreadyDefined
            }
            None => AssignmentEffect::Applied,
        };
        self.announce_variable(name, VariableStep::Assigning(written, effect));
    }

    /// The variables that `text` refers to, in any branch, except those that its own `$(foreach)`
    /// or `$(let)` binds.
    pub fn references(&mut self, text: &[u8]) -> Vec<VarName> {
        let mut found = Vec::new();
        let parsed = self.db.vocabulary.parse(text);
        self.gather_references(parsed.expression(), &mut found);
        found
    }

    fn gather_references(&mut self, expression: Expression, found: &mut Vec<VarName>) {
        for part in expression {
            match part {
                Part::Variable(name) => found.push(name),
                Part::Computed(inside) => {
                    found.extend(self.computed_name(inside));
                    self.nested(|this| this.gather_references(inside, found));
                }
                Part::Call(function, arguments) => {
                    let first = arguments.into_iter().next();
                    let mut inner = Vec::new();
                    if matches!(function, Function::Call | Function::Value) {
                        inner.extend(first.and_then(|name| self.computed_name(name)));
                    }
                    arguments.for_each(|it| self.nested(|e| e.gather_references(it, &mut inner)));
                    if matches!(function, Function::Foreach | Function::Let) {
                        let bound = first.and_then(Expression::literal).unwrap_or_default();
                        inner.retain(|&it| words(bound).all(|word| word != self.db.spelling(it)));
                    }
                    found.append(&mut inner);
                }
                Part::Text(_) | Part::Malformed(_) => {}
            }
        }
    }

    /// The variable that `$(inside)` stands for, if there is one.
    fn computed_name(&mut self, inside: Expression) -> Option<VarName> {
        let mut text = Vec::new();
        self.evaluate(inside, &mut text).ok()?;
        let name = self.db.vocabulary.variables.find(trim(text.split(|&it| it == b':').next()?))?;
        self.lookup(name).map(|_| name)
    }
}
