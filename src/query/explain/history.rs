//! Everything that was done to one variable, in order.

use crate::db::{Database, Flavor, Origin, ScopeId};
use crate::events::{AssignmentEffect, Details, Event, Listener, Scene, VariableStep, Written};
use crate::options::Options;
use crate::syntax::assignment::{Exporting, Operator};
use crate::text::{Location, VarName, hash};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Action {
    /// The value came from the environment or from make itself.
    Given(Flavor),
    Assign(Operator),
    Undefine,
    Export(Exporting),
}

#[derive(Clone)]
pub(super) struct HistoryItem {
    pub action: Action,
    pub text: Vec<u8>,
    /// What the assignment stored or added, if expansion made that differ from `text`.
    pub result: Option<Vec<u8>>,
    pub scope: Option<ScopeId>,
    pub origin: Origin,
    pub location: Option<Location>,
    pub is_evaluated: bool,
    pub effect: AssignmentEffect,
}

impl HistoryItem {
    fn new(action: Action, origin: Origin, location: Option<Location>) -> Self {
        let (text, result, scope, is_evaluated) = Default::default();
        let effect = AssignmentEffect::Applied;
        Self { action, text, result, scope, origin, location, is_evaluated, effect }
    }

    fn written(written: Written, effect: AssignmentEffect) -> Self {
        let Written { operator, text, scope, origin, location, is_evaluated } = written;
        let entry = Self::new(Action::Assign(operator), origin, location);
        Self { text: text.to_vec(), scope, is_evaluated, effect, ..entry }
    }
}

#[derive(Clone)]
pub struct History {
    pub name: VarName,
    pub(super) entries: Vec<HistoryItem>,
    /// The assignments for patterns, each with its pattern.
    pub(super) for_patterns: Vec<(Vec<u8>, HistoryItem)>,
    /// The assignments under way, each with the length of the value before it.
    open: Vec<(HistoryItem, usize)>,
    /// The hash of the global value that `entries` account for.
    known: Option<u64>,
}

impl History {
    pub fn of(name: VarName) -> Self {
        Self { name, entries: Vec::new(), for_patterns: Vec::new(), open: Vec::new(), known: None }
    }

    /// Make sets some variables itself, without an assignment. This notices a value that no entry
    /// accounts for, and adds an entry for it.
    pub(super) fn catch_up(&mut self, db: &Database) {
        let before = self.known;
        self.account_for(db);
        if let Some(variable) = db.variables.global(self.name).filter(|_| self.known != before) {
            let entry = HistoryItem::new(Action::Given(variable.flavor), variable.origin, None);
            self.entries.push(HistoryItem { text: variable.value().to_vec(), ..entry });
        }
    }

    fn account_for(&mut self, db: &Database) {
        self.known = db.variables.global(self.name).map(|variable| hash(variable.value()));
    }

    fn value<'d>(&self, db: &'d Database, scope: Option<ScopeId>) -> &'d [u8] {
        db.variables.defined_in(scope, self.name).map_or(&[], |id| db.variables[id].value())
    }

    fn finish_assignment(&mut self, db: &Database) {
        let Some((mut entry, length_before)) = self.open.pop() else { return };
        let mut result = self.value(db, entry.scope);
        if entry.action == Action::Assign(Operator::Append) && length_before > 0 {
            result = result.get(length_before + 1..).unwrap_or_default();
        }
        // What is added to `MAKEFLAGS` does not go to its end.
        let is_telling = result != entry.text && self.name != VarName::MAKEFLAGS;
        entry.result =
            (entry.effect == AssignmentEffect::Applied && is_telling).then(|| result.to_vec());
        // Each reading of `MAKEFLAGS` repeats the assignments of the command line, which changes
        // nothing and is not worth showing.
        let is_echo = entry.location.is_none()
            && !entry.is_evaluated
            && entry.effect != AssignmentEffect::Applied
            && entry.origin != Origin::CommandLine;
        self.entries.extend((!is_echo).then_some(entry));
        self.account_for(db);
    }

    fn undefine(&mut self, db: &Database, origin: Origin, location: Option<Location>) {
        self.catch_up(db);
        let held = db.variables.global(self.name).map(|variable| variable.origin);
        let rival = db.variables.rival(held, origin);
        let effect = rival.map_or(AssignmentEffect::Applied, AssignmentEffect::Outranked);
        self.known = self.known.filter(|_| rival.is_some());
        let entry = HistoryItem::new(Action::Undefine, origin, location);
        self.entries.push(HistoryItem { effect, ..entry });
    }
}

impl Listener for History {
    fn details(&self, _: &Options) -> Details {
        Details::VARIABLES
    }

    fn hear(&mut self, event: Event, &mut Scene { db, .. }: &mut Scene) {
        let Event::Variable { name, step } = event else { return };
        match step {
            _ if name != self.name => {}
            VariableStep::Assigning(written, effect) => {
                self.catch_up(db);
                let length = self.value(db, written.scope).len();
                self.open.push((HistoryItem::written(written, effect), length));
            }
            VariableStep::Assigned => self.finish_assignment(db),
            VariableStep::KeptForPattern(pattern, written) => {
                let entry = HistoryItem::written(written, AssignmentEffect::Applied);
                self.for_patterns.push((pattern.to_vec(), entry));
            }
            VariableStep::Undefining(origin, location) => self.undefine(db, origin, location),
            VariableStep::Exporting(exporting, location) => {
                // An `export` of an unknown name defines it, which needs no entry of its own.
                match db.variables.global(name).is_some_and(|it| it.location == location) {
                    true => self.account_for(db),
                    false => self.catch_up(db),
                }
                let action = Action::Export(exporting);
                self.entries.push(HistoryItem::new(action, Origin::Makefile, location));
            }
        }
    }
}
