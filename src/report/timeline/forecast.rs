//! A guess at the jobs that are still to come.
//!
//! Make looks no further ahead than the next free job slot, so it never knows the total. This
//! guesses from the rules that the makefiles spell out, and corrects the guess whenever make
//! decides about a target.

use crate::db::{Database, PatternRule, Target, TargetFlags, TargetId};
use crate::events::{Event, Phase, Step};
use crate::fs::Mtime;
use crate::options::{Options, Switches};
use crate::os::files;
use crate::states::{Progress, States};
use crate::text::path::split_directory;
use crate::text::{HashMap, HashSet, Pattern, depth_first};
use crate::verdict::Verdict;

#[derive(Default)]
pub struct Forecast {
    /// The time that each target will have. One that will be remade is very new.
    times: HashMap<TargetId, Mtime>,
    pub jobs: HashSet<TargetId>,
}

impl Forecast {
    pub fn hear(&mut self, event: Event, db: &Database, states: &States, options: &Options) {
        match event {
            Event::Phase(Phase::MakingGoals) => {
                let goals = db.targets.ids().filter(|&id| db.targets[id].is(TargetFlags::GOAL));
                goals.for_each(|goal| self.look_over(goal, db, states, options));
            }
            Event::Walk { target, step: Step::Considering, .. } => {
                self.look_over(target, db, states, options)
            }
            Event::Walk { target, step: Step::Remade(_) | Step::GivingUp, .. }
            | Event::Verdict { target, verdict: Verdict::Fresh(_), .. }
            | Event::Starting { target, .. } => {
                for id in [target].iter().chain(db.targets[target].peers()) {
                    self.jobs.remove(id);
                }
            }
            _ => {}
        }
    }

    fn look_over(&mut self, root: TargetId, db: &Database, states: &States, options: &Options) {
        let enter = |id: TargetId| {
            let target = Some(&db.targets[id]).filter(|_| !self.times.contains_key(&id))?;
            let on_disk = || files::mtime(target.name).unwrap_or(Mtime::Missing);
            self.times.insert(id, states[id].time.unwrap_or_else(on_disk));
            let below = target.edges().map(|it| it.target).chain(target.next_rule);
            (states[id].progress == Progress::NotStarted).then_some(below)
        };
        depth_first([root], enter).into_iter().for_each(|id| self.guess(id, db, options));
    }

    fn guess(&mut self, id: TargetId, db: &Database, options: &Options) {
        let (target, time) = (&db.targets[id], self.times[&id]);
        let mut inputs = target.edges().filter(|it| !it.is_order_only());
        let is_lacking = !time.exists() && !target.is(TargetFlags::INTERMEDIATE);
        let is_stale = is_lacking
            || target.is(TargetFlags::PHONY)
            || options.has(Switches::ALWAYS_MAKE)
            || inputs.any(|it| self.times[&it.target] > time);
        if !is_stale {
            return;
        }
        let has_job = match &target.recipe {
            Some(recipe) => !recipe.is_blank(),
            None => may_have_pattern_rule(target, db),
        };
        if has_job {
            self.jobs.insert(id);
        }
        if has_job || (is_lacking && target.is(TargetFlags::HAS_RULE | TargetFlags::PHONY)) {
            self.times.insert(id, Mtime::VeryNew);
        }
    }
}

/// Built-in rules match sources too, so of those only the ones for object files count.
fn may_have_pattern_rule(target: &Target, db: &Database) -> bool {
    let names = [target.name, split_directory(target.name).1];
    let is_written =
        |rule: &&PatternRule| rule.recipe.as_ref().is_some_and(|it| it.location.is_some());
    let rules = db.rules.iter().map(|it| it.1).filter(is_written);
    let mut patterns = rules.filter(|it| !it.matches_anything()).flat_map(|it| &it.targets);
    let matches = |pattern: &Pattern| names.iter().any(|name| pattern.matches(name));
    !target.is(TargetFlags::PHONY) && (target.name.ends_with(b".o") || patterns.any(matches))
}
