//! The listener that notes what the jobs of one make do.

use std::io;

use super::files::Files;
use super::record::{AuditedJob, Make, Product, Use};
use super::survey::Survey;
use super::uses;
use crate::advice::StartRecorder;
use crate::db::{Database, Modes, TargetFlags, TargetId};
use crate::eval::Evaluator;
use crate::events::{Event, Listener, Scene, Step};
use crate::exec::JobStep;
use crate::exec::recursion;
use crate::options::Jobs;
use crate::os::observe::{Obstacle, Remark, Trace};
use crate::os::status::{Kind, Status};
use crate::os::{files, system};
use crate::report::{JobId, Reporter, Time, unicode};
use crate::states::States;
use crate::text::HashMap;
use crate::text::path::archive_member;
use crate::tools::generators;
use crate::verdict::Reason;

pub struct AuditRecorder {
    make: Reporter,
    parent: Option<JobId>,
    start: StartRecorder,
    /// The make above watches its commands for it.
    pub is_guest: bool,
    survey: Survey,
    running: HashMap<TargetId, Running>,
    /// This make runs in a recipe that is watched as a whole, so it has nothing to add.
    is_inside_recipe: bool,
    /// If this make ends up with `-j1`, a makefile has asked for that and not the user.
    pub may_be_held_to_one_job: bool,
}

struct Running {
    job: AuditedJob,
    trace: Trace,
    reason: Reason,
    target_before: Option<Status>,
    /// The text of its commands so far.
    commands: Vec<u8>,
    /// The offset of the current command in `commands`, and when it began. `None` once its trace has arrived.
    untraced: Option<(usize, Time)>,
}

impl AuditRecorder {
    pub fn new(make: Reporter, start: StartRecorder) -> Self {
        Self {
            parent: JobId::of_parent().filter(|_| !make.journal.is_own()),
            start,
            is_guest: false,
            survey: Survey { files: Files::new(&make.directory), ..Survey::default() },
            make,
            running: HashMap::default(),
            is_inside_recipe: false,
            may_be_held_to_one_job: false,
        }
    }

    /// Adds this make's record to the journal.
    pub fn end(&mut self, eval: &Evaluator, states: &States) -> io::Result<()> {
        let Evaluator { db, options, .. } = eval;
        if self.is_inside_recipe {
            return Ok(());
        }
        for (id, mut running) in std::mem::take(&mut self.running) {
            running.job.gaps.extend(running.untraced.map(|_| "was interrupted".to_owned()));
            running.job.has_failed = true;
            self.end_job(id, running, db);
        }
        let survey = &mut self.survey;
        let nodes = survey.nodes(db, states);
        let make = Make {
            id: self.make.id,
            parent: self.parent,
            directory: unicode(&survey.files.directory),
            span: self.make.began..system::microseconds(),
            start: self.start.start(db),
            has_several_slots: options.jobs.is_some_and(|it| it != Jobs::AtMost(1)),
            is_guest: self.is_guest,
            is_foreign: false,
            is_serial: (self.may_be_held_to_one_job && options.jobs == Some(Jobs::AtMost(1)))
                || db.is(Modes::NOT_PARALLEL),
            goals: survey.all_goals(db),
            source_folders: survey.source_folders(db, &nodes),
            shell_folders: std::mem::take(&mut survey.shell_folders),
            silenced: Survey::silenced(db),
            files: std::mem::take(&mut survey.files.list),
            nodes,
        };
        self.make.journal.add(&make)
    }

    fn begin_job(&mut self, id: TargetId, reason: Reason, db: &Database) {
        let now = system::microseconds();
        let job = AuditedJob { span: now..now, ..AuditedJob::default() };
        let (trace, commands, untraced) = Default::default();
        let target_before = status_of_target(id, db);
        self.running.insert(id, Running { job, trace, reason, target_before, commands, untraced });
    }

    fn hear_job(&mut self, id: TargetId, step: JobStep, db: &Database) {
        let Some(Running { job, trace, commands, untraced, .. }) = self.running.get_mut(&id) else {
            return;
        };
        match step {
            JobStep::Command(text) => {
                *untraced = Some((commands.len(), system::microseconds()));
                commands.extend(text.iter().chain(b"\n"));
            }
            JobStep::Traced(more) => {
                *untraced = None;
                match more.remarks[..] {
                    [Remark::Unwatched(Obstacle::AlreadyWatched)] if self.parent.is_some() => {
                        self.is_inside_recipe = true;
                    }
                    [Remark::Unwatched(_)] => {}
                    _ => job.watched += 1,
                }
                trace.append(more);
            }
            JobStep::CommandEnded(..) => {
                let line =
                    |(at, start)| (start..system::microseconds(), recursion::of(&commands[at..]));
                job.recursive.extend(untraced.take().map(line));
            }
            JobStep::Finished => {
                self.running.remove(&id).into_iter().for_each(|it| self.end_job(id, it, db))
            }
            _ => {}
        }
    }

    /// Whether the job has failed is known only after the walk has its result, so `Survey::nodes` fills that in.
    fn end_job(&mut self, id: TargetId, running: Running, db: &Database) {
        let Running { mut job, trace, reason, target_before, commands, .. } = running;
        job.span.end = system::microseconds();
        let group = || [id].into_iter().chain(db.targets[id].peers().iter().copied());
        job.product = match status_of_target(id, db) {
            None => Product::Absent,
            after if after != target_before && group().any(|it| is_backdated(it, db)) => {
                Product::Backdated
            }
            after if after != target_before => Product::Changed,
            _ if matches!(reason, Reason::PrerequisiteNewer(_)) => Product::LeftOld,
            _ => Product::Unchanged,
        };
        job.gaps.extend(trace.remarks.iter().filter_map(|it| uses::gap(it, &trace)));
        let files = &mut self.survey.files;
        job.hunts = uses::hunts(&commands, &files.directory);
        let has_helpers = db.targets.find(generators::INNER_GOAL).is_some();
        for (path, how) in uses::of(&trace, &commands) {
            let is_helper =
                has_helpers && !how.contains(Use::WROTE) && generators::is_helper_script(path);
            if !files.is_of_system(path) && !is_helper {
                job.uses.push((files.of_path(path), how));
                if how.contains(Use::WROTE) && !how.contains(Use::LEFT_NOTHING) {
                    self.survey.written.insert(path.to_vec());
                }
            }
        }
        trace.files.iter().for_each(|it| files.note_status(&it.path, it.before));
        if job.watched > 0 || !job.recursive.is_empty() || !job.gaps.is_empty() {
            self.survey.jobs.insert(id, job);
        }
    }
}

/// Follows symbolic links, as make itself does.
fn status_of_target(id: TargetId, db: &Database) -> Option<Status> {
    let name = db.targets[id].name;
    Status::of(&files::real_path(archive_member(name).map_or(name, |it| it.0))?)
}

/// Whether a recipe has set its target's time to one at which it is out of date.
fn is_backdated(id: TargetId, db: &Database) -> bool {
    let (target, Some(status)) = (&db.targets[id], status_of_target(id, db)) else { return false };
    let needs =
        target.edges().filter(|it| !it.is_order_only()).map(|it| db.targets.current(it.target));
    let mut times = needs.filter_map(|it| status_of_target(it, db)).map(|it| it.mtime);
    // A link shows the time of another file, which may not have been written at all.
    let is_link = Status::of(target.name).is_some_and(|it| it.kind == Kind::Link);
    (status.mtime < status.ctime || is_link)
        && archive_member(target.name).is_none()
        && !target.is(TargetFlags::LOW_RESOLUTION)
        && times.any(|time| status.mtime < time && time <= files::now())
}

impl Listener for AuditRecorder {
    fn hear(&mut self, event: Event, scene: &mut Scene) {
        self.start.hear(event, scene);
        let Scene { db, states, .. } = scene;
        match event {
            Event::Shell(command, _) => self.survey.note_shell(command),
            Event::Walk { target, step: Step::PrerequisitesVisited, .. }
                if states.makefile_goal.is_some() =>
            {
                self.survey.early.insert(target);
            }
            Event::Walk { target, depth: 0, step: Step::Considering } => {
                self.survey.goals.insert(target);
            }
            Event::Starting { target, reason, .. } => self.begin_job(target, reason, db),
            Event::Job { target, step } => self.hear_job(target, step, db),
            _ => {}
        }
    }
}
