//! `--timeout`: ending an action whose commands have used up its time.

use std::io;
use std::time::Duration;

use super::executor::{Executor, Opening, Start, Wait, Wake, Wires};
use crate::console::Console;
use crate::error::Result;
use crate::exec::action::{Action, ActionId, Origin, Outcome};
use crate::os::alarm::{Alarm, Mark};
use crate::os::process::Exit;
use crate::text::{HashMap, show};

pub struct Timed<E> {
    inner: E,
    /// For each open action that has a limit.
    time_left: HashMap<ActionId, Duration>,
    /// For each command that is running, with the action whose time it uses.
    alarms: HashMap<ActionId, (ActionId, Alarm)>,
}

impl<E> Timed<E> {
    pub fn new(inner: E) -> Self {
        Self { inner, time_left: HashMap::default(), alarms: HashMap::default() }
    }
}

impl<E: Executor> Executor for Timed<E> {
    fn inner(&mut self) -> Option<&mut dyn Executor> {
        Some(&mut self.inner)
    }

    fn open(&mut self, action: Action, console: &mut Console) -> Opening {
        if let Some(limit) = action.time_limit {
            self.time_left.entry(action.id).or_insert(limit);
        }
        self.inner.open(action, console)
    }

    fn start(&mut self, action: Action, wires: Wires, console: &mut Console) -> io::Result<Start> {
        let limit = action.outer.and_then(|outer| self.time_left.get_key_value(&outer));
        let Some((&outer, &time)) = limit.filter(|_| !action.runs_make) else {
            return self.inner.start(action, wires, console);
        };
        let (id, origin, mark) = (action.id, action.origin, Mark::new(outer.0));
        let start = mark.around(|| self.inner.start(action, wires, console))?;
        if let (&Start::Running(pid), Origin::Recipe { target, .. }) = (&start, origin) {
            match Alarm::set(pid, mark, time) {
                Ok(alarm) => drop(self.alarms.insert(id, (outer, alarm))),
                Err(_) => console.warn(format_args!("warning: cannot time '{}'", show(target))),
            }
        }
        Ok(start)
    }

    fn poll(&mut self, wait: Wait, console: &mut Console) -> Result<Option<Wake>> {
        let mut wake = self.inner.poll(wait, console)?;
        if let Some(Wake::Ended(id, outcome)) = &mut wake
            && let Some((outer, alarm)) = self.alarms.remove(id)
        {
            let left = alarm.stop();
            outcome.has_timed_out = left.is_none();
            self.time_left.insert(outer, left.unwrap_or_default());
        }
        Ok(wake)
    }

    fn close(&mut self, id: ActionId, exit: Exit, console: &mut Console) -> Outcome {
        self.time_left.remove(&id);
        self.inner.close(id, exit, console)
    }

    fn let_go(&mut self) {
        self.alarms.clear();
        self.inner.let_go();
    }
}
