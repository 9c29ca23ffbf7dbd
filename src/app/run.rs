//! All that one run owns. Each stage borrows from here the parts that it needs.

use std::cell::RefCell;
use std::rc::Rc;

use crate::audit;
use crate::build::{Builder, Jobs};
use crate::cache;
use crate::context::Tables;
use crate::eval::Evaluator;
use crate::events::Listener;
use crate::exec::JobLoop;
use crate::options::{Jobs as JobLimit, Topic};
use crate::os::journal::Journal;
use crate::os::temporary;
use crate::query::{History, Index};
use crate::record::Folder;
use crate::report::job_id::MakeId;
use crate::report::{StatusLine, summary};
use crate::watch;

pub(super) struct Run {
    pub eval: Evaluator,
    pub tables: Tables,
    pub jobs: Jobs,
    pub runner: JobLoop,
    /// The command line, with the program's name.
    pub arguments: Vec<Vec<u8>>,
    /// Where make was started, before any `-C`.
    pub origin: Option<Vec<u8>>,
    /// How often make has started over because a makefile was remade.
    pub restarts: u32,
    /// `-j` as the command line gave it, which no makefile can change.
    pub given_jobs: Option<JobLimit>,
    /// The makefile that came from standard input.
    pub stored_stdin: Option<temporary::File>,
    pub has_shown_version: bool,
    pub notes: Option<Notes>,
    /// By `Topic`: those that this make shares with the others.
    pub journals: [Option<Rc<Journal>>; Topic::ALL.len()],
    /// Only if a report needs to know which job runs which sub-make.
    pub id: Option<MakeId>,
    pub summary: Option<Rc<RefCell<summary::Recorder>>>,
    pub inputs: Option<Rc<RefCell<watch::Recorder>>>,
    pub timeline: Timeline,
    pub audit: Option<Rc<RefCell<audit::Recorder>>>,
    pub cache: Option<cache::Build>,
    /// The folder of `--track`, until the makefiles have been read.
    pub record: Option<Folder>,
    /// When that folder was found.
    pub began_tracking: Option<i64>,
}

/// What a query has to note while the makefiles are read.
pub(super) enum Notes {
    History(Rc<RefCell<History>>),
    Index(Rc<RefCell<Index>>),
}

/// What `--profile` and `--progress` keep open during a build.
#[derive(Default)]
pub(super) struct Timeline {
    pub display: Option<StatusLine>,
    /// The name of the trace is known to be no target.
    pub is_name_checked: bool,
}

impl Run {
    pub fn new(eval: Evaluator, arguments: Vec<Vec<u8>>) -> Self {
        Self {
            eval,
            tables: Tables::default(),
            jobs: Jobs::default(),
            runner: JobLoop::default(),
            arguments,
            origin: None,
            restarts: 0,
            given_jobs: None,
            stored_stdin: None,
            has_shown_version: false,
            notes: None,
            journals: Default::default(),
            id: None,
            summary: None,
            inputs: None,
            timeline: Timeline::default(),
            audit: None,
            cache: None,
            record: None,
            began_tracking: None,
        }
    }

    pub fn builder(&mut self) -> Builder<'_, JobLoop> {
        Builder::new(&mut self.eval, &mut self.tables, &mut self.jobs, &mut self.runner)
    }

    /// Adds a listener that can be asked afterwards what it has heard.
    pub fn listen<L: Listener + 'static>(&mut self, listener: L) -> Rc<RefCell<L>> {
        let shared = Rc::new(RefCell::new(listener));
        self.eval.add_listener(Box::new(shared.clone()));
        shared
    }
}
