//! What plain make, which is make without `--track`, would do.
//!
//! A file that only `--track` has remade is newer than its dependents. Remaking them for that reason must not overwrite
//! a person's edit. So each file also has a *plain time*: the time that it would have if such jobs had never run.

use std::os::unix::ffi::OsStringExt;

use super::scene::{Knowledge, Scene};
use super::subject::{Place, Subject};
use crate::db::TargetId;
use crate::fs::Mtime;
use crate::fs::tick::tick_of;
use crate::os::files;
use crate::os::status::Kind;
use crate::record::{Body, Files, Output, State};
use crate::text::path::as_path;
use crate::text::{HashSet, keep};

/// Whether plain make would run the recipe of a target whose files have the time `own`.
pub(super) fn would_remake(subject: &Subject, own: Mtime, scene: &mut Scene) -> bool {
    !matches!(plain_reason(subject, own, scene), PlainReason::None)
}

/// Whether a job is *needless*: only `--track` causes its work, so its files keep their plain time. A forced recipe can
/// be needless too, since it often writes only to pass on a change that plain make would not have made.
pub(super) fn is_needless(subject: &Subject, own: Mtime, scene: &mut Scene) -> bool {
    match plain_reason(subject, own, scene) {
        PlainReason::None => true,
        PlainReason::Forced => {
            let time = subject.status(scene).map(|it| Mtime::At(it.mtime));
            time.is_some() && any_need(subject, scene, |need, scene| scene.states[need].time > time)
        }
        PlainReason::Certain => false,
    }
}

enum PlainReason {
    None,
    /// The only reason is a prerequisite that is missing or phony.
    Forced,
    Certain,
}

fn plain_reason(subject: &Subject, own: Mtime, scene: &mut Scene) -> PlainReason {
    let target = scene.target(subject.id);
    let is_unconditional = target.first_rule.is_some() && target.edges().next().is_none();
    // Plain make itself would find the files with the times that they really have.
    let real =
        subject.products.iter().map(|it| it.time(scene)).min().flatten().map_or(own, Mtime::At);
    let mut is_forced = false;
    let is_newer = |need, scene: &mut Scene| match scene.states[need].time {
        Some(Mtime::Missing) => {
            is_forced |= !scene.is_intermediate(need) || scene.states[need].is_done();
            false
        }
        Some(time) => time > real && plain_time(need, time, scene) > own,
        None => false,
    };
    match is_unconditional || scene.states.always_make || any_need(subject, scene, is_newer) {
        true => PlainReason::Certain,
        false if is_forced => PlainReason::Forced,
        false => PlainReason::None,
    }
}

/// The plain time of files that are missing only because a needless job has failed or was ended.
pub(super) fn time_before_removal(subject: &Subject, scene: &mut Scene) -> Option<i64> {
    match scene.entry(subject.key)?.state {
        State::Running(start) => start.found.first()?.plain_time,
        State::Failed(output) => {
            output.held(0).filter(|it| it.body == Body::Unknown).map(|it| it.plain_time)
        }
        _ => None,
    }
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

/// The plain time of an intermediate that is made only because `--track` finds a target out of date. `limit` is that
/// target's plain time. Plain make would use the times of the intermediate's prerequisites, also for older targets.
pub(super) fn time_behind(intermediate: &Subject, limit: i64, scene: &mut Scene) -> i64 {
    let own = intermediate.products.iter().filter_map(|it| it.time(scene)).max();
    let mut newest = Mtime::At(own.unwrap_or(0));
    let is_forced = any_need(intermediate, scene, |need, scene| {
        let time = scene.states[need].time.map(|time| plain_time(need, time, scene));
        newest = newest.max(time.unwrap_or(newest));
        time == Some(Mtime::Missing) && scene.states[need].is_done()
    });
    match newest {
        Mtime::At(time) if !is_forced => time.min(limit),
        _ => limit,
    }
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
            // Once an intermediate is there and done, only its own time counts.
            let state = &scene.states[need.target];
            let is_settled = state.is_done() && state.time != Some(Mtime::Missing);
            if scene.is_intermediate(need.target) && !is_settled && seen.insert(need.target) {
                open.push([need.target].into());
            }
        }
    }
    false
}

fn plain_time(id: TargetId, time: Mtime, scene: &mut Scene) -> Mtime {
    let just_now = scene.known.needless.get(&id).copied().filter(|_| scene.states[id].is_done());
    let Mtime::At(moment) = time else { return just_now.map_or(time, Mtime::At) };
    // A group is filed under its first file, and what a sub-make builds has no rule here.
    let path =
        Subject::of(id, Place::Found, scene).map_or(scene.path_of(id), |it| it.products[0].path);
    let is_folder = scene.probe(id).status.is_some_and(|it| it.kind == Kind::Folder);
    let times = |path, scene: &mut Scene| -> Vec<_> {
        let Knowledge { places, records, .. } = &mut *scene.known;
        let filing = places.locate(path, records);
        let entries = records.all_for(filing, None, scene.eval.disk.epoch());
        entries.iter().flat_map(|it| plain_times_at(moment, is_folder, &it.state)).collect()
    };
    let all = [path].into_iter().chain(others_that_date(path, is_folder));
    Mtime::At(all.flat_map(|path| times(path, scene)).fold(just_now.unwrap_or(moment), i64::min))
}

/// The files whose writing gives `path` its time: the one behind a link, or those in a folder.
fn others_that_date(path: &[u8], is_folder: bool) -> Vec<&'static [u8]> {
    const MOST_FILES: usize = 1000;
    let behind = files::link_chain(path).skip(1).flatten().last();
    let inside = is_folder.then(|| as_path(path).read_dir()).into_iter().flatten().flatten();
    let inside = inside.flatten().take(MOST_FILES).map(|it| it.path().into_os_string().into_vec());
    behind.into_iter().chain(inside).map(|it| keep(&it)).collect()
}

/// The plain times that an entry has for a file whose time is `moment`, or for a folder that its job wrote in then.
fn plain_times_at(moment: i64, is_folder: bool, state: &State) -> Vec<i64> {
    let is_in_job = matches!(state, State::Built(it)
        if is_folder && (it.began - tick_of(moment)..=it.ended).contains(&moment));
    let Some(Output { files: Files::Each(files), .. }) = state.output() else { return Vec::new() };
    let fitting = files.iter().flatten().filter(|held| is_in_job || held.has_time(moment));
    fitting.map(|held| held.plain_time).collect()
}
