//! A failure that was kept quiet, because only an optional makefile needed the target.

use crate::context::Context;
use crate::db::TargetId;
use crate::error::Result;
use crate::states::{Marks, States};

pub(super) fn is_kept_quiet(id: TargetId, states: &States) -> bool {
    states[id].has_failed() && states[id].is(Marks::TRIED_QUIETLY)
}

/// Blames the end of the line of first failed prerequisites, whose failure is then quiet no more.
#[cold]
pub(super) fn report(id: TargetId, cx: &mut Context) -> Result {
    let cause_of = |&id: &TargetId| {
        let first =
            cx.target(id).edges().map(|it| it.target).find(|&it| cx.states[it].has_failed());
        first.filter(|_| is_kept_quiet(id, cx.states))
    };
    // Under `--shuffle` a loop may be left in the lists.
    let line = std::iter::successors(Some(id), cause_of).take(cx.targets().len());
    let culprit = line.last().unwrap_or(id);
    cx.states[culprit].marks -= Marks::TRIED_QUIETLY;
    cx.report_no_rule(culprit)
}
