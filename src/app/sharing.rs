//! The journals through which all makes of a build or a query report to the first.

use std::rc::Rc;

use super::run::Run;
use crate::db::Export;
use crate::error::{Problem, Result};
use crate::options::{SharedFile, Topic};
use crate::os::journal::Journal;
use crate::report::job_id::{JobId, MakeId};

impl Run {
    /// The one that this make has joined or created.
    pub(super) fn journal(&self, topic: Topic) -> Option<Rc<Journal>> {
        self.journals[topic as usize].clone()
    }

    /// Joins the journal that this make has inherited, or else creates one, and so is the first.
    pub(super) fn share(&mut self, topic: Topic) -> Result<Rc<Journal>> {
        if let Some(journal) = self.join_journal(topic)? {
            return Ok(journal);
        }
        let journal = Journal::create().map_err(|error| Problem::io(b"temporary file", error))?;
        self.eval.options.extensions.journals[topic as usize] =
            Some(SharedFile::own(journal.name()));
        self.publish_rmakeflags();
        Ok(self.journals[topic as usize].insert(Rc::new(journal)).clone())
    }

    /// `None` if this make has inherited none. A build also goes on without one that is gone, or
    /// closed to it, but a query would lose part of its answer.
    pub(super) fn join_journal(&mut self, topic: Topic) -> Result<Option<Rc<Journal>>> {
        let slot = &mut self.eval.options.extensions.journals[topic as usize];
        if let (Some(shared), joined @ None) = (&slot, &mut self.journals[topic as usize]) {
            let open = if shared.is_own() { Journal::adopt } else { Journal::open };
            match open(&shared.file) {
                Ok(journal) => *joined = Some(Rc::new(journal)),
                Err(error) if topic == Topic::Query => {
                    return Err(Problem::io(&shared.file, error).into());
                }
                Err(_) => *slot = None,
            }
        }
        Ok(self.journal(topic))
    }

    /// Has each job tell its sub-makes who it is. Returns the name of this make.
    pub(super) fn label_jobs(&mut self) -> MakeId {
        let id = *self.id.get_or_insert_with(MakeId::fresh);
        self.jobs.label = Some(id.label());
        let inherited = self.eval.db.name(JobId::VARIABLE.as_bytes());
        self.eval.db.variables.export_global(inherited, Export::Never);
        id
    }
}
