//! The processes themselves. Tests have a fake in their place.

use std::io;

use super::executor::Wait;
use crate::error::{Result, check_interrupt};
use crate::exec::action::Action;
use crate::os::observe::Watch;
use crate::os::process::{self, Child, Exit, Pid, Redirections};
use crate::os::signals::{self, Held};

pub trait Spawner {
    fn spawn(
        &mut self,
        action: &Action,
        streams: Redirections,
        watch: Option<&mut Watch>,
    ) -> io::Result<Child>;

    /// Waits for this one alone. `None` if a fatal signal comes first.
    fn wait_for(&mut self, child: &Child) -> Option<Exit>;

    /// Any child that has ended. If none has, it sleeps as `wait` allows.
    fn reap(&mut self, wait: Wait) -> Result<Option<(Pid, Exit)>>;
}

pub struct System;

impl Spawner for System {
    fn spawn(
        &mut self,
        action: &Action,
        streams: Redirections,
        watch: Option<&mut Watch>,
    ) -> io::Result<Child> {
        match watch {
            Some(watch) => watch.spawn(&action.commands[0], action.environment, streams),
            None => action.commands[0].spawn(action.environment, streams),
        }
    }

    fn wait_for(&mut self, child: &Child) -> Option<Exit> {
        child.wait()
    }

    fn reap(&mut self, wait: Wait) -> Result<Option<(Pid, Exit)>> {
        let (longest, tokens) = match wait {
            Wait::Not => return Ok(process::reap_any()),
            Wait::ForChild => (None, None),
            Wait::ForChildOrToken(server) => (None, Some(server.tokens())),
            Wait::AtMost(time) => (Some(time), None),
        };
        // Nothing can slip in between these checks and the sleep.
        let held = Held::new();
        check_interrupt()?;
        let ended = process::reap_any();
        if ended.is_none() && !signals::take_wake_call() {
            held.sleep_at_most(longest, tokens);
        }
        Ok(ended)
    }
}
