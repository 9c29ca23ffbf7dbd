//! What the builder knows of each job that a runner has.

use std::ops::Index;
use std::rc::Rc;

use super::mode::RunMode;
use crate::db::{Recipe, TargetId};
use crate::eval::Automatics;
use crate::exec::JobId;
use crate::text::HashMap;

pub struct OpenJob {
    pub target: TargetId,
    pub(super) mode: RunMode,
    pub is_optional: bool,
    pub recipe: Rc<Recipe>,
    pub automatics: Automatics,
}

#[derive(Default)]
pub struct Jobs {
    open: HashMap<JobId, OpenJob>,
    count: u64,
    /// The start of an environment entry that every job gets. The index of the job's target is
    /// appended to it.
    pub label: Option<Vec<u8>>,
    /// The mode of the latest task, until its goals have ended.
    pub(super) latest_mode: Option<RunMode>,
    /// Make has failed, and only waits for its jobs.
    pub(super) is_stopping: bool,
}

impl Jobs {
    pub(super) fn add(&mut self, job: OpenJob) -> JobId {
        self.count += 1;
        self.open.insert(JobId(self.count), job);
        JobId(self.count)
    }

    pub(super) fn remove(&mut self, id: JobId) -> OpenJob {
        self.open.remove(&id).expect("a job ends once")
    }
}

impl Index<JobId> for Jobs {
    type Output = OpenJob;

    fn index(&self, id: JobId) -> &OpenJob {
        &self.open[&id]
    }
}
