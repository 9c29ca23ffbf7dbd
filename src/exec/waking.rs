//! Sleeping until a child ends or the cache has decided, without missing either or a signal.

use std::time::Duration;

use super::cache::{JobCache, Plan};
use super::job::JobId;
use super::runner::Host;
use crate::error::{Result, check_interrupt};
use crate::os::jobserver::Jobserver;
use crate::os::process::{self, Exit, Pid};
use crate::os::signals::Held;

/// What ends a sleep.
pub(super) enum Wake {
    Child(Pid, Exit),
    Plan(JobId, Plan),
}

/// What else ends it.
#[derive(Clone, Copy)]
pub(super) enum Until<'a> {
    Token(Option<&'a Jobserver>),
    Time(Duration),
}

pub(super) fn reap(cache: &mut Option<Box<dyn JobCache>>, host: &mut dyn Host) -> Option<Wake> {
    let decided = cache.as_mut().and_then(|cache| cache.decided(host.console()));
    let decided = decided.map(|(job, plan)| Wake::Plan(job, plan));
    decided.or_else(|| process::reap_any().map(|(pid, exit)| Wake::Child(pid, exit)))
}

/// What has happened. If nothing has, sleeps until something may have.
pub(super) fn reap_or_sleep(
    until: Until,
    cache: &mut Option<Box<dyn JobCache>>,
    host: &mut dyn Host,
) -> Result<Option<Wake>> {
    let held = Held::new();
    check_interrupt()?;
    let wake = reap(cache, host);
    if wake.is_none() {
        match until {
            Until::Token(server) => held.sleep(server.map(Jobserver::tokens)),
            Until::Time(time) => held.sleep_at_most(Some(time), None),
        }
    }
    Ok(wake)
}
