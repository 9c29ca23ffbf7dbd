//! What a target needs, and whether it is out of date.
//!
//! The graph is found while it is walked: a question is answered when `exec` asks it, from the
//! disk as the recipes so far have left it.

mod automatics;
mod completion;
mod implicit;
mod look_ahead;
mod merge;
mod search_path;
mod second_expansion;
mod shuffle;
mod special_targets;
mod suffix_rules;
mod timestamps;
mod verdict;

pub use completion::Work;
pub use verdict::{Standing, Verdict};

use crate::db::{Target, TargetId};
use crate::eval::Evaluator;
use crate::events::{Event, Step};

/// Whether another make of the same dry run would have remade a file by now.
pub type Foresight = Box<dyn Fn(&[u8]) -> bool>;

pub struct Graph {
    pub eval: Evaluator,
    /// `-B` is in force. It is not while makefiles are remade for the second time.
    pub always_make: bool,
    pub foresight: Option<Foresight>,
    search: implicit::Search,
    clock: timestamps::Clock,
    look_ahead: Option<look_ahead::LookAhead>,
    shuffler: shuffle::Shuffler,
    /// `.DEFAULT`.
    last_resort: Option<TargetId>,
}

impl Graph {
    pub fn new(eval: Evaluator) -> Self {
        Self {
            eval,
            always_make: false,
            foresight: None,
            search: Default::default(),
            clock: Default::default(),
            look_ahead: None,
            shuffler: Default::default(),
            last_resort: None,
        }
    }

    #[inline]
    pub fn target(&self, id: TargetId) -> &Target {
        &self.eval.db.targets[id]
    }

    #[inline]
    pub fn target_mut(&mut self, id: TargetId) -> &mut Target {
        &mut self.eval.db.targets[id]
    }

    /// The target that `id` has turned out to be, or itself.
    #[inline]
    pub fn current(&self, id: TargetId) -> TargetId {
        self.eval.db.targets.current(id)
    }

    #[inline]
    pub fn announce_step(&mut self, target: TargetId, depth: usize, step: Step) {
        self.eval.announce(Event::Walk { target, depth, step });
    }
}
