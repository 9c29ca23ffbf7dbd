//! Recording a run of a recipe: that it has begun, and how it ended.

use super::dependency_files::start_of_job;
use super::foresee::{Included, foresee};
use super::present::Present;
use super::recipe::Expansion;
use super::scene::{Scene, is_made_by_recipe};
use super::subject::{Likeness, Place, Subject};
use crate::db::TargetId;
use crate::error::{Outcome, Result};
use crate::fs::Mtime;
use crate::os::files;
use crate::record::{Digest, Digester, Durability, Entry, JobToken, Output, Sample, State};
use crate::text::path::archive_member;

pub(super) struct Job {
    subject: Subject,
    /// As it was before the recipe ran, so a source that is edited meanwhile counts as changed.
    present: Present,
    token: JobToken,
    previous: Option<State<'static>>,
    fingerprint_before: Digest,
    times_before: Option<Digest>,
    sharers: Vec<Subject>,
    /// When the record was told that it is running.
    announced: Option<i64>,
    /// A command failed, and only `-i` let the job go on.
    pub has_failed: bool,
}

/// A file that this make has made.
pub(super) struct Made {
    subject: Subject,
    job: JobToken,
    /// Its times as they were recorded, if that is known.
    times: Option<Digest>,
}

impl Job {
    pub fn new(subject: Subject, present: Present, scene: &mut Scene) -> Self {
        let mut job = Self {
            token: JobToken { process: std::process::id(), started: files::now() },
            previous: scene.entry(subject.key).map(|entry| entry.state),
            fingerprint_before: subject.fingerprint(scene),
            times_before: subject.times(scene),
            sharers: sharers(subject.id, scene),
            announced: None,
            has_failed: false,
            subject,
            present,
        };
        if job.previous == Some(State::Running) {
            job.doom_later_rules(scene);
        }
        if job.present.expansion.may_write {
            job.announce(scene);
        }
        job
    }

    /// The later `::` rules have to run again too, even if this make does not come to them.
    fn doom_later_rules(&self, scene: &mut Scene) {
        let rules: Vec<_> = scene.eval.db.targets.rules_of(self.subject.id).skip(1).collect();
        for rule in rules {
            if let Some(later) = Subject::of(rule, Place::Own, scene) {
                scene.known.record.put(later.key, &self.entry(State::Running));
            }
        }
    }

    fn entry<'a>(&self, state: State<'a>) -> Entry<'a> {
        Entry { job: Some(self.token), seal: None, state }
    }

    fn is_announced(&self) -> bool {
        self.announced.is_some()
    }

    /// To be called before anything can write the target. Many forced recipes never come that far.
    pub fn announce(&mut self, scene: &mut Scene) {
        if self.is_announced() {
            return;
        }
        self.announced = Some(start_of_job(&self.present));
        // The next run starts a forced recipe anyway, so it is not worth waiting for the disk.
        let mut times = self.present.needs.all.iter().map(|need| scene.states[need.target].time);
        let durability = match times.any(|time| time == Some(Mtime::Missing)) {
            true => Durability::SurvivesKill,
            false => Durability::SurvivesPowerLoss,
        };
        scene.known.record.save_entry(self.subject.key, &self.entry(State::Running), durability);
    }

    /// `None` if it has made nothing.
    pub fn end(
        mut self,
        outcome: Outcome,
        included: &Included,
        scene: &mut Scene,
    ) -> Result<Option<Made>> {
        // Only the job that the record has as running can end that.
        if self.previous == Some(State::Running) {
            self.announce(scene);
        }
        let is_written = self.subject.fingerprint(scene) != self.fingerprint_before;
        let is_good = outcome == Outcome::Success && !self.has_failed;
        if is_good && !is_written && self.is_told_by_previous(scene) {
            return Ok(self.leave_as_it_was(scene));
        }
        let state = match self.subject.output(scene) {
            None => State::Forgotten,
            Some(output) if is_good => {
                let (id, period) = (self.subject.id, (self.token.started, files::now()));
                let (after, unlisted) = self.look_again(scene)?;
                let mut build = self.present.as_build(id, output, period.1, scene);
                build.started = self.announced.unwrap_or(build.started);
                build.commands_after = after;
                build.commands_unlisted = unlisted;
                if self.is_announced() {
                    build.foreseen = foresee(&self.subject, &self.present, period, included, scene);
                }
                State::Built(Box::new(build))
            }
            // A stamp is written last, after the work that it stands for has been disturbed.
            Some(output) if is_written || output.is_empty => State::Failed(output),
            Some(_) => self.previous.clone().unwrap_or(State::Forgotten),
        };
        if self.is_announced() || state != State::Forgotten {
            scene.known.record.put(self.subject.key, &self.entry(state));
        }
        self.sharers.iter().for_each(|sharer| retime(sharer, scene));
        if self.is_announced() || !self.sharers.is_empty() {
            scene.known.record.save();
        }
        Ok(Some(Made { subject: self.subject, job: self.token, times: None }))
    }

    /// A forced recipe often finds nothing to do. Its entry then still holds, but for when it ran.
    fn leave_as_it_was(mut self, scene: &mut Scene) -> Option<Made> {
        let (mut state, started) = self.previous.take().zip(self.announced)?;
        if let State::Built(build) = &mut state {
            (build.started, build.ended) = (started, files::now());
        }
        scene.known.record.put(self.subject.key, &self.entry(state));
        scene.known.record.save();
        Some(Made { subject: self.subject, job: self.token, times: self.times_before })
    }

    fn is_told_by_previous(&self, scene: &Scene) -> bool {
        matches!(&self.previous, Some(State::Built(build))
            if Some(build.output.times) == self.times_before
                && build.output.record_time == scene.known.record.time()
                && build.inputs == self.present.inputs
                && build.commands == self.present.expansion.commands())
    }

    /// Takes in what the job did to its own inputs. Returns the digests of the commands as the next
    /// run will see them, with and without what dependency files list.
    fn look_again(&mut self, scene: &mut Scene) -> Result<(Option<Digest>, Option<Digest>)> {
        if !self.is_announced() {
            return Ok((None, None));
        }
        for (need, input) in self.present.needs.all.iter().zip(&mut self.present.inputs) {
            let Some(before) = input.sample else { continue };
            let after = scene.probe(need.target).sample(Some(before));
            // A recipe may sign or strip a file that another has made. But if a source has changed,
            // nobody knows which content the job saw.
            let is_trusted = is_made_by_recipe(need.target, &scene.eval.db)
                || after.is_some_and(|after| after.content == before.content);
            let content = Digester::default().digest(before.content).finish();
            input.sample =
                if is_trusted { after } else { Some(Sample { fingerprint: None, content }) };
        }
        let id = self.subject.id;
        let after = Expansion::of(id, scene.eval)?;
        self.present.note_origin(&self.subject, &after, scene)?;
        Ok((Some(after.commands().digest()), Some(self.present.unlisted_commands(id, scene)?)))
    }
}

impl Made {
    /// A later recipe may have stripped the file, or added to the directory. That must not look as
    /// if someone else had made it.
    pub fn retime(&self, scene: &mut Scene) {
        let is_untouched = self.times.is_some() && self.subject.times(scene) == self.times;
        if !is_untouched
            && scene.entry(self.subject.key).is_some_and(|entry| entry.job == Some(self.job))
        {
            retime(&self.subject, scene);
        }
    }
}

/// The other rules whose file a job writes, and whose entries describe that file so far. They are
/// the other `::` rules of its name, or that of the archive that it puts a member in.
fn sharers(id: TargetId, scene: &mut Scene) -> Vec<Subject> {
    let targets = &scene.eval.db.targets;
    let archive = archive_member(targets[id].name).and_then(|(archive, _)| targets.find(archive));
    let firsts = targets[id].first_rule.into_iter().chain(archive);
    let rules: Vec<_> = firsts.flat_map(|it| targets.rules_of(it)).filter(|&it| it != id).collect();
    if !rules.is_empty() {
        // One of them may only just have been recorded.
        scene.known.record.save();
    }
    let sharer = |rule| {
        let subject = Subject::of(rule, Place::Own, scene)?;
        let recorded = *scene.entry(subject.key)?.state.output_mut()?;
        matches!(subject.likeness(&recorded, scene), Likeness::Same | Likeness::Copied)
            .then_some(subject)
    };
    rules.into_iter().filter_map(sharer).collect()
}

/// Lets an entry describe the files as they are now.
fn retime(subject: &Subject, scene: &mut Scene) {
    if let Some(mut entry) = scene.entry(subject.key)
        && let Some(recorded) = entry.state.output_mut()
        && subject.times(scene) != Some(recorded.times)
        && let Some(output) = subject.output(scene)
    {
        // Whether the tree has been copied still matters for the prerequisites.
        *recorded = Output { record_time: recorded.record_time, ..output };
        scene.known.record.put(subject.key, &entry);
    }
}
