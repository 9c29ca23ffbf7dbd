//! One make's access to the journal: what it adds, and what it learns from the others.

use std::cell::RefCell;
use std::io;
use std::rc::Rc;

use bstr::ByteSlice;

use super::record::{Change, Key, Line};
use crate::graph::RemadeElsewhere;
use crate::os::journal::{Journal, entries};
use crate::report::full_name;
use crate::text::HashMap;

pub(super) struct WhyJournal {
    journal: Rc<Journal>,
    pub directory: Vec<u8>,
    /// How much of the journal has been read.
    position: usize,
    /// The files that count as new, each with what recipes do to it. A file that only `-W` names
    /// has `Change::No`.
    new_files: Rc<RefCell<HashMap<String, Change>>>,
    /// A real build would start this make, whatever the recipes turn out to do.
    pub is_certain: bool,
    /// The first failure to read or write.
    pub error: Option<io::Error>,
}

/// The combined result of the sub-makes of one command.
#[derive(Default)]
pub(super) struct Ended {
    pub goals: Vec<Key>,
    pub is_loose: bool,
}

impl WhyJournal {
    pub fn new(journal: Rc<Journal>, directory: Vec<u8>) -> Self {
        let (position, new_files, error) = Default::default();
        let mut opened = Self { journal, directory, position, new_files, is_certain: true, error };
        opened.catch_up();
        opened
    }

    pub fn path(&self, name: &[u8]) -> String {
        full_name(name, &self.directory)
    }

    pub fn change_of(&self, path: &str) -> Option<Change> {
        self.new_files.borrow().get(path).copied()
    }

    pub fn remade_files(&self) -> RemadeElsewhere {
        let (new_files, directory) = (self.new_files.clone(), self.directory.clone());
        Box::new(move |name| {
            let new_files = new_files.borrow();
            !new_files.is_empty() && new_files.contains_key(&full_name(name, &directory))
        })
    }

    pub fn write(&mut self, line: Line) {
        let failure = self.journal.add(&line).err();
        self.error = self.error.take().or(failure);
        self.note(line);
    }

    fn note(&mut self, line: Line) {
        let Line::Changed(path, change) = line else { return };
        let mut new_files = self.new_files.borrow_mut();
        let known = new_files.entry(path).or_insert(change);
        *known = change.max(*known);
    }

    /// Reads what other makes have added.
    pub fn catch_up(&mut self) -> Ended {
        let text = self.read(self.position);
        self.position += text.len();
        let (own_id, parent_id) = (std::process::id(), std::os::unix::process::parent_id());
        let mut ended = Ended::default();
        // The records of targets are most of the journal, and only the first make needs them.
        let notes = text.lines().filter(|line| !line.starts_with(br#"{"Target""#));
        for line in notes.flat_map(entries) {
            match line {
                Line::Starting { parent, is_certain } if parent == parent_id => {
                    self.is_certain = is_certain;
                }
                Line::Ended { parent, goals, is_loose } if parent == own_id => {
                    ended.goals.extend(goals);
                    ended.is_loose |= is_loose;
                }
                line => self.note(line),
            }
        }
        ended
    }

    pub fn read(&mut self, start: usize) -> Vec<u8> {
        self.journal.read_from(start).unwrap_or_else(|error| {
            self.error.get_or_insert(error);
            Vec::new()
        })
    }
}
