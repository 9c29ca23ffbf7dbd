//! What the walk and the builder ask of the record, and tell it.

use super::compare::{Comparison, Extent};
use super::foresee::Included;
use super::job::{Job, Made};
use super::places::Places;
use super::probe::Probes;
use super::recipe::Expansion;
use super::scene::{Knowledge, Scene};
use super::seal::Sealer;
use super::subject::{Likeness, Place, Subject};
use crate::db::{MakefileRole, TargetId};
use crate::error::{Outcome, Result};
use crate::eval::Evaluator;
use crate::fs::Mtime;
use crate::graph::Dates;
use crate::options::Period;
use crate::os::files;
use crate::record::{Access, Digester, Folder, Record, State};
use crate::states::{Marks, States};
use crate::text::{HashMap, HashSet};
use crate::verdict::{Age, Change, Newest};

pub struct Tracker {
    known: Knowledge,
    sealer: Sealer,
    access: Access,
    /// While make kept restarting. What was made then is not made yet again.
    restarting: Option<Period>,
    jobs: HashMap<TargetId, Job>,
    made: Vec<Made>,
    /// When a target was last recorded as built.
    last_recorded: Option<i64>,
    included: Option<Included>,
    /// The members of the groups that have been found up to date.
    fresh_groups: HashSet<TargetId>,
    /// By the first `::` rule of a name, what had gone wrong with any of them before this run.
    mishaps: HashMap<TargetId, Option<Change>>,
    /// The targets whose intermediates are known to be needed.
    needing_intermediates: HashSet<TargetId>,
    /// The first target that a makefile needs, and that only a run which writes would remake.
    pub held_back: Option<TargetId>,
}

impl Tracker {
    /// To be called once the makefiles have been read.
    pub fn new(folder: Folder, access: Access, dates: &Dates, eval: &mut Evaluator) -> Self {
        let places =
            Places::new(eval.console.directory.as_deref().unwrap_or_default(), folder.root());
        // Sub-makes in one directory may each have a rule of their own for the same file.
        let mut make = Digester::default();
        make.text(&places.way_to(b""));
        let is_named = eval.console.level > 0 && !eval.options.makefiles.is_empty();
        let main = eval.db.makefiles.iter().filter(|it| is_named && it.role == MakefileRole::Main);
        for path in main.map(|makefile| eval.db.targets[makefile.target].name) {
            if !matches!(path, b"GNUmakefile" | b"makefile" | b"Makefile") {
                make.digest(places.digest(path));
            }
        }
        eval.db.variables.keep_originals();
        let (gatherer, origins) = Default::default();
        let probes = Probes::new(dates.ahead.clone());
        let record = Record::new(folder, access);
        let known = Knowledge {
            record,
            places,
            probes,
            gatherer,
            origins,
            make: make.finish(),
            began: files::now(),
        };
        let restarting = eval.options.extensions.restarting;
        let (jobs, made, included, fresh_groups, mishaps, needing_intermediates, held_back) =
            Default::default();
        Self {
            known,
            sealer: Sealer::default(),
            access,
            restarting,
            jobs,
            made,
            last_recorded: None,
            included,
            fresh_groups,
            mishaps,
            needing_intermediates,
            held_back,
        }
    }

    /// `None` if times tell all about the target. `newest` is what the walk has found by time.
    pub fn compare(
        &mut self,
        id: TargetId,
        (age, newest): (Age, Newest),
        eval: &mut Evaluator,
        states: &States,
    ) -> Result<Option<Comparison>> {
        let scene = &mut Scene { eval, states, known: &mut self.known };
        let is_assumed = matches!(states[id].time, Some(Mtime::VeryOld | Mtime::VeryNew));
        let is_idle = age.is_missing() && self.access == Access::Read;
        let subject = Subject::of(id, Place::Found, scene).filter(|_| !is_assumed && !is_idle);
        let Some(subject) = subject.filter(|it| !it.is_mere_directory(scene)) else {
            return Ok(None);
        };
        let extent = if self.fresh_groups.contains(&id) { Extent::Inputs } else { Extent::Whole };
        let expansion = Expansion::of(id, scene.eval)?;
        let mut seal = None;
        if !newest.outdates(age) && !states.always_make {
            seal = self.sealer.seal(&subject, expansion.commands().digest(), scene);
            let recorded = scene.known.record.seal(subject.key, scene.eval.disk.epoch());
            if let Some(recorded) = recorded.filter(|it| Some(it.digest) == seal) {
                scene.known.origins.insert(id, recorded.origin);
                return Ok(None);
            }
        }
        let mut comparison = Comparison::new(subject, expansion, (age, newest), extent, scene)?;
        comparison.seal = seal;
        if let Some(first) = scene.target(id).first_rule
            && let Some(change) = *self.mishaps.entry(first).or_insert_with(|| mishap(first, scene))
        {
            comparison.note_mishap(change);
        }
        if comparison.recalled.objects() {
            let written = comparison.subject.status(scene).map(|status| status.changed);
            if self.restarting.zip(written).is_some_and(|(period, time)| period.holds(time)) {
                comparison.recalled.withdraw_objections();
            } else if self.access == Access::Read && states.makefile_goal.is_some() {
                // Makefiles are remade even under `-n`, and the record would not hear of it.
                comparison.recalled.withdraw_objections();
                if !comparison.newest.outdates(age) {
                    self.held_back.get_or_insert(id);
                }
            }
        }
        self.report(eval);
        Ok(Some(comparison))
    }

    /// Whether a target is out of date, and so its intermediates have to be made. While other
    /// prerequisites are still being made, it is too early to tell.
    pub fn needs_intermediates(
        &mut self,
        id: TargetId,
        (age, newest): (Age, Newest),
        is_blocked: bool,
        eval: &mut Evaluator,
        states: &mut States,
    ) -> Result<bool> {
        let scene = Scene { eval, states, known: &mut self.known };
        let has_some = scene.target(id).edges().any(|it| scene.is_intermediate(it.target));
        if age.is_missing() || !has_some {
            return Ok(newest.outdates(age));
        }
        if !is_blocked && !self.needing_intermediates.contains(&id) {
            let is_stale = match self.compare(id, (age, newest), eval, states)? {
                Some(it) => {
                    states[id].marks.set(Marks::STALE_BY_RECORD, it.recalled.objects());
                    it.recalled.objects() || it.newest.outdates(age)
                }
                None => newest.outdates(age),
            };
            self.needing_intermediates.extend(is_stale.then_some(id));
        }
        Ok(self.needing_intermediates.contains(&id))
    }

    /// The target is up to date.
    pub fn keep(&mut self, comparison: Comparison, eval: &mut Evaluator, states: &States) {
        let Subject { id, members, .. } = &comparison.subject;
        if self.fresh_groups.contains(id) {
            return;
        }
        self.fresh_groups.extend(members.iter().filter(|_| members.len() > 1));
        if self.known.record.is_writable() {
            let scene = &mut Scene { eval, states, known: &mut self.known };
            self.last_recorded = self.last_recorded.max(comparison.record_as_fresh(scene));
        }
    }

    /// The target is about to be remade, or touched.
    pub fn expect_job(&mut self, comparison: Comparison, eval: &mut Evaluator, states: &States) {
        let (id, scene) =
            (comparison.subject.id, &mut Scene { eval, states, known: &mut self.known });
        if scene.known.record.is_writable()
            && let Some(subject) = Subject::of(id, Place::Own, scene)
        {
            self.jobs.insert(id, Job::new(subject, comparison.present, scene));
            self.report(eval);
        }
    }

    /// The first command of a recipe is about to start. It may be a make that reads the record.
    pub fn before_command(&mut self, id: TargetId, eval: &mut Evaluator, states: &States) {
        if let Some(job) = self.jobs.get_mut(&id) {
            job.announce(&mut Scene { eval, states, known: &mut self.known });
        }
        self.known.record.save();
        self.report(eval);
    }

    /// A command has failed, and `-i` has let its recipe go on.
    pub fn note_failure(&mut self, id: TargetId) {
        self.jobs.get_mut(&id).into_iter().for_each(|job| job.has_failed = true);
    }

    pub fn end_job(
        &mut self,
        id: TargetId,
        outcome: Outcome,
        eval: &mut Evaluator,
        states: &States,
    ) -> Result {
        let Some(job) = self.jobs.remove(&id) else { return Ok(()) };
        let included = self.included.get_or_insert_with(|| Included::of(&eval.db));
        let scene = &mut Scene { eval, states, known: &mut self.known };
        if let Some(made) = job.end(outcome, included, scene)? {
            self.made.push(made);
            self.last_recorded = Some(files::now());
        }
        self.report(eval);
        Ok(())
    }

    /// To be called before make ends or restarts.
    pub fn close(&mut self, eval: &mut Evaluator, states: &States) {
        let scene = &mut Scene { eval, states, known: &mut self.known };
        scene.known.record.save();
        self.made.drain(..).for_each(|made| made.retime(scene));
        scene.known.record.save();
        self.report(eval);
        // An edit by the next command of a script must not look as if a job had seen or made it.
        self.last_recorded.take().into_iter().for_each(files::outlast);
    }

    fn report(&mut self, eval: &mut Evaluator) {
        self.known.record.take_warnings().iter().for_each(|warning| eval.console.warn(warning));
    }
}

/// If one `::` rule has left the file half made, nothing that the others did to it can be trusted.
fn mishap(first: TargetId, scene: &mut Scene) -> Option<Change> {
    let rules: Vec<_> = scene.eval.db.targets.rules_of(first).collect();
    rules.into_iter().find_map(|rule| {
        let subject = Subject::of(rule, Place::Found, scene)?;
        match scene.entry(subject.key)?.state {
            State::Running => Some(Change::Unfinished),
            State::Failed(output) if subject.likeness(&output, scene) != Likeness::Foreign => {
                Some(Change::Failed)
            }
            _ => None,
        }
    })
}
