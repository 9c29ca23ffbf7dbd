//! Looking through an intermediate, which may be missing without harm.

use super::visit::{Aim, Report, Visit};
use crate::context::{Context, File};
use crate::db::TargetId;
use crate::error::{Result, check_interrupt};
use crate::states::{Marks, Progress};

/// What counts in the place of an intermediate.
pub(super) enum StandIn {
    /// Its own file, which is newer than the target that needs it.
    File(Report),
    Prerequisites(Visit),
}

pub(super) fn look_through(id: TargetId, from: &Visit, cx: &mut Context) -> Result<StandIn> {
    check_interrupt()?;
    // The rule is sought first, since a file that is dated before that is no intermediate.
    cx.find_recipe(id, from.depth + 1)?;
    let File { target: id, time } = cx.find_file(id)?;
    if time.exists() && time > from.age.time {
        let mut report = Report::default();
        report.newest.add(id, time);
        return Ok(StandIn::File(report));
    }
    // Whether anything behind it is still being made is now found out afresh.
    let state = &mut cx.states[id];
    if state.is_done() {
        state.marks = (state.marks | Marks::LOOKED_THROUGH) - Marks::HOLDS_BACK;
    } else if state.progress == Progress::Waiting {
        state.progress = Progress::NotStarted;
        cx.states.allow_again(id);
    }
    Visit::begin(id, from.depth + 1, Aim::LookThrough, from.age, cx).map(StandIn::Prerequisites)
}
