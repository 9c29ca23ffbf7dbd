//! A spawner whose processes are only lines in a log. They end in the order of their start.
//!
//! `missing` cannot be started, `fail` exits with 1, and `print` prints its arguments.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::io;
use std::rc::Rc;

use crate::error::Result;
use crate::exec::action::Action;
use crate::exec::executors::{Spawner, Wait};
use crate::os::observe::Watch;
use crate::os::process::{Child, Exit, Pid, Redirections};
use crate::os::write_all;
use crate::text::show;

/// Its clones share the log.
#[derive(Clone, Default)]
pub struct FakeSpawner {
    log: Rc<RefCell<Vec<String>>>,
    running: VecDeque<(Pid, String)>,
}

impl FakeSpawner {
    pub fn note(&self, entry: impl Into<String>) {
        self.log.borrow_mut().push(entry.into());
    }

    /// `+NAME` is a start and `-NAME` an end. A start has `<` behind it if it does not get make's
    /// standard input, and `?` if it is watched.
    pub fn log(&self) -> String {
        self.log.borrow().join(" ")
    }

    fn end(&mut self, index: usize) -> Option<(Pid, Exit)> {
        let (pid, name) = self.running.remove(index)?;
        self.note(format!("-{name}"));
        Some((pid, Exit::Code((name == "fail").into())))
    }
}

impl Spawner for FakeSpawner {
    fn spawn(
        &mut self,
        action: &Action,
        streams: Redirections,
        watch: Option<&mut Watch>,
    ) -> io::Result<Child> {
        let command = &action.commands[0];
        let name = show(command.program()).to_string();
        match (&*name, streams.stdout) {
            ("missing", _) => return Err(io::ErrorKind::NotFound.into()),
            ("print", Some(stdout)) => write_all(stdout, &command.arguments[1..].join(&b' '))?,
            _ => {}
        }
        let (input, watch) = (streams.stdin.map_or("", |_| "<"), watch.map_or("", |_| "?"));
        self.note(format!("+{name}{input}{watch}"));
        // No real process has a number this high.
        let pid = Pid::from_raw(i32::MAX - self.log.borrow().len() as i32).unwrap();
        self.running.push_back((pid, name));
        Ok(Child::new(pid))
    }

    fn wait_for(&mut self, child: &Child) -> Option<Exit> {
        self.end(self.running.iter().position(|it| it.0 == child.pid)?).map(|it| it.1)
    }

    fn reap(&mut self, wait: Wait) -> Result<Option<(Pid, Exit)>> {
        if let Wait::Not = wait {
            return Ok(None);
        }
        Ok(Some(self.end(0).expect("a sleep with no child would never end")))
    }
}
