//! What it takes to make goals, and to report on that together with the other makes of a build.

use std::cell::RefCell;
use std::fmt::Display;
use std::rc::Rc;

use crate::build::{Builder, Jobs};
use crate::context::Tables;
use crate::db::{Export, Flavor, Origin};
use crate::error::{Problem, Result, Status, Stop};
use crate::eval::Evaluator;
use crate::events::Listener;
use crate::exec::JobLoop;
use crate::options::{Extensions, SharedFile, Topic};
use crate::os::journal::Journal;
use crate::os::system;
use crate::report::{JobId, MakeId, Reporter};
use crate::text::VarName;

pub(super) struct Engine {
    pub eval: Evaluator,
    pub tables: Tables,
    pub jobs: Jobs,
    pub runner: JobLoop,
    /// By `Topic`: those that this make shares with the others.
    pub journals: [Option<Rc<Journal>>; Topic::ALL.len()],
    /// Only if a report needs to know which job runs which sub-make.
    id: Option<MakeId>,
}

/// A listener that can be asked afterwards what it has heard.
pub(super) type Heard<L> = Rc<RefCell<L>>;

impl Engine {
    pub fn new(eval: Evaluator) -> Self {
        let (tables, jobs, runner, journals) = Default::default();
        Self { eval, tables, jobs, runner, journals, id: None }
    }

    pub fn builder(&mut self) -> Builder<'_, JobLoop> {
        Builder::new(&mut self.eval, &mut self.tables, &mut self.jobs, &mut self.runner)
    }

    pub fn listen<L: Listener + 'static>(&mut self, listener: L) -> Heard<L> {
        let shared = Rc::new(RefCell::new(listener));
        self.eval.add_listener(Box::new(shared.clone()));
        shared
    }

    /// The one that this make has joined or created.
    pub fn journal(&self, topic: Topic) -> Option<Rc<Journal>> {
        self.journals[topic as usize].clone()
    }

    /// Joins the journal that this make has inherited, or else creates one, and so is the first.
    pub fn share(&mut self, topic: Topic) -> Result<Rc<Journal>> {
        if let Some(journal) = self.join_journal(topic)? {
            return Ok(journal);
        }
        let journal = Journal::create().map_err(|error| Problem::io(b"temporary file", error))?;
        self.eval.options.extensions.journals[topic as usize] =
            Some(SharedFile::own(journal.name()));
        publish_rmakeflags(&mut self.eval);
        Ok(self.journals[topic as usize].insert(Rc::new(journal)).clone())
    }

    /// `None` if this make has inherited none. A build also goes on without one that is gone, or
    /// closed to it, but a query would lose part of its answer.
    pub fn join_journal(&mut self, topic: Topic) -> Result<Option<Rc<Journal>>> {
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

    /// Shares the journal of a report that has to know which job runs which sub-make, and has each
    /// job tell its sub-makes who it is.
    pub fn reporter(&mut self, topic: Topic) -> Result<Reporter> {
        let journal = self.share(topic)?;
        let id = *self.id.get_or_insert_with(MakeId::fresh);
        self.jobs.label = Some(id.label());
        let inherited = self.eval.db.name(JobId::VARIABLE.as_bytes());
        self.eval.db.variables.export_global(inherited, Export::Never);
        Ok(Reporter { journal, id, directory: self.directory(), began: system::microseconds() })
    }

    /// Where this make works. It is empty if the system cannot tell.
    pub fn directory(&self) -> Vec<u8> {
        self.eval.console.directory.clone().unwrap_or_default()
    }
}

/// Ends the run over the use of an option of rmake's own. The advice is part of the message, so
/// it does not depend on `--diagnostics`.
pub(super) fn refuse(eval: &mut Evaluator, problem: &dyn Display, advice: &[String]) -> Box<Stop> {
    let console = &mut eval.console;
    console.warn(format_args!("*** {problem}.  Stop."));
    advice.iter().for_each(|line| console.warn(line));
    Box::new(Stop::Exit(Status::Failure))
}

/// Exports rmake's own settings, but not a query, which a make that really runs must not get.
pub(super) fn publish_rmakeflags(eval: &mut Evaluator) {
    let extensions = &eval.options.extensions;
    // The command line may have cancelled what the environment asked for.
    // A value that only a makefile has set is left for its sub-makes.
    let variables = &eval.db.variables;
    let is_inherited =
        variables.global(VarName::RMAKEFLAGS).is_some_and(|it| it.origin != Origin::Makefile);
    if *extensions == Extensions::default() && !is_inherited {
        return;
    }
    let flags = extensions.render_settings();
    let id = eval.db.provide("RMAKEFLAGS", flags.trim_ascii(), Flavor::Simple, Origin::Override);
    eval.db.variables.set_export(id, Export::Always);
}
