//! The end of reading: what `.PHONY` and the other special targets say takes effect.

use super::suffix_rules;
use crate::db::{Database, Edge, Found, Modes, Prerequisite, SearchPaths, TargetFlags, TargetId};
use crate::error::{Problem, Result};
use crate::eval::Evaluator;
use crate::fs::Mtime;
use crate::options::Switches;
use crate::states::States;
use crate::text::VarName;

/// A special target, the flags that it gives its prerequisites, and the mode that it sets if it has none.
type Effect = (&'static str, TargetFlags, Modes);

const EFFECTS: [Effect; 13] = {
    use TargetFlags as T;
    [
        (".PHONY", T::PHONY.union(T::HAS_RULE), Modes::empty()),
        // How a file is dated and kept. `.NOTINTERMEDIATE` comes before the two that it excludes.
        (".NOTINTERMEDIATE", T::NOT_INTERMEDIATE, Modes::NO_INTERMEDIATES),
        (".INTERMEDIATE", T::INTERMEDIATE, Modes::empty()),
        (".SECONDARY", T::INTERMEDIATE.union(T::SECONDARY), Modes::ALL_SECONDARY),
        (".PRECIOUS", T::PRECIOUS, Modes::empty()),
        (".LOW_RESOLUTION_TIME", T::LOW_RESOLUTION, Modes::empty()),
        (".NOTRACK", T::NO_TRACKING, Modes::empty()),
        // How a target's recipe is run.
        (".CACHE", T::VOUCHED, Modes::empty()),
        (".NOCACHE", T::NO_CACHING, Modes::empty()),
        (".LOCAL", T::LOCAL, Modes::empty()),
        (".SILENT", T::SILENT, Modes::SILENT),
        (".IGNORE", T::IGNORE_ERRORS, Modes::IGNORE_ERRORS),
        (".NOTPARALLEL", T::empty(), Modes::NOT_PARALLEL),
    ]
};

/// These switch a mode on whatever their prerequisites.
const SWITCHES: [(&str, Modes); 2] =
    [(".EXPORT_ALL_VARIABLES", Modes::EXPORT_ALL), (".DELETE_ON_ERROR", Modes::DELETE_ON_ERROR)];

/// Completes the rules once all makefiles have been read.
pub fn seal(eval: &mut Evaluator, states: &mut States) -> Result {
    states.grow_to(eval.db.targets.len());
    apply_special_targets(&mut eval.db, states)?;
    // Sub-makes inherit a bare `.IGNORE`, as `-i`.
    if eval.db.is(Modes::IGNORE_ERRORS) {
        eval.options.switches |= Switches::IGNORE_ERRORS;
    }
    add_extra_prerequisites(eval)?;
    mark_all_intermediates(&mut eval.db)?;
    let has_built_ins = !eval.options.has(Switches::NO_BUILTIN_RULES);
    if has_built_ins {
        eval.db.add_built_in_suffix_rules();
    }
    suffix_rules::convert(&mut eval.db, &mut eval.console);
    if has_built_ins {
        eval.db.add_built_in_pattern_rules();
    }
    let general = eval.value_of(VarName::VPATH)?;
    eval.db.search_paths.set_general(&general);
    eval.db.search_paths.build_in_place = SearchPaths::split(&eval.value_of(VarName::GPATH)?);
    Ok(())
}

fn apply_special_targets(db: &mut Database, states: &mut States) -> Result {
    db.modes |= Modes::SEALED;
    db.default_target = db.targets.find(b".DEFAULT");
    EFFECTS.iter().try_for_each(|effect| apply_effect(effect, db, states))?;
    for (name, mode) in SWITCHES {
        if special_target(name, db).is_some() {
            db.modes |= mode;
        }
    }
    Ok(())
}

fn special_target(name: &str, db: &Database) -> Option<TargetId> {
    db.targets.find(name.as_bytes()).filter(|&id| db.targets[id].is(TargetFlags::HAS_RULE))
}

fn apply_effect(&(name, marks, alone): &Effect, db: &mut Database, states: &mut States) -> Result {
    let Some(special) = special_target(name, db) else { return Ok(()) };
    if !db.targets[special].has_prerequisites() {
        db.modes |= alone;
    }
    let targets = &mut db.targets;
    let listed = targets.rules_of(special).flat_map(|rule| &targets[rule].prerequisites);
    for id in listed.map(|prerequisite| prerequisite.target).collect::<Vec<_>>() {
        if marks.contains(TargetFlags::INTERMEDIATE)
            && targets[id].is(TargetFlags::NOT_INTERMEDIATE)
        {
            let (target, special) = (targets[id].name.into(), name);
            return Err(Problem::IntermediateConflict { target, special }.into());
        }
        if marks.contains(TargetFlags::PHONY) {
            targets.rules_of(id).for_each(|rule| states[rule].time = Some(Mtime::Missing));
        }
        targets.for_each_rule(id, |_, rule| {
            rule.flags |= marks;
            if alone == Modes::NOT_PARALLEL {
                // Text that awaits its second expansion counts as a prerequisite here.
                let is_first = rule.deferred().iter().all(|it| it.position > 0);
                let later = rule.prerequisites.iter_mut().skip(is_first.into());
                later.for_each(|it| it.edge |= Edge::WAITS);
            }
        });
    }
    Ok(())
}

/// What `.SECONDARY` or `.NOTINTERMEDIATE` without prerequisites does.
fn mark_all_intermediates(db: &mut Database) -> Result {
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

fn add_extra_prerequisites(eval: &mut Evaluator) -> Result {
    if !eval.db.variables.is_defined_anywhere(VarName::EXTRA_PREREQS) {
        return Ok(());
    }
    let global = extra_prerequisites(eval.db.variables.lookup(VarName::EXTRA_PREREQS), eval)?;
    eval.db.rules.extra_prerequisites =
        global.iter().map(|extra| (eval.db.targets[extra.target].name, extra.edge)).collect();
    for id in eval.db.targets.ids() {
        let (db, target) = (&eval.db, &eval.db.targets[id]);
        let own;
        // As in GNU Make, a target with any variable of its own does not get the global list.
        let extras = match target.scope {
            Some(scope) => {
                let variable = db.variables.defined_in(Some(scope), VarName::EXTRA_PREREQS);
                own = extra_prerequisites(variable.map(Found::Stored), eval)?;
                &own
            }
            None if target.is(TargetFlags::HAS_RULE) && db.targets.first_rule(id) == id => &global,
            None => continue,
        };
        if extras.iter().all(|extra| extra.target != id) {
            eval.db.targets[id].append(extras);
        }
    }
    Ok(())
}

fn extra_prerequisites(variable: Option<Found>, eval: &mut Evaluator) -> Result<Vec<Prerequisite>> {
    let Some(variable) = variable else { return Ok(Vec::new()) };
    let text = eval.db.variables.text(variable).to_vec();
    let text = eval.expand(&text)?;
    let names = eval.prerequisite_names(&text)?;
    let targets = &mut eval.db.targets;
    let enter =
        |(name, edge)| Prerequisite { target: targets.enter(name), edge: edge | Edge::EXTRA };
    Ok(names.iter().map(enter).collect())
}
