//! The processes of a command: which program each is running, and whether it has ended of itself.

use crate::os::observe::linux::process_status::ProcessStatus;
use crate::os::observe::trace::ProgramId;
use crate::text::{HashMap, HashSet};
use crate::tools::{Make, Program, Seeds};

#[derive(Default)]
pub struct Programs {
    list: Vec<Program>,
    ids: HashMap<Program, ProgramId>,
    /// The process of each thread that has made a call.
    threads: HashMap<i32, i32>,
    processes: HashMap<i32, Process>,
    /// Those that the command has itself sent a signal. A negative id is that of a group.
    signalled: HashSet<i32>,
}

#[derive(Default)]
pub struct Process {
    pub program: Option<ProgramId>,
    pub seeds: Seeds,
    pub has_exited: bool,
}

impl Programs {
    pub fn add(&mut self, program: Program) -> ProgramId {
        *self.ids.entry(program).or_insert_with_key(|new| {
            self.list.push(new.clone());
            ProgramId(self.list.len() - 1)
        })
    }

    pub fn begin(&mut self, thread: i32, program: ProgramId) {
        if let Some(process) = self.process_of(thread) {
            *process =
                Process { program: Some(program), seeds: Seeds::at_start(), has_exited: false };
        }
    }

    /// The process of a thread that has made a call.
    pub fn known(&self, thread: i32) -> Option<&Process> {
        self.processes.get(self.threads.get(&thread).unwrap_or(&thread))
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

    pub fn note_guest(&mut self, thread: i32) {
        if let Some(ProgramId(id)) = self.process_of(thread).and_then(|it| it.program) {
            self.list[id].make = Some(Make::Guest);
        }
    }

    /// `target` is as `kill` takes it. Returns whether it is within the command.
    pub fn note_signal(&mut self, target: i32) -> bool {
        let is_own = !matches!(target, -1 | 0) && self.includes(target.saturating_abs());
        self.signalled.extend(is_own.then_some(target));
        is_own
    }

    pub fn has_signalled(&self) -> bool {
        !self.signalled.is_empty()
    }

    /// The members of a group are not known.
    pub fn was_signalled(&self, process: i32) -> bool {
        self.signalled.iter().any(|&it| it == process || it < 0)
    }

    /// Whether a thread or a process is one of the command's.
    fn includes(&self, id: i32) -> bool {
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
        let status = ProcessStatus::of(thread)?;
        Some(Self { process: status.process()?, parent: status.parent()? })
    }
}
