//! Saying that a file can be neither found nor made.

use super::implicit::RuleFinder;
use crate::db::{Makefile, TargetId};
use crate::error::{Problem, Result, Status, Stop};
use crate::eval::Evaluator;
use crate::events::Event;
use crate::fs::Disk;
use crate::os::describe;
use crate::states::States;
use crate::text::show;

/// Ends the run, unless `-k` is given.
#[cold]
pub fn report_no_rule(
    id: TargetId,
    rules: &RuleFinder,
    eval: &mut Evaluator,
    states: &States,
) -> Result {
    let name = |id: TargetId| eval.db.targets[id].name.into();
    let problem = match eval.lineage.parent(id) {
        Some(parent) => Problem::NoRuleForPrerequisite { target: name(id), parent: name(parent) },
        None => Problem::NoRule(name(id)),
    };
    report_unread_makefile(eval, states);
    let stops = !eval.options.keep_going();
    eval.console.warn(format_args!("*** {problem}.{}", if stops { "  Stop." } else { "" }));
    eval.announce(Event::Error { target: Some(id), at: None, problem: &problem });
    if eval.options.extensions.gives_hints() {
        let near_misses = &rules.near_misses(id, &eval.db, &mut Disk::default());
        eval.deliver(states, Event::NoRule { target: id, near_misses });
    }
    if stops { Err(Box::new(Stop::Exit(Status::Failure))) } else { Ok(()) }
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
