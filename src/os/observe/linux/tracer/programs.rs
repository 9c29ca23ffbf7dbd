//! The processes of a command: which program each is running, and whether it has ended of itself.

use bstr::ByteSlice;

use crate::os::observe::trace::ProgramId;
use crate::text::HashMap;
use crate::tools::{Program, Seeds};

#[derive(Default)]
pub struct Programs {
    list: Vec<Program>,
    ids: HashMap<Program, ProgramId>,
    /// The process of each thread that has made a call.
    threads: HashMap<i32, i32>,
    processes: HashMap<i32, Process>,
}

#[derive(Default)]
pub struct Process {
    pub program: Option<ProgramId>,
    pub seeds: Seeds,
    pub has_exited: bool,
}

impl Programs {
    pub fn begin(&mut self, thread: i32, program: Program) {
        let program = Some(*self.ids.entry(program).or_insert_with_key(|new| {
            self.list.push(new.clone());
            ProgramId(self.list.len() - 1)
        }));
        if let Some(process) = self.process_of(thread) {
            *process = Process { program, seeds: Seeds::at_start(), has_exited: false };
        }
    }

    pub fn get(&self, id: ProgramId) -> &Program {
        &self.list[id.0]
    }

    /// A new process runs what its parent does. `None` if the thread is gone already.
    pub fn process_of(&mut self, thread: i32) -> Option<&mut Process> {
        if !self.threads.contains_key(&thread) {
            let Descent { process, parent } = Descent::of(thread)?;
            if !self.processes.contains_key(&process) {
                let program = self.nearest_from(parent).and_then(|it| it.program);
                self.processes.insert(process, Process { program, ..Process::default() });
            }
            self.threads.insert(thread, process);
        }
        self.processes.get_mut(&self.threads[&thread])
    }

    /// Whether a thread or a process is one of the command's.
    pub fn includes(&self, id: i32) -> bool {
        self.threads.contains_key(&id) || self.nearest_from(id).is_some()
    }

    /// The first known process among this one and its ancestors.
    fn nearest_from(&self, mut id: i32) -> Option<&Process> {
        while id != std::process::id() as i32 && !self.processes.contains_key(&id) {
            let Descent { process, parent } = Descent::of(id)?;
            id = if process == id { parent } else { process };
        }
        self.processes.get(&id)
    }

    /// Once the command is over, these have died of a signal.
    pub fn without_exit(&self) -> impl Iterator<Item = i32> {
        self.processes.iter().filter(|it| !it.1.has_exited).map(|it| *it.0)
    }

    pub fn into_list(self) -> Vec<Program> {
        self.list
    }
}

struct Descent {
    process: i32,
    parent: i32,
}

impl Descent {
    fn of(thread: i32) -> Option<Self> {
        let status = status_of(thread)?;
        Some(Self { process: field(&status, "Tgid:", 10)?, parent: field(&status, "PPid:", 10)? })
    }
}

pub fn umask_of(thread: i32) -> Option<u32> {
    field(&status_of(thread)?, "Umask:", 8).map(|it| it as u32)
}

fn status_of(thread: i32) -> Option<Vec<u8>> {
    std::fs::read(format!("/proc/{thread}/status")).ok()
}

fn field(status: &[u8], name: &str, radix: u32) -> Option<i32> {
    let text = status.lines().find_map(|line| line.strip_prefix(name.as_bytes()))?;
    i32::from_str_radix(text.trim_ascii().to_str().ok()?, radix).ok()
}
