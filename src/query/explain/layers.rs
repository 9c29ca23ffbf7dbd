//! Which assignments a target sees, and which of those still count.

use serde::Serialize;

use super::history::{Action, History, HistoryItem};
use crate::db::{Database, Flavor, Layer, ScopeId, TargetId, VariableFlags};
use crate::eval::Evaluator;
use crate::events::AssignmentEffect;
use crate::report::{Place, unicode};
use crate::syntax::assignment::{Exporting, Operator};
use crate::text::{HashMap, Pattern, VarName};

#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Status {
    Applied,
    /// A later assignment in the same layer (one scope, or the globals) discarded this one.
    Replaced,
    /// A nearer layer has a value of its own.
    Hidden,
    Private,
    Outranked,
    AlreadyDefined,
}

#[derive(Serialize)]
pub(super) struct Assignment {
    pub operator: &'static str,
    pub raw: String,
    pub result: Option<String>,
    pub origin: &'static str,
    pub location: Option<Place>,
    pub evaluated: bool,
    pub target: Option<String>,
    pub pattern: Option<String>,
    pub inherited: bool,
    pub status: Status,
    pub outranked_by: Option<&'static str>,
    #[serde(skip)]
    pub entry: HistoryItem,
}

impl Assignment {
    fn new(entry: HistoryItem, target: Option<&[u8]>, pattern: Option<&[u8]>) -> Self {
        let (status, outranked_by) = match entry.effect {
            AssignmentEffect::Applied => (Status::Applied, None),
            AssignmentEffect::Outranked(rival) => (Status::Outranked, Some(rival.name())),
            AssignmentEffect::AlreadyDefined => (Status::AlreadyDefined, None),
        };
        Self {
            operator: match entry.action {
                Action::Given(Flavor::Simple) => Operator::Simple.spelling(),
                Action::Given(Flavor::Recursive) => Operator::Recursive.spelling(),
                Action::Assign(operator) => operator.spelling(),
                Action::Undefine => "undefine",
                Action::Export(Exporting::Export) => "export",
                Action::Export(Exporting::Unexport) => "unexport",
            },
            raw: unicode(&entry.text),
            result: entry.result.as_deref().map(unicode),
            origin: entry.origin.name(),
            location: entry.location.map(Place::from),
            evaluated: entry.is_evaluated,
            target: target.map(unicode),
            pattern: pattern.map(unicode),
            inherited: false,
            status,
            outranked_by,
            entry,
        }
    }

    /// Whether this assignment set the value, and nothing has undone that.
    pub fn counts(&self) -> bool {
        self.status == Status::Applied && !matches!(self.entry.action, Action::Export(_))
    }
}

/// The target that each scope belongs to.
pub(super) struct ScopeOwners(HashMap<ScopeId, TargetId>);

impl ScopeOwners {
    pub fn new(db: &Database) -> Self {
        let scopes = |id| [db.targets[id].scope, db.targets[id].pattern_scope];
        let owned = |id| scopes(id).into_iter().flatten().map(move |scope| (scope, id));
        Self(db.targets.ids().flat_map(owned).collect())
    }

    fn assignment(&self, db: &Database, history: &History, entry: &HistoryItem) -> Assignment {
        let Some(owner) = entry.scope.and_then(|it| self.0.get(&it)).map(|&id| &db.targets[id])
        else {
            return Assignment::new(entry.clone(), None, None);
        };
        let is_source = |(pattern, kept): &&(Vec<u8>, HistoryItem)| {
            (owner.pattern_scope, kept.location, kept.action)
                == (entry.scope, entry.location, entry.action)
                && Pattern::verbatim(pattern).matches(owner.name)
        };
        let Some((pattern, kept)) = history.for_patterns.iter().find(is_source) else {
            return Assignment::new(entry.clone(), Some(owner.name), None);
        };
        // The text may have been expanded or replaced by a value from the command line, so the
        // assignment is taken as it was written.
        let mut written = HistoryItem { effect: entry.effect, ..kept.clone() };
        if entry.origin != kept.origin {
            written.effect = AssignmentEffect::Outranked(entry.origin);
        } else if entry.effect == AssignmentEffect::Applied {
            let expanded = (entry.text != kept.text).then(|| entry.text.clone());
            written.result = entry.result.clone().or(expanded);
        }
        Assignment::new(written, Some(owner.name), Some(pattern))
    }

    /// The assignments that the current target sees: the global ones first, and its own last.
    pub fn visible(&self, eval: &mut Evaluator, history: &History) -> Vec<Assignment> {
        let layers = eval.db.variables.view.layers.clone();
        let scopes = layers.iter().map(|layer| match *layer {
            Layer::Own(scope) => (Some(scope), true),
            Layer::Inherited(scope) => (Some(scope), false),
        });
        let (mut all, mut is_hidden) = (Vec::new(), false);
        for (scope, is_own) in scopes.chain([(None, layers.is_empty())]) {
            let db = &eval.db;
            let variable = db.variables.defined_in(scope, history.name);
            // `vpath` may have merged the variables of two targets.
            let belongs = |entry: &&HistoryItem| {
                entry.scope == scope
                    || variable.is_some()
                        && db.variables.defined_in(entry.scope, history.name) == variable
            };
            let entries = history.entries.iter().filter(belongs);
            let mut layer: Vec<_> = entries.map(|it| self.assignment(db, history, it)).collect();
            let flags = variable.map(|id| db.variables[id].flags).unwrap_or_default();
            mark_replaced(eval, history.name, &mut layer);
            for assignment in &mut layer {
                assignment.inherited = scope.is_some() && !is_own;
                if assignment.counts() && is_hidden {
                    assignment.status = Status::Hidden;
                } else if assignment.counts() && flags.contains(VariableFlags::PRIVATE) && !is_own {
                    assignment.status = Status::Private;
                }
            }
            is_hidden |= !flags.contains(VariableFlags::APPENDS)
                && layer.iter().any(Assignment::counts)
                && !layer.iter().any(|it| it.counts() && builds_on(eval, history.name, &it.entry));
            all.splice(..0, layer);
        }
        all
    }

    /// The assignments for targets and patterns that are not among those `seen`.
    pub fn others(&self, db: &Database, history: &History, seen: &[Assignment]) -> Vec<Assignment> {
        let is_seen = |scope| seen.iter().any(|it| it.entry.scope == scope);
        let is_matched =
            |pattern: &[u8]| seen.iter().any(|it| it.pattern == Some(unicode(pattern)));
        let unseen = history.entries.iter().filter(|it| it.scope.is_some() && !is_seen(it.scope));
        let for_targets = unseen.map(|entry| self.assignment(db, history, entry));
        let for_patterns = (history.for_patterns.iter())
            .filter(|(pattern, _)| !is_matched(pattern))
            .map(|(pattern, entry)| Assignment::new(entry.clone(), None, Some(pattern)));
        for_targets.filter(|it| it.pattern.is_none()).chain(for_patterns).collect()
    }
}

/// Whether an assignment uses the variable's earlier value, as `A := $(A) more` does.
fn builds_on(eval: &mut Evaluator, name: VarName, entry: &HistoryItem) -> bool {
    matches!(entry.action, Action::Assign(Operator::Simple | Operator::Escaped | Operator::Shell))
        && eval.references(&entry.text).contains(&name)
}

fn mark_replaced(eval: &mut Evaluator, name: VarName, layer: &mut [Assignment]) {
    let mut counting = layer.iter_mut().rev().filter(|it| it.counts());
    let discards_earlier = |it: &&mut Assignment| match it.entry.action {
        Action::Assign(Operator::Append) | Action::Given(_) => false,
        _ => !builds_on(eval, name, &it.entry),
    };
    counting.find(discards_earlier);
    counting.for_each(|earlier| earlier.status = Status::Replaced);
}
