//! Whether this sub-make may be spared if it has nothing to do, and leaving the note that says so.

use std::sync::Arc;

use bstr::ByteSlice;

use super::run::Run;
use crate::cache::Watchman;
use crate::fs::looks;
use crate::options::{Options, OutputSync, Switches, Topic};
use crate::os::system;

impl Run {
    /// Returns whether this make is over. To be called before any makefile is read.
    pub(super) fn replay_if_idle(&mut self) -> bool {
        // A copy of a make begins with what that one has seen.
        looks::give_up();
        let (eval, invocation) = (&mut self.engine.eval, &self.invocation);
        let Some(build) = self.cache.as_ref().filter(|_| has_plain_options(&eval.options)) else {
            return false;
        };
        // An assignment among the options has been carried out already, and may have run a command.
        let flags =
            ["MAKEFLAGS", "GNUMAKEFLAGS"].into_iter().filter_map(system::environment_variable);
        let mut words = flags.chain(invocation.arguments.iter().cloned());
        let has_begun = words.any(|word| ["$(", "${", "!="].iter().any(|it| word.contains_str(it)));
        if has_begun || invocation.restarts > 0 || eval.console.entered {
            return false;
        }
        let Some(idleness) = build.idleness(&invocation.arguments, &eval.console) else {
            return false;
        };
        if idleness.replay(&mut eval.console) {
            return true;
        }
        let idleness = self.idleness.insert(Arc::new(idleness)).clone();
        eval.executor = Box::new(Watchman::new(std::mem::take(&mut eval.executor), idleness));
        false
    }

    /// To be called once this make has succeeded. A makefile may have set further options.
    pub(super) fn leave_idle_note(&mut self) {
        let eval = &mut self.engine.eval;
        if let Some(idleness) = self.idleness.take().filter(|_| has_plain_options(&eval.options)) {
            let private = eval.db.private_globals();
            idleness.leave_note(&mut eval.console, &private);
        }
    }
}

/// Whether none of them has make report on itself, hold output back, or read anything but files.
fn has_plain_options(options: &Options) -> bool {
    const PLAIN: Switches = Switches::ENVIRONMENT_OVERRIDES
        .union(Switches::IGNORE_ERRORS)
        .union(Switches::NO_BUILTIN_RULES)
        .union(Switches::NO_BUILTIN_VARIABLES)
        .union(Switches::WARN_UNDEFINED);
    let extensions = &options.extensions;
    PLAIN.contains(options.switches)
        && options.debug.is_empty()
        && options.shuffle.is_none()
        && options.output_sync == OutputSync::None
        && options.makefiles.iter().all(|it| it != b"-")
        && extensions.record.is_none()
        && Topic::ALL.iter().all(|&it| !extensions.has_journal(it))
}
