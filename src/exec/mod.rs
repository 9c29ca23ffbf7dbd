//! Ordering jobs and running recipes.
//!
//! One scheduler serves `-j1` and `-jN`. It walks the graph depth first and starts each recipe as
//! the walk leaves its target. A target whose prerequisites are still being made is put aside, and
//! walked again when the last of them ends.

mod clean_up;
mod command;
mod goals;
mod job;
mod loops;
mod prerequisites;
mod reap;
mod rehearsal;
mod remake;
mod slots;
mod touch;
mod visit;
mod waits;
mod walk;

use std::cell::OnceCell;
use std::io::PipeReader;

pub use goals::{Goal, Purpose};
pub use slots::Slots;

use crate::db::{Modes, TargetId};
use crate::graph::Graph;
use crate::text::HashSet;

/// What a target is being made for.
#[derive(Clone, Copy, Default)]
struct Mandate {
    /// The position of the goal.
    goal: usize,
    /// A failure is not reported, and does not stop make.
    is_optional: bool,
}

pub struct Builder {
    pub graph: Graph,
    pub slots: Slots,
    /// An entry for the environment of each job, to which the index of its target is added.
    pub job_label: Option<Vec<u8>>,
    goals: Vec<Goal>,
    mandate: Mandate,
    /// The path from a goal to the target that is being visited.
    path: Vec<(visit::Visit, visit::Descent)>,
    /// What has been visited for the present goals. Only listeners need it.
    considered: HashSet<TargetId>,
    waits: waits::Waits,
    running: Vec<job::Running>,
    /// The standard input of all jobs but one.
    ended_pipe: OnceCell<PipeReader>,
    /// Make has failed, and only waits for its jobs.
    is_stopping: bool,
}

impl Builder {
    pub fn new(graph: Graph) -> Self {
        Self {
            graph,
            slots: Slots::default(),
            job_label: None,
            goals: Vec::new(),
            mandate: Mandate::default(),
            path: Vec::new(),
            considered: HashSet::default(),
            waits: Default::default(),
            running: Vec::new(),
            ended_pipe: OnceCell::new(),
            is_stopping: false,
        }
    }

    /// `-s`, a query, or `.SILENT` for all targets.
    fn is_silent(&self) -> bool {
        let eval = &self.graph.eval;
        eval.options.silent() || eval.options.is_query() || eval.db.is(Modes::SILENT)
    }

    fn keeps_going(&self) -> bool {
        self.graph.eval.options.keep_going()
    }
}
