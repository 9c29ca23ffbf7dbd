//! Waiting for a make that does this one's work.

use rustix::process::{Pid, kill_process};

use super::process::{self, Exit};
use super::signals::{self, Held, Signal};

/// Only SIGTERM is passed on. The other signals usually go to the whole process group.
pub fn wait_for(make: Pid) -> Exit {
    let (held, mut has_passed_on) = (Held::new(), false);
    loop {
        match process::reap_any() {
            Some((pid, exit)) if pid == make => return exit,
            Some(_) => {}
            None if signals::pending() == Some(Signal::TERMINATE) && !has_passed_on => {
                has_passed_on = true;
                let _ = kill_process(make, rustix::process::Signal::TERM);
            }
            None => held.sleep(None),
        }
    }
}
