//! The parts of a command that have traces of their own: its steps, and the commands of its guests.
//!
//! Each call goes to the recorder of the innermost part that its process descends from. When a part
//! ends, what it did counts for the part around it too, if the command is watched in full. Otherwise
//! the guest reports on it.

use std::collections::BTreeMap;
use std::os::fd::AsFd;
use std::sync::{Mutex, MutexGuard};

use super::guest::{self, Message, Ticket};
use super::input::Input;
use super::recorder::Recorder;
use super::stand_in::{self, Streams};
use crate::os::observe::attendant::{Depth, Printing, Starting, Step};
use crate::os::observe::linux::call::Call;
use crate::os::observe::linux::caller::{Caller, Reply};
use crate::os::observe::linux::process_status::{ProcessStatus, has_children, is_at_home};
use crate::os::observe::linux::signal_guard::SignalGuard;
use crate::os::observe::trace::{Remark, Trace};
use crate::os::process::Exit;
use crate::os::streams::Tee;
use crate::text::HashMap;

pub struct Nest {
    /// The first is the command itself.
    parts: BTreeMap<PartId, Part>,
    last: PartId,
    /// For the threads of the other parts.
    owners: HashMap<i32, PartId>,
    guard: SignalGuard,
}

/// A part has a higher one than the part around it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct PartId(u64);

const WHOLE: PartId = PartId(0);

struct Part {
    recorder: Recorder,
    outer: PartId,
    role: Role,
}

enum Role {
    Whole,
    Guest(Ticket),
    /// With its first process.
    Step(i32, Stage),
}

#[derive(Default)]
enum Stage {
    /// The process has asked for the program, and has made no call since.
    Loading(Box<dyn Step>),
    Running(Box<dyn Step>, Tee),
    /// Another thread has the step, or nothing more is to be done for it.
    #[default]
    Idle,
}

/// Work that takes long, and ends with a reply. Other processes must not wait for it.
pub type Errand = Box<dyn FnOnce(Caller, &Mutex<Nest>) + Send>;

pub fn lock(nest: &Mutex<Nest>) -> MutexGuard<'_, Nest> {
    nest.lock().expect("no thread panics")
}

impl Nest {
    pub fn new(recorder: Recorder, guard: SignalGuard) -> Self {
        let parts = [(WHOLE, Part { recorder, outer: WHOLE, role: Role::Whole })].into();
        Self { parts, last: WHOLE, owners: HashMap::default(), guard }
    }

    /// A part that has ended is stood for by the whole.
    fn part(&mut self, id: PartId) -> &mut Part {
        let id = if self.parts.contains_key(&id) { id } else { WHOLE };
        self.parts.get_mut(&id).expect("the whole never ends")
    }

    pub fn whole(&mut self) -> &mut Recorder {
        &mut self.part(WHOLE).recorder
    }

    pub fn take_trace(&mut self) -> Trace {
        while let Some(&id) = self.parts.keys().next_back().filter(|&&it| it != WHOLE) {
            self.close(id);
        }
        let findings = self.guard.take_findings();
        self.part(WHOLE).recorder.take_trace(findings)
    }

    /// Replies to the call, or else hands it back with an errand.
    pub fn note<'a>(&mut self, caller: Caller<'a>) -> Option<(Caller<'a>, Errand)> {
        let (thread, id) = (caller.thread(), self.owner_of(caller.thread()));
        let Some(call) = Call::of(&caller).or_else(|| self.part(id).recorder.failed_to_read())
        else {
            caller.reply(Reply::Proceed);
            return None;
        };
        if let Some(reply) = self.guard.attend(&call, &caller) {
            caller.reply(reply);
            return None;
        }
        if let Call::ToHost = call {
            self.answer_guest(id, caller);
            return None;
        }
        let id = self.end_if_not_loaded(id, &caller);
        let reply = self.part(id).recorder.note(&call, &caller);
        self.pass_on_new_paths(id);
        let errand = match (&call, &mut self.part(id).role) {
            (Call::Exit(code), Role::Step(first, _)) if *first == thread => {
                self.end_step(id, Exit::Code(*code), &caller)
            }
            (_, Role::Step(_, stage @ Stage::Loading(_))) => match std::mem::take(stage) {
                Stage::Loading(step) => Some(begin_step(id, step)),
                _ => None,
            },
            (Call::Execute(..), Role::Whole | Role::Guest(_)) => {
                self.offer_step(id, &call, &caller);
                None
            }
            _ => None,
        };
        if let Call::Exit(_) = call {
            // Its id may be given to another process.
            self.owners.remove(&thread);
        }
        match errand {
            Some(errand) => return Some((caller, errand)),
            None => caller.reply(reply),
        }
        None
    }

    fn pass_on_new_paths(&mut self, mut id: PartId) {
        let new = if id == WHOLE { Vec::new() } else { self.part(id).recorder.take_new_paths() };
        while id != WHOLE && !new.is_empty() {
            id = self.part(id).outer;
            self.part(id).recorder.meet_all(&new);
        }
    }

    fn owner_of(&mut self, thread: i32) -> PartId {
        if self.parts.len() == 1 {
            return WHOLE;
        }
        let mut id = thread;
        loop {
            if let Some(&owner) = self.owners.get(&id) {
                return *self.owners.entry(thread).or_insert(owner);
            }
            if id == std::process::id() as i32 || self.part(WHOLE).recorder.is_running(id) {
                return WHOLE;
            }
            let above = ProcessStatus::of(id)
                .and_then(|it| it.process().filter(|&process| process != id).or(it.parent()));
            let Some(above) = above else { break };
            id = above;
        }
        // Its parent has ended, so it may be of any part.
        let parts = self.parts.values_mut().skip(1);
        parts.for_each(|it| it.recorder.remark(Remark::LeftProcess));
        WHOLE
    }

    fn open(&mut self, outer: PartId, recorder: Recorder, role: Role, first: i32) {
        self.last.0 += 1;
        self.parts.insert(self.last, Part { recorder, outer, role });
        self.owners.insert(first, self.last);
    }

    fn close(&mut self, id: PartId) -> Option<(Part, Trace)> {
        let mut part = self.parts.remove(&id)?;
        let findings = self.guard.take_findings_of(|it| part.recorder.has_met_process(it));
        let trace = part.recorder.take_trace(findings);
        if part.recorder.attendant().is_some() {
            self.part(part.outer).recorder.include(&trace);
        }
        self.owners.values_mut().filter(|it| **it == id).for_each(|it| *it = part.outer);
        self.owners.retain(|_, it| *it != WHOLE);
        Some((part, trace))
    }

    fn offer_step(&mut self, outer: PartId, call: &Call, caller: &Caller) -> Option<()> {
        let (Call::Execute(_, [_, list]), around) = (call, &mut self.part(outer).recorder) else {
            return None;
        };
        let environment = || caller.strings(*list).unwrap_or_default();
        let (program, starter) = around.started()?;
        let starting = Starting { program, starter, environment: &environment };
        let step = around.attendant()?.step(&starting)?;
        let (depth, input) = (Depth::Full(step.attendant()), Input::new(caller.thread(), 0));
        let mut recorder = Recorder::new(&depth, Some(input), program.directory.clone());
        recorder.step_starter = Some(program.starter.clone());
        recorder.note(call, caller);
        let first = caller.thread();
        self.open(outer, recorder, Role::Step(first, Stage::Loading(step)), first);
        Some(())
    }

    /// The program may have failed to start, or be a script. Returns the part that the caller is in.
    fn end_if_not_loaded(&mut self, id: PartId, caller: &Caller) -> PartId {
        let part = self.part(id);
        let Role::Step(_, Stage::Loading(step)) = &part.role else { return id };
        if part.recorder.is_loaded(caller, step.may_be_script()) {
            return id;
        }
        let outer = part.outer;
        self.parts.remove(&id);
        self.owners.remove(&caller.thread());
        self.owners.extend((outer != WHOLE).then_some((caller.thread(), outer)));
        outer
    }

    fn end_step(&mut self, id: PartId, exit: Exit, caller: &Caller) -> Option<Errand> {
        let (part, trace) = self.close(id)?;
        self.part(part.outer).recorder.note(&Call::Exit(0), caller);
        let Role::Step(_, Stage::Running(step, tee)) = part.role else { return None };
        Some(Box::new(move |caller, _| {
            let (mut printed, relay) = tee.finish_early();
            // A compiler waits for its children, and a script need not.
            if step.may_be_script() {
                relay()
            } else {
                drop(relay)
            }
            // One that has made no call yet is not in the trace.
            printed.is_partial |= has_children(caller.thread());
            let is_lost = printed.has_lost_output && step.printing() == Printing::Both;
            step.end(exit, trace, printed);
            match is_lost {
                true => stand_in::kill(caller),
                false => caller.reply(Reply::Proceed),
            }
        }))
    }

    fn answer_guest(&mut self, id: PartId, caller: Caller) {
        let (attendant, mut file) = (self.part(id).recorder.attendant().cloned(), None);
        let mut accept = || match Message::from(&caller)? {
            Message::Hello(build) => {
                let attendant = attendant.as_ref().filter(|_| is_at_home(caller.thread()))?;
                file = guest::reply_file(&attendant.welcome(&build)?);
                file.as_ref().map(|_| self.part(id).recorder.note_guest(caller.thread()))
            }
            Message::Join => {
                let recorder = &mut self.part(id).recorder;
                let is_welcome =
                    attendant.is_none() && recorder.has_run_make() && is_at_home(caller.thread());
                is_welcome.then(|| recorder.note_guest(caller.thread()))
            }
            Message::Tell(news) => attendant.as_ref().map(|it| it.hear(&news)),
            Message::Begin { ticket, make, input, introduction } => {
                let depth = match &attendant {
                    Some(attendant) => Depth::Full(attendant.for_guest(&introduction)?),
                    None => Depth::Files,
                };
                let (input, directory) = (Input::new(make, input), caller.file(libc::AT_FDCWD)?);
                let recorder = Recorder::new(&depth, Some(input), directory);
                self.open(id, recorder, Role::Guest(ticket), caller.thread());
                Some(())
            }
            Message::End(ticket) => {
                let has_ticket = |it: &Part| matches!(it.role, Role::Guest(its) if its == ticket);
                let id = *self.parts.iter().find(|it| has_ticket(it.1))?.0;
                while let Some((&inner, _)) = self.parts.iter().find(|it| it.1.outer == id) {
                    self.close(inner);
                }
                let (part, trace) = self.close(id)?;
                let report = part.recorder.attendant().map(|it| it.report()).unwrap_or_default();
                file = guest::reply_file(&postcard::to_stdvec(&(trace, report)).ok()?);
                file.as_ref().map(drop)
            }
        };
        let is_accepted = accept().is_some();
        caller.reply(match &file {
            Some(file) => Reply::Give(file.as_fd()),
            None if is_accepted => Reply::Pretend,
            None => Reply::Proceed,
        });
    }
}

/// Looks the step up, and then either stands in for it or lets it run.
fn begin_step(id: PartId, mut step: Box<dyn Step>) -> Errand {
    Box::new(move |caller, nest| {
        let Some(streams) = Streams::of(&caller, step.printing()) else {
            return caller.reply(Reply::Proceed);
        };
        let found = step.look_up(streams.destinations().layout());
        // It may have been killed meanwhile, and then must leave no files.
        if let Some(found) = found.filter(|_| caller.is_waiting()) {
            let mut parts = lock(nest);
            parts.part(id).recorder.include_stand_in(&found, caller.thread());
            parts.pass_on_new_paths(id);
            drop(parts);
            return match step.restore() {
                Some(printed) => stand_in::end(caller, || streams.print(&printed)),
                None => caller.reply(Reply::Proceed),
            };
        }
        if let Some(tee) = streams.copy(&caller)
            && let Role::Step(_, stage) = &mut lock(nest).part(id).role
        {
            *stage = Stage::Running(step, tee);
        }
        caller.reply(Reply::Proceed);
    })
}
