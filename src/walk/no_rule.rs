//! Failures that were kept quiet, because only an optional makefile needed the target.

use crate::context::Context;
use crate::db::TargetId;
use crate::error::Result;
use crate::states::Marks;

/// Says that there is no rule for a target, or for the prerequisite that made it fail.
#[cold]
pub fn complain(id: TargetId, cx: &mut Context) -> Result {
    let targets = cx.targets();
    let cause_of = |&id: &TargetId| {
        let mut prerequisites = targets[id].edges().map(|it| it.target);
        let is_quiet = cx.states[id].is(Marks::TRIED_QUIETLY);
        prerequisites.find(|&it| is_quiet && cx.states[it].has_failed())
    };
    let id = std::iter::successors(Some(id), cause_of).take(targets.len()).last().unwrap_or(id);
    cx.report_no_rule(id)?;
    cx.states[id].marks -= Marks::TRIED_QUIETLY;
    Ok(())
}
