//! Gathering the facts about one variable.

use std::cell::RefCell;
use std::collections::VecDeque;

use serde::Serialize;

use super::history::{Action, History};
use super::layers::{Assignment, ScopeOwners};
use super::recipes::apply_assignments;
use super::survey::Survey;
use crate::db::{Flavor, Found, Origin, TargetId, VariableFlags};
use crate::error::{Result, Stop};
use crate::eval::{Evaluator, Transcript};
use crate::report::{Place, unicode, unicode_message};
use crate::text::{HashSet, VarName};

#[derive(Serialize)]
pub struct Explanation {
    pub(super) name: String,
    /// The working directory of the make that answers.
    pub(super) directory: String,
    pub(super) sub_make: bool,
    pub(super) target: Option<String>,
    /// The targets whose variables `target` inherits, outermost first.
    pub(super) reached_through: Vec<String>,
    pub(super) value: Option<Value>,
    /// The expanded value if the target is made on its own, where that differs.
    pub(super) value_alone: Option<String>,
    pub(super) assignments: Vec<Assignment>,
    pub(super) other_assignments: Vec<Assignment>,
    pub(super) references: Vec<Reference>,
}

#[derive(Serialize)]
pub(super) struct Value {
    pub raw: String,
    pub expanded: Option<String>,
    pub error: Option<String>,
    pub flavor: &'static str,
    pub origin: &'static str,
    pub exported: bool,
}

#[derive(Serialize)]
pub(super) struct Reference {
    pub name: String,
    /// The variable whose value first referred to this one.
    pub referrer: String,
    pub raw: Option<String>,
    pub flavor: &'static str,
    pub origin: &'static str,
    pub location: Option<Place>,
}

impl Explanation {
    /// Explains the variable as the recipe of `target` sees it, with what the target inherits from
    /// the parents that led to it.
    pub fn for_target(
        eval: &mut Evaluator,
        history: &RefCell<History>,
        target: TargetId,
        survey: &RefCell<Survey>,
    ) -> Result<Self> {
        let (name, target) = (history.borrow().name, survey.borrow().maker_of(target, &eval.db));
        let (applied, earlier) =
            eval.transcribe(|eval| apply_assignments(eval, name, target, survey));
        applied?;
        let automatics = &survey.borrow().automatics(target, eval);
        let (mut explanation, mut transcript) =
            eval.for_target(target, automatics, |eval| Self::with_transcript(eval, history))?;
        let targets = &eval.db.targets;
        let parent = |id| eval.lineage.parent(targets.first_rule(id));
        let mut seen = HashSet::from_iter([target]);
        let ancestors = std::iter::successors(parent(target), |&id| parent(id));
        let names = ancestors.take_while(|&id| seen.insert(id)).map(|id| unicode(targets[id].name));
        explanation.reached_through = names.collect();
        explanation.reached_through.reverse();
        explanation.target = Some(unicode(targets[target].name));

        // After an `$(eval)`, a second expansion would not start where a build does.
        let is_repeatable = !earlier.has_changed_variables && !transcript.has_changed_variables;
        if !explanation.reached_through.is_empty() && is_repeatable {
            let first = targets.first_rule(target);
            eval.lineage.set_parent(first, None);
            let alone = eval.replay(&mut transcript, |eval| {
                eval.for_target(target, automatics, |eval| eval.value_of(name))
            });
            let alone = alone.ok().as_deref().map(unicode);
            let inherited =
                explanation.value.as_ref().map_or(Some(""), |it| it.expanded.as_deref());
            explanation.value_alone = alone.filter(|alone| Some(&alone[..]) != inherited);
        }
        Ok(explanation)
    }

    /// Explains the variable outside any recipe.
    pub fn new(eval: &mut Evaluator, history: &RefCell<History>) -> Result<Self> {
        Ok(Self::with_transcript(eval, history)?.0)
    }

    /// Explains the variable in the current scope. Its value is expanded once, and all else that
    /// has to be expanded, such as a computed name, only replays that.
    fn with_transcript(
        eval: &mut Evaluator,
        history: &RefCell<History>,
    ) -> Result<(Self, Transcript)> {
        history.borrow_mut().catch_up(&eval.db);
        // Expanding the value may add to the history, so this works on a copy.
        let history = &history.borrow().clone();
        let (name, owners) = (history.name, ScopeOwners::new(&eval.db));
        let (value, mut transcript) = eval.transcribe(|eval| value(eval, name));
        let value = value?;
        let assignments = eval.replay(&mut transcript, |eval| owners.visible(eval, history));
        let explanation = Self {
            name: unicode(eval.db.spelling(name)),
            directory: unicode(eval.console.directory.as_deref().unwrap_or_default()),
            sub_make: false,
            target: None,
            reached_through: Vec::new(),
            value,
            value_alone: None,
            other_assignments: owners.others(&eval.db, history, &assignments),
            references: eval.replay(&mut transcript, |eval| references(eval, name, &assignments)),
            assignments,
        };
        Ok((explanation, transcript))
    }

    pub fn in_sub_make(self) -> Self {
        Self { sub_make: true, value_alone: None, ..self }
    }

    /// Whether nothing at all is known of the name.
    pub fn is_blank(&self) -> bool {
        self.value.is_none() && self.assignments.is_empty() && self.other_assignments.is_empty()
    }
}

fn value(eval: &mut Evaluator, name: VarName) -> Result<Option<Value>> {
    let Some(found) = eval.db.variables.lookup(name) else { return Ok(None) };
    let variables = &eval.db.variables;
    let (flavor, origin) = (variables.flavor(found).name(), variables.origin(found).name());
    let (raw, exported) = (unicode(&raw_value(eval, name)), eval.db.is_exported(name, found));
    let (expanded, error) = match eval.value_of(name).map_err(|stop| *stop) {
        Ok(text) => (Some(unicode(&text)), None),
        Err(Stop::Fatal(fatal)) => (None, Some(unicode_message(fatal.problem))),
        Err(stop) => return Err(Box::new(stop)),
    };
    Ok(Some(Value { raw, expanded, error, flavor, origin, exported }))
}

/// The unexpanded value. A target's `+=` comes after the values that it adds to.
fn raw_value(eval: &Evaluator, name: VarName) -> Vec<u8> {
    let variables = &eval.db.variables;
    let mut parts = Vec::new();
    for found in variables.visible(name) {
        parts.insert(0, variables.text(found));
        if !matches!(found, Found::Stored(id) if variables[id].is(VariableFlags::APPENDS)) {
            break;
        }
    }
    parts.retain(|part| !part.is_empty());
    parts.join(&b' ')
}

/// The variables that the effective assignments refer to, directly or indirectly, nearest first.
fn references(eval: &mut Evaluator, name: VarName, assignments: &[Assignment]) -> Vec<Reference> {
    let counting = assignments.iter().filter(|it| it.counts()).map(|it| &it.entry);
    let texts = counting.filter(|entry| entry.action != Action::Given(Flavor::Simple));
    let mut queue: VecDeque<_> = texts.map(|entry| (name, entry.text.clone())).collect();
    let (mut seen, mut references) = (HashSet::from_iter([name]), Vec::new());
    while let Some((referrer, text)) = queue.pop_front() {
        for name in eval.references(&text).into_iter().filter(|&name| seen.insert(name)) {
            let (db, found) = (&eval.db, eval.db.variables.lookup(name));
            let is_parameter = db.spelling(name).iter().all(u8::is_ascii_digit);
            if is_parameter && found.is_none() {
                continue;
            }
            let raw = raw_value(eval, name);
            let flavor = found.map(|it| db.variables.flavor(it));
            let origin = (found.map(|it| db.variables.origin(it)))
                .or(VarName::AUTOMATIC.contains(&name).then_some(Origin::Automatic));
            references.push(Reference {
                name: unicode(db.spelling(name)),
                referrer: unicode(db.spelling(referrer)),
                raw: found.map(|_| unicode(&raw)),
                flavor: flavor.map_or("undefined", Flavor::name),
                origin: origin.map_or("undefined", Origin::name),
                location: match found {
                    Some(Found::Stored(id)) => db.variables[id].location.map(Place::from),
                    _ => None,
                },
            });
            if flavor == Some(Flavor::Recursive) && origin != Some(Origin::Automatic) {
                queue.push_back((name, raw));
            }
        }
    }
    references
}
