//! A failure that was kept quiet, because only an optional makefile needed the target.

use crate::context::Context;
use crate::db::TargetId;
use crate::error::Result;
use crate::states::{Marks, States};

pub(super) fn is_kept_quiet(id: TargetId, states: &States) -> bool {
    states[id].has_failed() && states[id].is(Marks::TRIED_QUIETLY)
}

/// Reports a failure that was kept quiet. It follows the first failed prerequisite of each target
/// down to the cause, and reports that there is no rule for that one.
#[cold]
pub(super) fn report(id: TargetId, cx: &mut Context) -> Result {
    let cause_of = |&id: &TargetId| {
        let first =
            cx.target(id).edges().map(|it| it.target).find(|&it| cx.states[it].has_failed());
        first.filter(|_| is_kept_quiet(id, cx.states))
    };
    // Under `--shuffle` the prerequisites may still form a loop, so the descent is bounded.
    let line = std::iter::successors(Some(id), cause_of).take(cx.targets().len());
    let culprit = line.last().unwrap_or(id);
    cx.states[culprit].marks -= Marks::TRIED_QUIETLY;
    cx.report_no_rule(culprit)
}
