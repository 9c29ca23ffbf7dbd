//! Saying that a target cannot be made, which an optional makefile puts off.

use super::context::Context;
use crate::db::{Makefile, TargetId};
use crate::error::{Problem, Result, Status, Stop};
use crate::eval::Evaluator;
use crate::events::Event;
use crate::fs::Disk;
use crate::os::describe;
use crate::states::{Marks, States};
use crate::text::show;

/// Whether a target has failed and nothing was said, since only an optional makefile needed it.
pub(super) fn has_failed_quietly(id: TargetId, states: &States) -> bool {
    states[id].has_failed() && states[id].is(Marks::TRIED_QUIETLY)
}

/// Says that there is no rule for a target, or for the prerequisite that made it fail.
#[cold]
pub fn complain(id: TargetId, cx: &mut Context) -> Result {
    let targets = &cx.eval.db.targets;
    let cause_of = |&id: &TargetId| {
        let mut prerequisites = targets[id].edges().map(|it| it.target);
        let is_quiet = cx.states[id].is(Marks::TRIED_QUIETLY);
        prerequisites.find(|&it| is_quiet && cx.states[it].has_failed())
    };
    let id = std::iter::successors(Some(id), cause_of).take(targets.len()).last().unwrap_or(id);
    let target = targets[id].name.into();
    let problem = match cx.eval.lineage.parent(id) {
        Some(parent) => {
            Problem::NoRuleForPrerequisite { target, parent: targets[parent].name.into() }
        }
        None => Problem::NoRule(target),
    };
    report_unread_makefile(cx.eval, cx.states);
    let keeps_going = cx.eval.options.keep_going();
    cx.eval
        .console
        .warn(format_args!("*** {problem}.{}", if keeps_going { "" } else { "  Stop." }));
    cx.eval.announce(Event::Error { target: Some(id), at: None, problem: &problem });
    if cx.eval.options.extensions.gives_hints() {
        let near_misses = &cx.rules.near_misses(id, &cx.eval.db, &mut Disk::default());
        cx.eval.deliver(cx.states, Event::NoRule { target: id, near_misses });
    }
    if !keeps_going {
        return Err(Box::new(Stop::Exit(Status::Failure)));
    }
    cx.states[id].marks -= Marks::TRIED_QUIETLY;
    Ok(())
}

/// An included makefile that cannot be read is reported only if it cannot be made either. This is
/// to be called before any error of the walk.
pub fn report_unread_makefile(eval: &mut Evaluator, states: &States) {
    let Some(position) = states.makefile_goal else { return };
    let Makefile { target, role, .. } = eval.db.makefiles[position];
    let mut requests = eval.db.makefiles.iter_mut().filter(|it| it.target == target);
    if let Some(makefile) = requests.next().filter(|_| role.is_required_include())
        && let Some(error) = makefile.error.take()
    {
        let name = show(eval.db.targets[target].name);
        eval.console.warn_at(makefile.requested_at, format_args!("{name}: {}", describe(&error)));
    }
}
