//! What the walk and the builder ask of the record, and tell it.

use super::companions::Companions;
use super::compare::{Comparison, Extent};
use super::foresee::Included;
use super::job::Job;
use super::later_changes::Made;
use super::places::Places;
use super::plain_make::{note_needless_intermediates, time_behind};
use super::probe::Probes;
use super::recipe::Expansion;
use super::scene::{Knowledge, Scene};
use super::seal::Sealer;
use super::standing::Standing;
use super::subject::{Place, Subject};
use crate::db::{MakefileRole, TargetId, Targets};
use crate::error::{Outcome, Result};
use crate::eval::Evaluator;
use crate::fs::Mtime;
use crate::graph::Dates;
use crate::options::{Period, Switches, TrackedBuild};
use crate::os::files;
use crate::record::{Access, Records, Whereabouts, is_in_record};
use crate::states::{Marks, States};
use crate::text::path::DEFAULT_MAKEFILES;
use crate::text::{HashMap, HashSet};
use crate::verdict::{Age, Newest};

pub struct Tracker {
    known: Knowledge,
    sealer: Sealer,
    access: Access,
    has_run_commands: bool,
    /// The period during which make kept restarting. Files that were made then are not made yet again.
    restarting: Option<Period>,
    jobs: HashMap<TargetId, Job>,
    made: Vec<Made>,
    /// When a target was last recorded as built.
    last_recorded: Option<i64>,
    included: Option<Included>,
    companions: Option<Companions>,
    /// The members of the groups that have been found up to date.
    fresh_groups: HashSet<TargetId>,
    /// The targets whose intermediates are known to be needed.
    needing_intermediates: HashSet<TargetId>,
    /// The first target that a makefile needs and that the record finds stale, but that this read-only run does not
    /// remake.
    pub held_back: Option<TargetId>,
}

impl Tracker {
    /// To be called once the makefiles have been read. `stdin` is where standard input was stored.
    pub fn new(
        (whereabouts, access): (Whereabouts, Access),
        build: TrackedBuild,
        stdin: Option<&[u8]>,
        dates: &Dates,
        eval: &mut Evaluator,
    ) -> Self {
        // Makes in one directory may each have a rule of their own for the same file.
        let main = eval.db.makefiles.iter().filter(|it| it.role == MakefileRole::Main);
        let main = main.map(|makefile| eval.db.targets[makefile.target].name);
        let is_usual = |path: &[u8]| DEFAULT_MAKEFILES.contains(&path);
        let named = main.filter(|&path| !is_usual(path) && Some(path) != stdin).collect();
        let places = Places::new(eval.console.directory.as_deref().unwrap_or_default(), named);
        eval.db.variables.keep_originals();
        overlook_records(&mut eval.db.targets);
        let (gatherer, origins, needless, notices) = Default::default();
        let known = Knowledge {
            records: Records::new(whereabouts, access),
            places,
            probes: Probes::new(dates.ahead.clone()),
            gatherer,
            origins,
            needless,
            notices,
            began: files::now(),
            build,
        };
        let (jobs, made, included, fresh_groups, needing_intermediates, held_back) =
            Default::default();
        Self {
            known,
            sealer: Sealer::default(),
            access,
            has_run_commands: false,
            restarting: eval.options.extensions.restarting,
            jobs,
            made,
            last_recorded: None,
            included,
            companions: None,
            fresh_groups,
            needing_intermediates,
            held_back,
        }
    }

    /// Compares a target with the record. `None` if the record has nothing to add to the times. `newest` is the newest
    /// prerequisite that the walk has found.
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
        let expansion = match subject.is_left_to_time {
            true => Expansion::default(),
            false => Expansion::of(id, scene.eval)?,
        };
        let mut unchanged = None;
        if !newest.outdates(age) && !states.always_make {
            unchanged = self.sealer.sum_up(&subject, expansion.text.digest(), scene);
            if let Some(seal) = unchanged.and_then(|it| it.find_seal(&subject, scene)) {
                scene.known.origins.extend((!subject.is_left_to_time).then_some((id, seal.origin)));
                self.report(eval);
                return Ok(None);
            }
        }
        let mut comparison = Comparison::new(subject, expansion, (age, newest), extent, scene)?;
        comparison.unchanged = unchanged;
        if comparison.recalled.objects() {
            let written = comparison.subject.status(scene).map(|status| status.ctime);
            let is_only_by_record = !comparison.newest.outdates(age) && !states.always_make;
            if self.restarting.zip(written).is_some_and(|(period, time)| period.holds(time)) {
                comparison.recalled.withdraw_objections();
            } else if is_only_by_record && comparison.subject.is_of_another_user(scene) {
                comparison.recalled.withdraw_objections();
                comparison.standing = Standing::Busy;
                scene.known.notices.of_other_users.push(comparison.subject.products[0].path);
            } else if is_only_by_record
                && let Standing::Built(build, _) = &comparison.standing
                && let all = self.companions.get_or_insert_with(|| Companions::of(&scene.eval.db))
                && let Some(path) =
                    all.edited(&comparison.subject, build.ended - build.began, scene)
            {
                comparison.recalled.withdraw_objections();
                comparison.standing = Standing::Busy;
                scene.known.notices.edited_companions.push(path);
            } else if self.access == Access::Read && states.makefile_goal.is_some() {
                // Makefiles are remade even under `-n`, but such a run cannot record that, so only times decide.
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
                    let is_stale = it.recalled.objects() || it.newest.outdates(age);
                    let scene = &mut Scene { eval, states, known: &mut self.known };
                    if let Some(time) = is_stale.then(|| it.plain_time_if_needless(scene)).flatten()
                    {
                        note_needless_intermediates(&it.subject, time, scene);
                    }
                    is_stale
                }
                None => newest.outdates(age),
            };
            self.needing_intermediates.extend(is_stale.then_some(id));
        }
        Ok(self.needing_intermediates.contains(&id))
    }

    /// The target is up to date.
    pub fn keep(
        &mut self,
        comparison: Comparison,
        eval: &mut Evaluator,
        states: &States,
    ) -> Result {
        let Subject { id, members, .. } = &comparison.subject;
        for member in members {
            self.known.needless.remove(member);
        }
        if !self.fresh_groups.contains(id) {
            self.fresh_groups.extend(members.iter().filter(|_| members.len() > 1));
            let scene = &mut Scene { eval, states, known: &mut self.known };
            self.last_recorded = self.last_recorded.max(comparison.record_as_fresh(scene)?);
        }
        Ok(())
    }

    /// The target is about to be remade, or touched.
    pub fn expect_job(&mut self, comparison: Comparison, eval: &mut Evaluator, states: &States) {
        let (id, scene) =
            (comparison.subject.id, &mut Scene { eval, states, known: &mut self.known });
        let limit = scene.known.needless.get(&id).copied();
        let as_intermediate = limit.map(|it| time_behind(&comparison.subject, it, scene));
        if let Some(time) = comparison.plain_time_if_needless(scene).or(as_intermediate) {
            scene.known.needless.extend(comparison.subject.members.iter().map(|&it| (it, time)));
        }
        if let Some(subject) = Subject::of(id, Place::Own, scene)
            && scene.known.records.is_writable(subject.key)
        {
            let mut job = Job::new(subject, comparison.present, scene);
            if matches!(comparison.standing, Standing::Spoilt(_)) {
                job.doom_later_rules(scene);
            }
            self.jobs.insert(id, job);
            self.report(eval);
        }
    }

    /// The first command of a recipe is about to start. It may be a make that reads the record.
    pub fn before_command(&mut self, id: TargetId, eval: &mut Evaluator, states: &States) {
        if let Some(job) = self.jobs.get_mut(&id) {
            job.make_way(&mut Scene { eval, states, known: &mut self.known });
        }
        if !std::mem::replace(&mut self.has_run_commands, true) && self.known.build.is_own() {
            self.known.records.begin_build(self.known.build.began);
        }
        self.known.records.save();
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

    /// To be called before make ends or restarts, once no command runs any more.
    pub fn close(&mut self, eval: &mut Evaluator, states: &States) {
        let scene = &mut Scene { eval, states, known: &mut self.known };
        scene.known.records.save();
        self.made.drain(..).for_each(|made| made.look_again(scene));
        self.tell(eval);
        self.let_go(eval);
    }

    /// The part of `close` that also has to be done after a signal.
    pub fn let_go(&mut self, eval: &mut Evaluator) {
        self.known.records.leave(self.jobs.values().any(Job::is_announced));
        if self.has_run_commands {
            self.known.records.remove_own_if_idle();
            if self.known.build.is_own() {
                self.known.records.end_build(self.known.build.began);
            }
        } else if self.known.build.is_own() && self.known.records.has_unended_build() {
            self.known.records.end_build(self.known.build.began);
        }
        self.report(eval);
        // Wait for the clock to move on, so that an edit right after make ends does not look like part of a job.
        self.last_recorded.take().into_iter().for_each(files::outlast);
    }

    /// Prints the notices, in only one make of the build. Makes that cannot write have no way to agree on which, so
    /// then the first make does it.
    fn tell(&mut self, eval: &mut Evaluator) {
        let notices = std::mem::take(&mut self.known.notices);
        let is_speaker = |known: &mut Knowledge| match self.access {
            Access::Read => known.build.is_own() && !eval.options.has(Switches::QUESTION),
            Access::ReadAndWrite => known.records.is_first_to_tell(known.build.began),
        };
        if !notices.is_empty() && is_speaker(&mut self.known) {
            notices.tell(&mut eval.console);
        }
    }

    fn report(&mut self, eval: &mut Evaluator) {
        self.known.records.take_warnings().iter().for_each(|warning| eval.console.warn(warning));
    }
}

/// Drops prerequisites that are files of a record. `$(shell find .)` lists them, and they change with every job.
fn overlook_records(targets: &mut Targets) {
    let own: HashSet<_> = targets.ids().filter(|&id| is_in_record(targets[id].name)).collect();
    for id in targets.ids().filter(|_| !own.is_empty()) {
        targets[id].prerequisites.retain(|it| !own.contains(&it.target));
    }
}
