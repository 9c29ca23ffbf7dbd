//! Makes a parallel build repeatable, by letting one process run at a time.
//!
//! `gate.c` holds every job as it starts. Whenever all is at rest, one job is released.

use std::io;

use fastrand::Rng;
use rustix::process::{Pid, Signal, kill_process};

use super::processes::{self, Process, State};

pub struct Gate {
    seed: u64,
    /// In the order in which they started.
    waiting: Vec<Job>,
    /// The makes that have not run since the family last changed.
    turns: Vec<Pid>,
    last_family: Vec<(Pid, State)>,
}

struct Job {
    pid: Pid,
    command: String,
    /// The lowest is released first.
    rank: u64,
}

impl Gate {
    pub fn new(seed: u64) -> Self {
        Self { seed, waiting: Vec::new(), turns: Vec::new(), last_family: Vec::new() }
    }

    pub fn waiting(&self) -> Vec<Pid> {
        self.waiting.iter().map(|job| job.pid).collect()
    }

    /// Wakes one process of a family at rest. Returns a line for each job that has started
    /// since the last call, and for the one that is released.
    pub fn advance(&mut self, family: &[Process]) -> io::Result<String> {
        let mut log = self.admit(family);
        if !self.give_turn(family)?
            && let Some(next) = (0..self.waiting.len()).min_by_key(|&at| self.waiting[at].rank)
        {
            let job = self.waiting.remove(next);
            log += &format!("[released] {}\n", job.command);
            kill_process(job.pid, Signal::USR2)?;
        }
        Ok(log)
    }

    fn admit(&mut self, family: &[Process]) -> String {
        self.waiting.retain(|job| family.iter().any(|process| process.pid == job.pid));
        let known = self.waiting();
        let mut log = String::new();
        for &Process { pid, state, .. } in family {
            if state == State::AtGate && !known.contains(&pid) {
                let command = processes::command_line(pid);
                log += &format!("[started] {command}\n");
                self.waiting.push(Job { pid, rank: self.rank(&command), command });
            }
        }
        log
    }

    /// It depends on no other job, so the order survives the shrinking of a case.
    fn rank(&self, command: &str) -> u64 {
        command.bytes().fold(self.seed, |rank, byte| Rng::with_seed(rank ^ u64::from(byte)).u64(..))
    }

    /// Several makes would race for the jobserver's tokens, so they are kept stopped and
    /// continued in turn. Returns `false` once none of them has anything left to do.
    fn give_turn(&mut self, family: &[Process]) -> io::Result<bool> {
        let makes = family.iter().filter(|it| it.is_make && it.state != State::Ended);
        let makes: Vec<_> = makes.collect();
        let awake = makes.iter().find(|make| make.state != State::Stopped);
        let (make, signal) = match (makes.as_slice(), awake) {
            ([_], Some(_)) => return Ok(false),
            ([only], None) => (only.pid, Signal::CONT),
            (_, Some(awake)) => (awake.pid, Signal::STOP),
            (_, None) => match self.next_turn(family, &makes) {
                Some(make) => (make, Signal::CONT),
                None => return Ok(false),
            },
        };
        kill_process(make, signal)?;
        Ok(true)
    }

    fn next_turn(&mut self, family: &[Process], makes: &[&Process]) -> Option<Pid> {
        let states: Vec<_> = family.iter().map(|process| (process.pid, process.state)).collect();
        if states != self.last_family {
            self.last_family = states;
            self.turns = makes.iter().map(|make| make.pid).collect();
            Rng::with_seed(self.seed).shuffle(&mut self.turns);
        }
        self.turns.pop()
    }
}
