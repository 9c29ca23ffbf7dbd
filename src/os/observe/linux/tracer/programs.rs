//! Which program each thread of a command is running.

use bstr::ByteSlice;

use crate::os::observe::trace::ProgramId;
use crate::text::HashMap;
use crate::tools::Program;

#[derive(Default)]
pub struct Programs {
    ids: HashMap<Program, ProgramId>,
    threads: HashMap<i32, Option<ProgramId>>,
}

impl Programs {
    pub fn begin(&mut self, thread: i32, program: Program) {
        let next = ProgramId(self.ids.len());
        self.threads.insert(thread, Some(*self.ids.entry(program).or_insert(next)));
    }

    /// A new thread or process runs what its parent does.
    pub fn of(&mut self, thread: i32) -> Option<ProgramId> {
        if let Some(&known) = self.threads.get(&thread) {
            return known;
        }
        let own = rustix::process::getpid().as_raw_pid();
        let (mut ancestor, mut program) = (thread, None);
        while !self.threads.is_empty()
            && let Some(next) = parent(ancestor).filter(|&it| it != own)
        {
            if let Some(&known) = self.threads.get(&next) {
                program = known;
                break;
            }
            ancestor = next;
        }
        self.threads.insert(thread, program);
        program
    }

    pub fn into_list(self) -> Vec<Program> {
        let mut list: Vec<_> = self.ids.into_iter().collect();
        list.sort_unstable_by_key(|(_, id)| id.0);
        list.into_iter().map(|(program, _)| program).collect()
    }
}

/// The process of a thread, or the parent of a process.
fn parent(thread: i32) -> Option<i32> {
    let status = std::fs::read(format!("/proc/{thread}/status")).ok()?;
    let number = |name: &[u8]| {
        let text = status.lines().find_map(|line| line.strip_prefix(name))?;
        text.trim_ascii().to_str().ok()?.parse().ok()
    };
    number(b"Tgid:").filter(|&process| process != thread).or_else(|| number(b"PPid:"))
}
