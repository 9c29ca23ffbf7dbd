//! The files of a run that other jobs, or make itself, may be using at the same time.

use bstr::ByteSlice;

use super::inputs::InputStates;
use super::refusal::Refusal;
use super::run::{WatchedRun, is_changed};
use crate::cache::format::InputState;
use crate::os::observe::{Details, Touched, Uses};
use crate::os::status::Kind;
use crate::os::{files, streams};
use crate::text::path::split_directory;
use crate::tools::python;

/// Returns whether the entry may only be used while no other job runs.
pub fn check(run: &WatchedRun, states: &InputStates) -> Result<bool, Refusal> {
    let targets: Vec<_> = run.job.names.iter().filter_map(|name| files::identity(name)).collect();
    let is_target =
        |file: &Touched| file.after.is_some_and(|it| targets.contains(&(it.device, it.inode)));
    if run.job.is_parallel {
        run.neighbours.catch_up();
    }
    let mut needs_serial_build = false;
    for (file, state) in states {
        let is_only_read =
            || !is_changed(file) && run.is_used_by_tool(file, |it| it.locks_to_read(&file.path));
        if file.details.contains(Details::LOCKED)
            && file.before.is_some()
            && !is_target(file)
            && !is_only_read()
        {
            return Err(Refusal::Locked(run.name(file)));
        }
        // Any job that writes such a file writes the same, and in one step.
        if python::is_cached_bytecode(&file.path) {
            continue;
        }
        let has_writer = |path: Option<&[u8]>| {
            run.job.is_parallel && run.neighbours.has_writer(path, run.neighbour, run.since)
        };
        let is_disturbed =
            match file.after.or(file.before).is_some_and(|it| it.kind == Kind::Folder) {
                true => {
                    // For `Matches`, what other jobs write there has matched no pattern, or the run was already refused
                    // as unstable.
                    file.uses.contains(Uses::LISTED)
                        && !matches!(state, InputState::Matches { .. })
                        && has_writer(Some(&[&file.path, &b"/"[..]].concat()))
                }
                false => has_writer(Some(&file.path)),
            };
        if is_disturbed {
            return Err(Refusal::Contended(run.name(file)));
        }
        let Some(now) = file.after.filter(|it| it.kind == Kind::File && is_changed(file)) else {
            continue;
        };
        if streams::is_own_output(&now) {
            return Err(Refusal::OwnOutput(run.name(file)));
        }
        let is_updated = is_updated(file, state) && !is_target(file);
        needs_serial_build |= is_updated;
        let may_be_shared = || !is_target(file) && !is_named_after_target(file, run);
        if (run.job.is_parallel && is_updated) || (may_be_shared() && has_writer(None)) {
            return Err(Refusal::Contended(run.name(file)));
        }
    }
    Ok(needs_serial_build)
}

/// Whether a file's new contents come from its old contents, as in a log or after `sed -i`.
fn is_updated(file: &Touched, state: &InputState) -> bool {
    // `touch` opens a file as if to update it.
    let is_only_touched =
        file.uses.contains(Uses::TOUCHED) && file.after.is_some_and(|it| it.size == 0);
    !is_only_touched
        && match state {
            InputState::Absent => file.early.contains(Uses::UPDATED),
            InputState::Contents { .. } => file.early.intersects(Uses::NEEDING_CONTENTS),
            _ => false,
        }
}

/// Whether a file is named after a target, as `main.d` and `.main.o.cmd` are after `main.o`, or is in a folder that is
/// the target.
fn is_named_after_target(file: &Touched, run: &WatchedRun) -> bool {
    let name = run.name(file);
    run.job.names.iter().any(|target| {
        let stem = split_directory(target).1.split_str(".").find(|it| !it.is_empty());
        name.split(|it| b"./".contains(it)).any(|part| Some(part) == stem)
    })
}
