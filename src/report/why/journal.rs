//! One make's access to the journal: what it adds, and what it learns from the others.

use std::cell::RefCell;
use std::io;
use std::rc::Rc;

use super::record::{Key, Kind, Line};
use crate::graph::RemadeElsewhere;
use crate::report::journal::Journal;
use crate::report::safe::absolute;
use crate::text::HashMap;

pub(super) struct WhyJournal {
    journal: Rc<Journal>,
    pub directory: Vec<u8>,
    /// How much of the journal has been read.
    position: usize,
    /// The files that count as new, each with why.
    new_files: Rc<RefCell<HashMap<String, Kind>>>,
    /// The first failure to read or write.
    pub error: Option<io::Error>,
}

impl WhyJournal {
    pub fn new(journal: Rc<Journal>, directory: Vec<u8>) -> Self {
        let mut opened =
            Self { journal, directory, position: 0, new_files: Rc::default(), error: None };
        opened.catch_up();
        opened
    }

    pub fn path(&self, name: &[u8]) -> String {
        absolute(name, &self.directory)
    }

    pub fn is_remade(&self, path: &str) -> bool {
        self.new_files.borrow().get(path) == Some(&Kind::Remade)
    }

    pub fn remade_files(&self) -> RemadeElsewhere {
        let (new_files, directory) = (self.new_files.clone(), self.directory.clone());
        Box::new(move |name| {
            let new_files = new_files.borrow();
            !new_files.is_empty() && new_files.contains_key(&absolute(name, &directory))
        })
    }

    pub fn write(&mut self, line: Line) {
        let text = serde_json::to_vec(&line).map_err(io::Error::from);
        let failure = text.and_then(|text| self.journal.append(&text)).err();
        self.error = self.error.take().or(failure);
        self.note(line);
    }

    fn note(&mut self, line: Line) {
        let mut new_files = self.new_files.borrow_mut();
        match line {
            Line::Remade(path) => drop(new_files.insert(path, Kind::Remade)),
            Line::AssumedNew(path) => drop(new_files.insert(path, Kind::AssumedNew)),
            Line::Target(_) | Line::Ended { .. } => {}
        }
    }

    /// Reads what other makes have added. If sub-makes have ended since the last call, returns the
    /// goals of the outermost of them.
    pub fn catch_up(&mut self) -> Option<Vec<Key>> {
        let text = self.read(self.position);
        self.position += text.len();
        let mut ended = Vec::new();
        // The records of targets are most of the journal, and only the first make needs them.
        for line in lines(&text, |line| !line.starts_with(br#"{"Target""#)) {
            match line {
                Line::Ended { level, goals } => ended.push((level, goals)),
                line => self.note(line),
            }
        }
        let outermost = ended.iter().map(|make| make.0).min()?;
        Some(ended.into_iter().filter(|make| make.0 == outermost).flat_map(|make| make.1).collect())
    }

    pub fn read_all(&mut self) -> Vec<Line> {
        lines(&self.read(0), |_| true).collect()
    }

    fn read(&mut self, start: usize) -> Vec<u8> {
        self.journal.read_from(start).unwrap_or_else(|error| {
            self.error.get_or_insert(error);
            Vec::new()
        })
    }
}

fn lines(text: &[u8], is_wanted: fn(&&[u8]) -> bool) -> impl Iterator<Item = Line> {
    let wanted = bstr::ByteSlice::lines(text).filter(is_wanted);
    wanted.filter_map(|line| serde_json::from_slice(line).ok())
}
