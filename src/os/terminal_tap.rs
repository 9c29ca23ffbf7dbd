//! A terminal whose output is kept in a file. A compiler whose output is held back this way still
//! sees a terminal, and so keeps its colours.

use std::fs::File;
use std::io;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use rustix::event::{PollFd, PollFlags};
use rustix::io::Errno;

use super::pseudo_terminal::PseudoTerminal;
use super::signals::Held;
use super::write::write_all;

pub struct TerminalTap {
    sink: OwnedFd,
    pump: Arc<Pump>,
}

struct Pump {
    source: OwnedFd,
    file: Mutex<File>,
}

impl TerminalTap {
    pub fn new(model: BorrowedFd, file: &File) -> io::Result<Self> {
        let PseudoTerminal { source, sink } = PseudoTerminal::like(model)?;
        rustix::io::ioctl_fionbio(&source, true)?;
        let pump = Arc::new(Pump { source, file: Mutex::new(file.try_clone()?) });
        let shared = pump.clone();
        // A terminal holds only a few pages, so a thread empties it while the command runs.
        // Signals must go to the main thread, which sleeps until one comes.
        let _held = Held::new();
        std::thread::Builder::new().stack_size(64 << 10).spawn(move || shared.run())?;
        Ok(Self { sink, pump })
    }

    pub fn descriptor(&self) -> BorrowedFd<'_> {
        self.sink.as_fd()
    }

    /// Brings the file up to date, and keeps it as it is for as long as the result lasts.
    pub fn settle(&self) -> MutexGuard<'_, File> {
        // A process that a recipe left running may print for ever.
        const MOST_READS: usize = 256;
        let file = self.pump.lock();
        let _ = (0..MOST_READS).try_for_each(|_| self.pump.transfer(&file));
        file
    }
}

impl Pump {
    fn lock(&self) -> MutexGuard<'_, File> {
        self.file.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Ends once no process has the terminal open.
    fn run(&self) {
        loop {
            let _ = rustix::event::poll(&mut [PollFd::new(&self.source, PollFlags::IN)], None);
            if !matches!(self.transfer(&self.lock()), Ok(()) | Err(Errno::AGAIN)) {
                return;
            }
        }
    }

    fn transfer(&self, file: &File) -> Result<(), Errno> {
        let mut buffer = [0; 4096];
        match rustix::io::retry_on_intr(|| rustix::io::read(&self.source, &mut buffer))? {
            0 => Err(Errno::IO),
            count => {
                // If the disk is full, the command must still be able to print.
                let _ = write_all(file.as_fd(), &buffer[..count]);
                Ok(())
            }
        }
    }
}
