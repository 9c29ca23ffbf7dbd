//! Counting the targets that a failed make has left unmade.

use crate::db::{Database, TargetFlags, TargetId};
use crate::error::Outcome;
use crate::fs::Mtime;
use crate::os::files;
use crate::states::{Progress, States};
use crate::text::{HashMap, HashSet, depth_first};

/// Counts the unmade targets that the goals need, apart from the `failed` ones. A target that make
/// has not reached is judged by its written rules, without a search for a pattern rule.
pub fn count(goals: &[TargetId], failed: &[TargetId], db: &Database, states: &States) -> usize {
    let targets = &db.targets;
    let key = |id| targets.first_rule(targets.current(id));
    let needs =
        |id| targets.rules_of(id).flat_map(|it| targets[it].edges()).map(|it| key(it.target));
    let named = targets.ids().filter(|&id| targets[id].is(TargetFlags::GOAL));
    let failed: HashSet<_> = failed.iter().map(|&id| key(id)).collect();
    // The time of each target, which is `VeryNew` for one that is unmade.
    let mut times = HashMap::<TargetId, Mtime>::default();
    let enter = |id: TargetId| {
        let target = Some(&targets[id]).filter(|_| !times.contains_key(&id))?;
        times.insert(id, files::mtime(target.name).unwrap_or(Mtime::Missing));
        let is_made = |it| states[it].progress == Progress::Done(Outcome::Success);
        (!targets.rules_of(id).all(is_made)).then(|| needs(id))
    };
    let mut count = 0;
    for id in depth_first(goals.iter().copied().chain(named).map(key), enter) {
        let time = times[&id];
        if states[id].progress != Progress::NotStarted
            || targets[id].is(TargetFlags::PHONY)
            || !time.exists()
            || needs(id).any(|it| times[&it] > time)
        {
            times.insert(id, Mtime::VeryNew);
            count += usize::from(!failed.contains(&id));
        }
    }
    count
}
