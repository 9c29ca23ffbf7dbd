//! All that a make would do if every target were out of date.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::advice::objection::Objection;
use crate::advice::spelling::{Spelled, Spellings};
use crate::db::{Database, Edge, TargetFlags, TargetId};
use crate::events::{Details, Event, Listener, Scene};
use crate::exec::JobStep;
use crate::options::Options;
use crate::os::files;
use crate::report::{Place, unicode};
use crate::states::{Marks, Progress, States};
use crate::text::{HashMap, fits_any, hash};
use crate::written::references::references;
use crate::written::values::spell_out;

#[derive(Default, Serialize, Deserialize)]
pub struct Plan {
    pub directory: String,
    pub default_goal: String,
    pub exports_everything: bool,
    /// The value of `$(MAKE)`.
    pub make: String,
    /// By the name of the target. The `::` rules of one name are one step.
    pub steps: BTreeMap<String, Step>,
    /// Only in the plan of the makefiles as they are.
    pub spellings: Spellings,
}

#[derive(Default, Serialize, Deserialize)]
pub struct Step {
    /// The commands of the target's recipe, or of the peer's recipe that makes it.
    pub commands: Vec<String>,
    /// A digest of the commands' environment, which affects sub-makes and compilers too.
    pub environment: Option<u64>,
    /// The position of its recipe in a serial build of the goals. `None` if that build does not run the recipe.
    pub turn: Option<usize>,
    pub needs: Vec<(String, Edge)>,
    pub peers: Vec<String>,
    pub rule: Option<Place>,
    pub recipe: Option<Place>,
    pub sort: Sort,
    /// Its recipe comes from a pattern.
    pub is_implicit: bool,
    /// The recipe uses `$?`, so a new prerequisite would change what it works on.
    pub uses_newer: bool,
    pub has_rule: bool,
    pub exists: bool,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Sort {
    #[default]
    File,
    /// A file that make removes at the end.
    Intermediate,
    Phony,
}

impl Plan {
    /// The name of a target, as a rule would best write it.
    pub fn spell(&self, name: &str) -> Result<Spelled, Objection> {
        self.spellings.of_target(name, self.steps.get(name).and_then(|it| it.rule.as_ref()))
    }
}

impl Step {
    pub fn is_phony(&self) -> bool {
        self.sort == Sort::Phony
    }

    /// Whether a change of `name` remakes it, with no other target between them.
    pub fn depends_on(&self, name: &str) -> bool {
        self.needs.iter().any(|it| it.0 == name && !it.1.contains(Edge::ORDER_ONLY))
    }
}

#[derive(Default)]
pub struct PlanRecorder {
    commands: HashMap<TargetId, Vec<String>>,
    environments: HashMap<TargetId, u64>,
    /// The digest of the environment of the next command.
    environment: u64,
    turns: HashMap<TargetId, usize>,
    /// The walk has turned to the targets that the goals do not need.
    pub is_past_goals: bool,
}

impl Listener for PlanRecorder {
    fn details(&self, _: &Options) -> Details {
        Details::ENVIRONMENTS
    }

    fn hear(&mut self, event: Event, _: &mut Scene) {
        match event {
            Event::Environment(entries) => {
                // These differ with each included file, and for a line that runs make.
                let counts =
                    |entry: &&[u8]| !fits_any("MAKEFILE_LIST=* MAKEFLAGS=* MFLAGS=*", entry);
                self.environment =
                    entries.iter().filter(counts).map(hash).fold(0, u64::wrapping_add);
            }
            Event::Starting { target, .. } if !self.is_past_goals => {
                self.turns.insert(target, self.turns.len());
            }
            Event::Job { target, step: JobStep::Command(text) } => {
                self.commands.entry(target).or_default().push(unicode(text));
                self.environments.entry(target).or_insert(self.environment);
            }
            _ => {}
        }
    }
}

impl PlanRecorder {
    pub fn steps(&self, db: &Database, states: &States) -> BTreeMap<String, Step> {
        let (targets, mut steps) = (&db.targets, BTreeMap::<_, Step>::new());
        let name_of = |id: TargetId| unicode(targets[targets.current(id)].name);
        let was_visited = |&id: &TargetId| {
            states[id].progress != Progress::NotStarted || targets[id].is(TargetFlags::INTERMEDIATE)
        };
        for id in targets.ids().filter(was_visited).filter(|&id| targets.current(id) == id) {
            let (target, step) = (&targets[id], steps.entry(name_of(id)).or_default());
            let mut makers = [&id].into_iter().chain(target.peers());
            let commands = makers.find_map(|it| self.commands.get(it));
            step.commands.extend(commands.into_iter().flatten().cloned());
            step.environment = step.environment.or(self.environments.get(&id).copied());
            let recipe = target.recipe.as_ref().and_then(|it| it.location);
            step.recipe = step.recipe.take().or(recipe.map(Place::from));
            step.turn = step.turn.or(self.turns.get(&id).copied());
            step.needs.extend(target.prerequisites.iter().map(|it| (name_of(it.target), it.edge)));
            step.peers.extend(target.peers().iter().map(|&it| name_of(it)));
            step.rule = step.rule.take().or(target.location.map(Place::from));
            let is_kept = target.is(TargetFlags::SECONDARY | TargetFlags::PRECIOUS);
            step.sort = match () {
                _ if target.is(TargetFlags::PHONY) => Sort::Phony,
                _ if target.is(TargetFlags::INTERMEDIATE) && !is_kept => Sort::Intermediate,
                _ => Sort::File,
            };
            step.is_implicit = target.stem.is_some() && states[id].is(Marks::SEARCHED);
            let text =
                target.recipe.as_ref().and_then(|it| spell_out(it.text, db)).unwrap_or_default();
            step.uses_newer |= references(&text).iter().any(|it| it.name.starts_with(b"?"));

            step.has_rule |= !target.has_no_rule() || step.is_phony();
            step.exists = files::identity(target.name).is_some();
        }
        steps
    }
}
