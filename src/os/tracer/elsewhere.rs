//! Running a command on a system that cannot watch it.

use std::io;

use super::trace::{Input, Obstacle, Trace};
use crate::os::process::{CStrings, Child, Command, Redirections};

pub struct Watch(());

pub fn spawn(
    command: &Command,
    environment: &CStrings,
    streams: Redirections,
    _: Input,
) -> io::Result<(Child, Watch)> {
    Ok((command.spawn(environment, streams)?, Watch(())))
}

impl Watch {
    pub fn finish(self) -> Trace {
        Trace::unwatched(Obstacle::OtherSystem)
    }
}
