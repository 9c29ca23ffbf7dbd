//! Whether a list of prerequisites has changed. A compiler writes its dependency file during the job,
//! so the next run reads a list that the recorded run did not have, and that is no change.

use super::present::Present;
use super::scene::Scene;
use super::subject::Subject;
use crate::fs::tick::tick_of;
use crate::os::files;
use crate::os::status::Status;
use crate::record::{Build, Input, Name};
use crate::text::HashSet;
use crate::text::path::split_directory;

/// How a list of prerequisites has changed, from least to most significant.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum ListChange {
    None,
    /// The job itself wrote the change into a dependency file, so it does not count even if it shows in `$^`.
    ByTheJob,
    /// The change counts only if it shows in the commands.
    Incidental,
    Real,
}

pub(super) fn list_change(
    subject: &Subject,
    present: &Present,
    build: &Build<'static>,
    scene: &Scene,
) -> ListChange {
    let (new, old) = (&present.inputs, &build.inputs);
    if new.iter().map(|input| input.name).eq(old.iter().map(|input| input.name)) {
        return ListChange::None;
    }
    let new_files = present.dependency_files(subject);
    let weigh = |&file: &Name| match () {
        _ if is_written_by_job(&subject.tree.path(file), build.started, build.ended) => {
            ListChange::ByTheJob
        }
        _ if !build.dependency_files.contains(&file) => ListChange::Incidental,
        _ if repeats_source(file, subject, present, scene) => ListChange::Incidental,
        _ => ListChange::Real,
    };
    let [new_weights, old_weights] =
        [&new_files, &build.dependency_files].map(|it| it.iter().map(weigh).collect::<Vec<_>>());
    let weight_in = |weights: &[ListChange], input: &Input| {
        input.listed_in.and_then(|position| weights.get(position as usize).copied())
    };
    let added = only_in(new, old)
        .filter(|it| !it.is_forcing)
        .map(|it| weight_in(&new_weights, it).unwrap_or(ListChange::Real));
    let removed = only_in(old, new).map(|input| match weight_in(&old_weights, input) {
        Some(weight) => weight,
        // Some makefiles list a step or a directory only for as long as it is needed.
        None if input.is_forcing => ListChange::Incidental,
        None if files::is_directory(&subject.tree.path(input.name)) => ListChange::Incidental,
        None => ListChange::Real,
    });
    added.chain(removed).max().unwrap_or(ListChange::Incidental)
}

pub(super) fn only_in<'a>(
    list: &'a [Input<'static>],
    other: &[Input<'static>],
) -> impl Iterator<Item = &'a Input<'static>> + use<'a> {
    let names: HashSet<_> = other.iter().map(|input| input.name).collect();
    list.iter().filter(move |input| !names.contains(&input.name))
}

pub(super) fn is_written_by_job(path: &[u8], started: i64, ended: i64) -> bool {
    let is_between = |time: i64| time.saturating_add(tick_of(time)) >= started && time <= ended;
    Status::behind(path).is_some_and(|status| is_between(status.mtime))
}

/// The start of a job that begins now, for `is_written_by_job`. A makefile that has only just been
/// edited must not pass for the job's work.
pub(super) fn start_of_job(present: &Present) -> i64 {
    let now = files::now();
    let statuses = present.needs.dependency_files.iter().filter_map(|it| Status::behind(it.name()));
    let times = statuses.map(|status| status.mtime).filter(|&time| time <= now);
    times.map(|time| time + tick_of(time) + 1).fold(now, i64::max)
}

/// Whether a dependency file repeats a declared prerequisite, perhaps by another path, as a compiler's list does. Some
/// generators copy such lists into their makefiles only at the start of the next build.
fn repeats_source(file: Name, subject: &Subject, present: &Present, scene: &Scene) -> bool {
    let (db, base) = (&scene.eval.db, |id| split_directory(scene.target(id).name).1);
    let declared = present.needs.all.iter().filter(|need| need.listed_in.is_none());
    let declared: HashSet<_> = declared.map(|need| base(need.target)).collect();
    let rules = subject.members.iter().flat_map(|&member| db.dependency_rules.of(member));
    let mut rules = rules.filter(|(source, _)| subject.tree.name(source.name()) == file);
    rules.any(|(_, listed)| listed.iter().any(|&id| declared.contains(base(id))))
}
