//! The end of reading: what `.PHONY` and the other special targets say takes effect.

use super::Graph;
use crate::db::{Edge, Found, Modes, Prerequisite, TargetFlags, TargetId};
use crate::error::{Problem, Result};
use crate::fs::Mtime;
use crate::options::Switches;
use crate::text::VarName;

/// What a special target does to its prerequisites, and to everything if it has none.
struct Effect {
    name: &'static str,
    marks: TargetFlags,
    alone: Modes,
}

const fn effect(name: &'static str, marks: TargetFlags, alone: Modes) -> Effect {
    Effect { name, marks, alone }
}

const EFFECTS: [Effect; 9] = {
    use TargetFlags as T;
    [
        effect(".PRECIOUS", T::PRECIOUS, Modes::empty()),
        effect(".LOW_RESOLUTION_TIME", T::LOW_RESOLUTION, Modes::empty()),
        effect(".PHONY", T::PHONY.union(T::HAS_RULE), Modes::empty()),
        effect(".NOTINTERMEDIATE", T::NOT_INTERMEDIATE, Modes::NO_INTERMEDIATES),
        effect(".INTERMEDIATE", T::INTERMEDIATE, Modes::empty()),
        effect(".SECONDARY", T::INTERMEDIATE.union(T::SECONDARY), Modes::ALL_SECONDARY),
        effect(".IGNORE", T::IGNORE_ERRORS, Modes::IGNORE_ERRORS),
        effect(".SILENT", T::SILENT, Modes::SILENT),
        effect(".NOTPARALLEL", T::empty(), Modes::NOT_PARALLEL),
    ]
};

/// These switch a mode on whatever their prerequisites.
const SWITCHES: [(&str, Modes); 2] =
    [(".EXPORT_ALL_VARIABLES", Modes::EXPORT_ALL), (".DELETE_ON_ERROR", Modes::DELETE_ON_ERROR)];

impl Graph {
    /// Completes the rules once all makefiles have been read.
    pub fn seal(&mut self) -> Result {
        self.eval.db.modes |= Modes::SEALED;
        self.last_resort = self.eval.db.targets.find(b".DEFAULT");
        EFFECTS.iter().try_for_each(|effect| self.apply_effect(effect))?;
        for (name, mode) in SWITCHES {
            if self.special_target(name).is_some() {
                self.eval.db.modes |= mode;
            }
        }
        // Sub-makes inherit this one.
        if self.eval.db.is(Modes::IGNORE_ERRORS) {
            self.eval.options.switches |= Switches::IGNORE_ERRORS;
        }
        self.mark_intermediates()?;
        self.add_extra_prerequisites()?;

        let has_built_ins = !self.eval.options.has(Switches::NO_BUILTIN_RULES);
        if has_built_ins {
            self.eval.db.add_built_in_suffix_rules();
        }
        self.convert_suffix_rules();
        if has_built_ins {
            self.eval.db.add_built_in_pattern_rules();
        }
        self.read_search_paths()
    }

    fn special_target(&self, name: &str) -> Option<TargetId> {
        let id = self.eval.db.targets.find(name.as_bytes())?;
        self.target(id).is(TargetFlags::HAS_RULE).then_some(id)
    }

    fn apply_effect(&mut self, effect: &Effect) -> Result {
        let Some(special) = self.special_target(effect.name) else { return Ok(()) };
        if !self.target(special).has_prerequisites() {
            self.eval.db.modes |= effect.alone;
        }
        let targets = &mut self.eval.db.targets;
        let listed = targets.rules_of(special).flat_map(|rule| &targets[rule].prerequisites);
        for id in listed.map(|prerequisite| prerequisite.target).collect::<Vec<_>>() {
            if effect.marks.contains(TargetFlags::INTERMEDIATE)
                && targets[id].is(TargetFlags::NOT_INTERMEDIATE)
            {
                let (target, special) = (targets[id].name.into(), effect.name);
                return Err(Problem::IntermediateConflict { target, special }.into());
            }
            targets.for_each_rule(id, |rule| {
                rule.flags |= effect.marks;
                if effect.marks.contains(TargetFlags::PHONY) {
                    rule.mtime = Some(Mtime::Missing);
                }
                if effect.alone == Modes::NOT_PARALLEL {
                    rule.prerequisites.iter_mut().skip(1).for_each(|it| it.edge |= Edge::WAITS);
                }
            });
        }
        Ok(())
    }

    /// What `.SECONDARY` or `.NOTINTERMEDIATE` without prerequisites does.
    fn mark_intermediates(&mut self) -> Result {
        let db = &mut self.eval.db;
        let (mark, unless) = match (db.is(Modes::ALL_SECONDARY), db.is(Modes::NO_INTERMEDIATES)) {
            (true, true) => return Err(Problem::AllIntermediateConflict.into()),
            (true, false) => (TargetFlags::INTERMEDIATE, TargetFlags::NOT_INTERMEDIATE),
            (false, true) => (TargetFlags::NOT_INTERMEDIATE, TargetFlags::INTERMEDIATE),
            (false, false) => return Ok(()),
        };
        for id in db.targets.ids() {
            if !db.targets[id].is(unless) && db.targets.first_rule(id) == id {
                db.targets[id].flags |= mark;
            }
        }
        Ok(())
    }

    fn add_extra_prerequisites(&mut self) -> Result {
        if !self.eval.db.variables.is_defined_anywhere(VarName::EXTRA_PREREQS) {
            return Ok(());
        }
        let global =
            self.extra_prerequisites(self.eval.db.variables.lookup(VarName::EXTRA_PREREQS))?;
        self.eval.db.rules.extra_prerequisites =
            global.iter().map(|extra| (self.target(extra.target).name, extra.edge)).collect();
        for id in self.eval.db.targets.ids() {
            let (db, target) = (&self.eval.db, self.target(id));
            let own;
            // As in GNU Make, any variable of its own hides the global list from a target.
            let extras = match target.scope {
                Some(scope) => {
                    let variable = db.variables.defined_in(Some(scope), VarName::EXTRA_PREREQS);
                    own = self.extra_prerequisites(variable.map(Found::Stored))?;
                    &own
                }
                None if target.is(TargetFlags::HAS_RULE) && db.targets.first_rule(id) == id => {
                    &global
                }
                None => continue,
            };
            if extras.iter().all(|extra| extra.target != id) {
                self.target_mut(id).append(extras);
            }
        }
        Ok(())
    }

    fn extra_prerequisites(&mut self, variable: Option<Found>) -> Result<Vec<Prerequisite>> {
        let Some(variable) = variable else { return Ok(Vec::new()) };
        let text = self.eval.db.variables.text(variable).to_vec();
        let text = self.eval.expand(&text)?;
        let names = self.eval.prerequisite_names(&text)?;
        let targets = &mut self.eval.db.targets;
        let enter =
            |(name, edge)| Prerequisite { target: targets.enter(name), edge: edge | Edge::EXTRA };
        Ok(names.iter().map(enter).collect())
    }
}
