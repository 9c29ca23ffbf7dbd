//! What becomes of the running recipes when a fatal signal comes.
//!
//! Make passes on only SIGTERM, and only to the commands that it started itself. The other signals
//! usually go to the whole process group, and a second one could cut a program's clean-up short.

use rustix::process::Pid;

use super::process::{self, Exit};
use super::signals::{self, Held, Signal};
use super::{files, writers};

/// A recipe with a command under way.
pub struct RunningRecipe<'a> {
    pub command: Pid,
    /// The files that it makes, less those that are precious or phony.
    pub products: Vec<&'a [u8]>,
    pub has_more_commands: bool,
}

/// What the caller of `stop_recipes` is to do. The numbers are positions in its list.
#[derive(Clone, Copy)]
pub enum StopStep {
    /// Say that make is waiting for unfinished jobs.
    SayWaiting,
    /// Remove those of the recipe's products that have changed.
    RemoveProducts(usize),
    /// Show what the command printed, and report it if it failed.
    Ended(usize, Exit),
}

/// Waits for the commands of `recipes`, which are in the order of their start, and has the files
/// that they leave half made removed.
pub fn stop_recipes(signal: Signal, recipes: &[RunningRecipe], act: impl FnMut(StopStep)) {
    let running = (0..recipes.len()).rev().collect();
    let mut stopping = Stopping { recipes, act, running, unfinished: Vec::new() };
    if !signal.is_stop_request() && !recipes.is_empty() {
        (stopping.act)(StopStep::SayWaiting);
    }
    stopping.await_commands();
    stopping.remove_late_products();
}

struct Stopping<'a, F> {
    recipes: &'a [RunningRecipe<'a>],
    act: F,
    /// The latest first.
    running: Vec<usize>,
    /// The recipes whose products cannot be trusted, whenever they are written.
    unfinished: Vec<usize>,
}

impl<F: FnMut(StopStep)> Stopping<'_, F> {
    /// Another kind of stop request that comes meanwhile is obeyed too.
    fn await_commands(&mut self) {
        let mut obeyed = Vec::new();
        while !self.running.is_empty() {
            let held = Held::new();
            let is_new_request = |it: &Signal| it.is_stop_request() && !obeyed.contains(it);
            if let Some(request) = signals::pending().filter(is_new_request) {
                drop(held);
                self.obey(request);
                obeyed.push(request);
            } else if let Some((pid, exit)) = process::reap_any() {
                drop(held);
                self.command_ended(pid, exit);
            } else {
                held.sleep(None);
            }
        }
    }

    /// The products go at once, since make may be killed before a slow command has ended.
    fn obey(&mut self, request: Signal) {
        if request == Signal::TERMINATE {
            for &index in &self.running {
                // It fails only if the command now belongs to another user.
                let command = self.recipes[index].command;
                let _ = rustix::process::kill_process(command, rustix::process::Signal::TERM);
            }
        }
        for &index in &self.running {
            let before = self.count_products(index);
            (self.act)(StopStep::RemoveProducts(index));
            // Even if the recipe now succeeds, the beginning of its work is gone.
            if self.count_products(index) < before {
                self.unfinished.push(index);
            }
        }
    }

    fn command_ended(&mut self, pid: Pid, exit: Exit) {
        let is_it = |&index: &usize| self.recipes[index].command == pid;
        let Some(position) = self.running.iter().position(is_it) else { return };
        let index = self.running.remove(position);
        (self.act)(StopStep::Ended(index, exit));
        if exit != Exit::SUCCESS || self.recipes[index].has_more_commands {
            self.unfinished.push(index);
        }
    }

    /// A command, or a program that outlived it, may have written its product after the signal.
    fn remove_late_products(&mut self) {
        self.unfinished.sort_unstable();
        self.unfinished.dedup();
        writers::await_end(self.unfinished.iter().flat_map(|&it| &self.recipes[it].products));
        for &index in &self.unfinished {
            if self.count_products(index) > 0 {
                (self.act)(StopStep::RemoveProducts(index));
            }
        }
    }

    fn count_products(&self, index: usize) -> usize {
        self.recipes[index]
            .products
            .iter()
            .filter(|name| files::regular_file_mtime(name).is_some())
            .count()
    }
}
