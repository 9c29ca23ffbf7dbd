//! Waiting for a make, or another program, that does this one's work.

use rustix::process::{Pid, kill_process};

use super::process::{self, Exit};
use super::signals::{self, Held, Signal};

/// The signals that are passed on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Passing {
    /// Only SIGTERM. The other signals usually go to the whole process group.
    Termination,
    /// All that make handles, for a make that only stands in for the other.
    All,
}

pub fn wait_for(make: Pid, passing: Passing) -> Exit {
    let (held, mut passed_on) = (Held::new(), None);
    let is_passed = |it: &Signal| match passing {
        Passing::Termination => *it == Signal::TERMINATE,
        Passing::All => !signals::has_reached_children(*it),
    };
    loop {
        match (process::reap_any(), signals::pending().filter(is_passed)) {
            (Some((pid, exit)), _) if pid == make => return exit,
            (Some(_), _) => {}
            (None, Some(signal)) if passed_on != Some(signal) => {
                passed_on = Some(signal);
                send(signal.number(), make);
            }
            (None, _) if passing == Passing::All => {
                pass_on_others(make);
                held.sleep(None);
            }
            (None, _) => held.sleep(None),
        }
    }
}

/// Passes on the signals that do not end make. Returns whether there were any.
pub fn pass_on_others(child: Pid) -> bool {
    signals::take_for_child().map(|it| send(it.number(), child)).count() > 0
}

fn send(number: i32, child: Pid) {
    rustix::process::Signal::from_named_raw(number).inspect(|&it| _ = kill_process(child, it));
}
