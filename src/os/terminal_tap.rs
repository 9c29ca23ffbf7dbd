//! A terminal whose output is kept in a file. A compiler whose output is held back this way still
//! sees a terminal, and so keeps its colours.

use std::fs::File;
use std::io;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::signals::spawn_thread;
use super::streams::outlet::{Flow, MOST_READS_TO_EMPTY, Outlet};
use super::write::write_all;

pub struct TerminalTap {
    source: Outlet,
    file: Mutex<File>,
}

impl TerminalTap {
    /// Also returns the terminal to print on.
    pub fn new(model: BorrowedFd, file: &File) -> io::Result<(Arc<Self>, OwnedFd)> {
        let (source, sink) = Outlet::like(model)?;
        let tap = Arc::new(Self { source, file: Mutex::new(file.try_clone()?) });
        let shared = tap.clone();
        // A terminal holds only a few pages, so a thread empties it while the command runs.
        spawn_thread(std::thread::Builder::new().stack_size(64 << 10), move || shared.run())?;
        Ok((tap, sink))
    }

    /// Brings the file up to date, and keeps it as it is for as long as the result lasts.
    pub fn settle(&self) -> MutexGuard<'_, File> {
        let file = self.lock();
        self.transfer(MOST_READS_TO_EMPTY, &file);
        file
    }

    fn lock(&self) -> MutexGuard<'_, File> {
        self.file.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Ends once no process has the terminal open.
    fn run(&self) {
        while self.transfer(1, &self.lock()) == Flow::Open {
            self.source.wait(None);
        }
    }

    fn transfer(&self, reads: usize, file: &File) -> Flow {
        self.source.pass_on(reads, &mut |bytes| {
            // If the disk is full, the command must still be able to print.
            let _ = write_all(file.as_fd(), bytes);
            Flow::Open
        })
    }
}
