//! Counting the targets that a failed make has left unmade.

use crate::db::{Database, TargetFlags, TargetId};
use crate::error::Outcome;
use crate::fs::Mtime;
use crate::os::files;
use crate::states::{Progress, States};
use crate::text::{HashMap, HashSet};

/// Those that the goals need, apart from the `failed` ones themselves. What make has not come to is
/// judged by its written rules, without a search for a pattern rule.
pub(super) fn count(
    goals: &[TargetId],
    failed: &[TargetId],
    db: &Database,
    states: &States,
) -> usize {
    let targets = &db.targets;
    let key = |id| targets.first_rule(targets.current(id));
    let needs =
        |id| targets.rules_of(id).flat_map(|it| targets[it].edges()).map(|it| key(it.target));
    let named = targets.ids().filter(|&id| targets[id].is(TargetFlags::GOAL));
    let mut open: Vec<_> = goals.iter().copied().chain(named).map(|id| (key(id), false)).collect();
    let failed: HashSet<_> = failed.iter().map(|&id| key(id)).collect();
    // The time of each target, which is `VeryNew` for one that is unmade.
    let mut times = HashMap::<TargetId, Mtime>::default();
    let mut count = 0;
    while let Some((id, are_needs_judged)) = open.pop() {
        let target = &targets[id];
        let is_made = |it| states[it].progress == Progress::Done(Outcome::Success);
        if are_needs_judged {
            let time = times[&id];
            let is_stale = match states[id].progress {
                Progress::NotStarted if target.is(TargetFlags::PHONY) => true,
                Progress::NotStarted => !time.exists() || needs(id).any(|it| times[&it] > time),
                _ => true,
            };
            if is_stale {
                times.insert(id, Mtime::VeryNew);
                count += usize::from(!failed.contains(&id));
            }
        } else if !times.contains_key(&id) {
            times.insert(id, files::mtime(target.name).unwrap_or(Mtime::Missing));
            if !targets.rules_of(id).all(is_made) {
                open.push((id, true));
                open.extend(needs(id).map(|it| (it, false)));
            }
        }
    }
    count
}
