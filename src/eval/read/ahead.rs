//! Reading the files of a long `include` line ahead of their turn.

use super::makefile::Scanned;
use crate::fs::Epoch;
use crate::fs::look_ahead::FilesAhead;
use crate::text::NameList;

/// Fewer files than this do not repay a thread.
const LEAST_FILES: usize = 48;

pub(super) struct Includes<'n> {
    names: &'n NameList,
    taken: usize,
    /// The first file at which a new thread may start. A makefile that runs commands makes the
    /// thread's work useless, so each new one waits longer.
    next_start: usize,
    ahead: Option<(FilesAhead<Scanned>, Epoch)>,
}

impl<'n> Includes<'n> {
    pub fn new(names: &'n NameList) -> Self {
        Self { names, taken: 0, next_start: 0, ahead: None }
    }

    /// The contents of the next file, if they have been read ahead and nothing can have changed the
    /// disk since. A new `epoch` means that something may have.
    pub fn take(&mut self, epoch: Epoch) -> Option<Scanned> {
        self.ahead.take_if(|(_, started)| *started != epoch);
        if self.ahead.is_none()
            && self.taken >= self.next_start
            && self.names.len() - self.taken >= LEAST_FILES
        {
            self.next_start = self.taken + self.taken / 4 + LEAST_FILES;
            let names = self.names.iter().skip(self.taken).map(Vec::from).collect();
            self.ahead = FilesAhead::start(names, Scanned::new).map(|files| (files, epoch));
        }
        self.taken += 1;
        self.ahead.as_mut()?.0.take()
    }
}
