//! The journals through which all makes of a build report to the first, also across restarts.

use std::rc::Rc;

use super::run::Run;
use crate::db::Export;
use crate::error::{Problem, Result};
use crate::options::{SharedFile, Topic};
use crate::os::journal::Journal;
use crate::os::system;
use crate::report::timeline::JobId;

impl Run {
    /// The journal that this make has inherited, if that still exists and is open to it.
    pub(super) fn join_journal(&mut self, topic: Topic) -> Option<Rc<Journal>> {
        let slot = &mut self.eval.options.extensions.journals[topic as usize];
        let shared = slot.take()?;
        let open = if shared.is_own() { Journal::adopt } else { Journal::open };
        let journal = Rc::new(open(&shared.file).ok()?);
        *slot = Some(shared);
        self.journals.push((topic, journal.clone()));
        Some(journal)
    }

    /// That, or else a new one, which makes this make the first.
    pub(super) fn share(&mut self, topic: Topic) -> Result<Rc<Journal>> {
        self.join_journal(topic).map_or_else(|| self.new_journal(topic), Ok)
    }

    pub(super) fn new_journal(&mut self, topic: Topic) -> Result<Rc<Journal>> {
        let journal = Journal::create().map_err(|error| Problem::io(b"temporary file", error))?;
        let journal = Rc::new(journal);
        let shared = SharedFile::own(journal.name());
        self.eval.options.extensions.journals[topic as usize] = Some(shared);
        self.journals.push((topic, journal.clone()));
        self.publish_rmakeflags();
        Ok(journal)
    }

    /// Adds the options with which a restarted make goes on with the journals that are its own.
    pub(super) fn hand_over_journals(&self, flags: &mut Vec<u8>) {
        for (topic, journal) in self.journals.iter().filter(|it| it.1.is_own()) {
            SharedFile::own(journal.name()).render(topic.option(), flags);
        }
    }

    /// Has each job tell its sub-makes who it is. Returns what the names of the jobs begin with.
    pub(super) fn label_jobs(&mut self) -> String {
        const PROCESS_BITS: u32 = 22;
        let make = system::microseconds() << PROCESS_BITS | u64::from(std::process::id());
        let new = || format!("{}={make}.", JobId::VARIABLE).into_bytes();
        let label = self.jobs.label.get_or_insert_with(new);
        let inherited = self.eval.db.name(JobId::VARIABLE.as_bytes());
        self.eval.export_global(inherited, Export::Never);
        String::from_utf8_lossy(&label[JobId::VARIABLE.len() + 1..]).into_owned()
    }
}
