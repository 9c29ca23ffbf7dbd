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

/// What the caller of `stop_recipes` does for it. The numbers are positions in its list.
pub trait StopSteps {
    /// Says that make is waiting for unfinished jobs.
    fn say_waiting(&mut self);
    /// Removes those of the recipe's products that have changed, and returns how many those were.
    fn remove_products(&mut self, recipe: usize) -> usize;
    /// Shows what the command printed, and reports it if it failed.
    fn report_end(&mut self, recipe: usize, exit: Exit);
}

/// Waits for the commands of `recipes`, which are in the order of their start, and has the files
/// that they leave half made removed.
pub fn stop_recipes(signal: Signal, recipes: &[RunningRecipe], steps: impl StopSteps) {
    let running = (0..recipes.len()).rev().collect();
    let mut stopping = Stopping { recipes, steps, running, unfinished: Vec::new() };
    if !signal.is_stop_request() && !recipes.is_empty() {
        stopping.steps.say_waiting();
    }
    stopping.await_commands();
    stopping.remove_late_products();
}

struct Stopping<'a, S> {
    recipes: &'a [RunningRecipe<'a>],
    steps: S,
    /// The latest first.
    running: Vec<usize>,
    /// The recipes whose products cannot be trusted, whenever they are written.
    unfinished: Vec<usize>,
}

impl<S: StopSteps> Stopping<'_, S> {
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
            // Even if the recipe now succeeds, the beginning of its work is gone.
            if self.steps.remove_products(index) > 0 {
                self.unfinished.push(index);
            }
        }
    }

    fn command_ended(&mut self, pid: Pid, exit: Exit) {
        let is_it = |&index: &usize| self.recipes[index].command == pid;
        let Some(position) = self.running.iter().position(is_it) else { return };
        let index = self.running.remove(position);
        self.steps.report_end(index, exit);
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
            if self.has_products(index) {
                self.steps.remove_products(index);
            }
        }
    }

    fn has_products(&self, index: usize) -> bool {
        self.recipes[index].products.iter().any(|name| files::regular_file_mtime(name).is_some())
    }
}
