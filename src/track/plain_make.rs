//! What plain make would do.
//!
//! A file that only the record has had remade is newer than all that need it. That must not cost one
//! of those a person's edit, so each file also has a *plain time*: the one that it would have if such
//! jobs had never run.

use super::scene::{Knowledge, Scene};
use super::subject::{Place, Subject};
use crate::db::TargetId;
use crate::fs::Mtime;
use crate::record::Files;
use crate::text::HashSet;
use crate::verdict::Age;

/// Whether plain make would run the recipe of a target whose files have the time `own`.
pub(super) fn would_remake(subject: &Subject, age: Age, own: Mtime, scene: &mut Scene) -> bool {
    let target = scene.target(subject.id);
    let is_unconditional = target.first_rule.is_some() && target.edges().next().is_none();
    if age.is_missing() || is_unconditional || scene.states.always_make {
        return true;
    }
    any_need(subject, scene, |need, scene| match scene.states[need].time {
        Some(Mtime::Missing) => !scene.is_intermediate(need) || scene.states[need].is_done(),
        Some(time) => time > own && plain_time(need, time, scene) > own,
        None => false,
    })
}

/// Notes that the intermediates of a target are made only because the record asks for that.
pub(super) fn note_needless_intermediates(subject: &Subject, own: i64, scene: &mut Scene) {
    any_need(subject, scene, |need, scene| {
        if scene.is_intermediate(need) && !scene.states[need].is_done() {
            scene.known.needless.insert(need, own);
        }
        false
    });
}

/// Goes through the prerequisites, and those behind intermediates, until `holds` for one.
fn any_need(
    subject: &Subject,
    scene: &mut Scene,
    mut holds: impl FnMut(TargetId, &mut Scene) -> bool,
) -> bool {
    let (mut open, mut seen) = (vec![subject.members.clone()], HashSet::default());
    while let Some(members) = open.pop() {
        for need in scene.known.gatherer.gather(&members, &scene.eval.db).all {
            if holds(need.target, scene) {
                return true;
            }
            if scene.is_intermediate(need.target) && seen.insert(need.target) {
                open.push([need.target].into());
            }
        }
    }
    false
}

fn plain_time(id: TargetId, time: Mtime, scene: &mut Scene) -> Mtime {
    if let Some(&plain) = scene.known.needless.get(&id).filter(|_| scene.states[id].is_done()) {
        return Mtime::At(plain);
    }
    let Mtime::At(moment) = time else { return time };
    // A group is filed under its first file, and what a sub-make builds has no rule here.
    let path =
        Subject::of(id, Place::Found, scene).map_or(scene.path_of(id), |it| it.products[0].path);
    let Knowledge { places, records, .. } = &mut *scene.known;
    let (shelf, file) = places.locate(path, records);
    let entries = records.all_for(shelf, file, scene.eval.disk.epoch());
    let all = entries.iter().filter_map(|entry| match &entry.state.output()?.files {
        Files::Each(files) => Some(files),
        Files::Summed(_) => None,
    });
    let present = all.flatten().flatten().filter(|held| held.time == moment);
    Mtime::At(present.map(|held| held.plain_time).fold(moment, i64::min))
}
