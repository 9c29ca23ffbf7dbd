//! Recording a run of a recipe: that it has begun, and how it ended.

use super::dependency_files::start_of_job;
use super::foresee::{Included, foresee};
use super::held::have_same_bytes;
use super::later_changes::{self, Made, is_machine_code, sharers};
use super::present::Present;
use super::probe::fingerprint;
use super::recipe::Expansion;
use super::scene::{Scene, is_made_by_recipe};
use super::standing::plain_times;
use super::subject::{ByProduct, Place, Product, Subject};
use crate::error::{Outcome, Result};
use crate::fs::Mtime;
use crate::options::Switches;
use crate::os::files;
use crate::os::status::{Kind, Status};
use crate::record::{
    Body, Digest, Digester, Durability, Entry, Files, Found, Held, JobToken, Making, Output, Start,
    State,
};
use crate::tools::utilities;

pub(super) struct Job {
    subject: Subject,
    /// The commands and inputs from before the recipe ran, so that a source that is edited meanwhile counts as changed.
    present: Present,
    token: JobToken,
    previous: Option<State<'static>>,
    /// `None` until something is about to write the products.
    before: Option<ByProduct<Before>>,
    sharers: Vec<Subject>,
    /// When the record was told that it is running.
    announced: Option<i64>,
    /// A command failed, and only `-i` let the job go on.
    pub has_failed: bool,
}

/// A product as the job found it.
struct Before {
    found: Found,
    /// It changes with any write to the file, or to the link in its place.
    fingerprint: Digest,
}

impl Job {
    pub fn new(subject: Subject, present: Present, scene: &mut Scene) -> Self {
        let mut job = Self {
            token: JobToken { process: std::process::id(), started: files::now() },
            previous: scene.entry(subject.key).map(|entry| entry.state),
            before: None,
            sharers: sharers(subject.id, scene),
            announced: None,
            has_failed: false,
            subject,
            present,
        };
        if job.present.expansion.may_write {
            job.announce(scene);
        } else if is_touching(scene) {
            job.before = Some(job.look(scene));
        }
        job
    }

    /// Marks the later `::` rules as failed, so that they run again even if this make does not reach them.
    pub fn doom_later_rules(&mut self, scene: &mut Scene) {
        let rules: Vec<_> = scene.eval.db.targets.rules_of(self.subject.id).skip(1).collect();
        for rule in rules {
            let Some(later) = Subject::of(rule, Place::Own, scene) else { continue };
            let state = State::Failed(later.output(None, scene));
            scene.known.records.forget_unfinished(later.key, scene.eval.disk.epoch());
            scene.known.records.put(later.key, &later.entry(Some(self.token), None, state));
            self.sharers.retain(|sharer| sharer.id != rule);
            self.sharers.push(later);
        }
        scene.known.records.save();
    }

    fn entry<'a>(&self, state: State<'a>) -> Entry<'a> {
        self.subject.entry(Some(self.token), None, state)
    }

    pub fn is_announced(&self) -> bool {
        self.announced.is_some()
    }

    fn look(&self, scene: &mut Scene) -> ByProduct<Before> {
        let earlier = self.previous.as_ref().and_then(State::output);
        let needless = scene.known.needless.get(&self.subject.id).copied();
        let all = self.subject.products.iter().zip(plain_times(&self.subject, scene)).enumerate();
        let before = |(position, (product, own)): (usize, (&Product, Option<i64>))| {
            let held = product.held(earlier.and_then(|it| it.held(position)), scene);
            let held = held.map(|it| Held { plain_time: own.unwrap_or(it.time), ..it });
            let plain_time = needless.map(|it| own.unwrap_or(it));
            let found = Found { held, is_own: own.is_some(), plain_time };
            Before { found, fingerprint: fingerprint_of(*product, scene) }
        };
        all.map(before).collect()
    }

    /// To be called before the first command. Removes a link that the recipe made earlier, if only `--track` runs the
    /// recipe again. The recipe does not expect the link, so it could fail, or write through the link into a source.
    pub fn make_way(&mut self, scene: &mut Scene) {
        let is_first = !self.is_announced();
        self.announce(scene);
        for (product, before) in self.subject.products.iter().zip(self.before.iter().flatten()) {
            let Found { is_own, plain_time, held } = before.found;
            let is_link = || {
                let mut needs = self.present.needs.all.iter();
                let own = files::identity(product.path);
                held.is_some_and(|it| it.link.is_some())
                    || (Status::of(product.path)
                        .is_some_and(|it| it.kind == Kind::File && it.links > 1)
                        && needs.any(|it| files::identity(scene.path_of(it.target)) == own))
            };
            if is_first && is_own && plain_time.is_some() && self.has_changed_recipe() && is_link()
            {
                let _ = files::remove(product.path);
            }
        }
    }

    fn has_changed_recipe(&self) -> bool {
        matches!(&self.previous, Some(State::Built(build))
            if build.commands.digest() != self.present.expansion.text.digest())
    }

    /// Records that the job is running. To be called before anything can write the target, which many forced recipes
    /// never do.
    pub fn announce(&mut self, scene: &mut Scene) {
        if self.is_announced() {
            return;
        }
        let key = self.subject.key;
        scene.known.records.attend(key);
        let before = self.before.take().unwrap_or_else(|| self.look(scene));
        let found = self.before.insert(before).iter().map(|it| it.found).collect();
        self.announced = Some(start_of_job(&self.present));
        // The next run starts a forced recipe anyway, so it is not worth waiting for the disk.
        let mut times = self.present.needs.all.iter().map(|need| scene.states[need.target].time);
        let durability = match times.any(|time| time == Some(Mtime::Missing)) {
            true => Durability::SurvivesKill,
            false => Durability::SurvivesPowerLoss,
        };
        let records = &mut scene.known.records;
        let start = Start { make: records.make, found, record_time: records.time(key) };
        records.save_entry(key, &self.entry(State::Running(start)), durability);
    }

    /// Records how the job ended. Returns `None` unless it succeeded and wrote a product.
    pub fn end(
        mut self,
        outcome: Outcome,
        included: &Included,
        scene: &mut Scene,
    ) -> Result<Option<Made>> {
        // Only an entry of the same job can end a `Running` entry, so this job first takes the old one's place.
        if matches!(self.previous, Some(State::Running(_))) {
            self.announce(scene);
        }
        let is_good = outcome == Outcome::Success && !self.has_failed;
        let before = match self.before.take() {
            Some(before) => before,
            None if !is_good || self.previous.is_none() || self.is_told_by_previous(scene) => {
                return Ok(None);
            }
            None => self.look(scene),
        };
        let (output, is_written) = self.left_behind(&before, scene);
        let is_whole = |it: &Output| (0..before.len()).all(|position| it.held(position).is_some());
        let is_stamp =
            |it: &Output| (0..before.len()).any(|at| it.held(at).is_some_and(|it| it.is_empty));
        let state = match output {
            // Plain make would not have run this job, so for plain make the files that it removed still exist.
            None if !is_good && before.iter().all(|it| it.found.plain_time.is_some()) => {
                let gone = |Before { found, .. }: &Before| {
                    Some(Held { plain_time: found.plain_time?, ..Held::NOTHING })
                };
                let record_time = scene.known.records.time(self.subject.key);
                State::Failed(Output {
                    files: Files::Each(before.iter().map(gone).collect()),
                    record_time,
                })
            }
            None => State::Forgotten,
            Some(output) if is_good && is_whole(&output) => {
                let built = self.record_as_built(output, is_written, included, scene);
                self.finish(&before, scene);
                built?;
                return Ok(is_written.then_some(Made { subject: self.subject, job: self.token }));
            }
            // A stamp is written last, so a failed job may have damaged the work that an unchanged stamp stands for.
            Some(output) if is_written || is_stamp(&output) => State::Failed(output),
            Some(output) => match self.previous.take() {
                Some(State::Running(_)) => State::Failed(output),
                previous => previous.unwrap_or(State::Forgotten),
            },
        };
        if self.is_announced() {
            scene.known.records.put(self.subject.key, &self.entry(state));
        }
        self.finish(&before, scene);
        Ok(None)
    }

    fn finish(&self, before: &[Before], scene: &mut Scene) {
        let is_needless = before[0].found.plain_time.is_some();
        self.sharers.iter().for_each(|sharer| later_changes::follow(sharer, is_needless, scene));
        if self.is_announced() || !self.sharers.is_empty() {
            scene.known.records.save();
        }
    }

    /// Returns the products as the job left them, and whether it wrote any. The first is `None` if all are missing or
    /// if one is not the work of a tracked job.
    fn left_behind(&self, before: &[Before], scene: &mut Scene) -> (Option<Output>, bool) {
        let (mut files, mut is_any_written) = (Vec::new(), false);
        for (&product, Before { found, fingerprint }) in self.subject.products.iter().zip(before) {
            let Some(mut held) = product.held(found.held, scene) else {
                files.push(None);
                continue;
            };
            let is_changed = fingerprint_of(product, scene) != *fingerprint;
            let has_same_bytes = found.held.is_some_and(|old| have_same_bytes(old, held));
            let is_written = match () {
                _ if is_touching(scene) => false,
                _ if has_same_bytes => {
                    is_changed && (held.is_empty || !self.may_keep(product, scene))
                }
                _ => is_changed || found.held.is_some_and(|old| old.body != Body::Unknown),
            };
            if !(is_written || (found.is_own && has_same_bytes)) {
                return (None, false);
            }
            if is_changed && held.link.is_some() && self.leads_elsewhere(product, scene) {
                held.body = Body::Elsewhere;
            }
            let unchanged = found.held.filter(|old| old.time == held.time).map(|it| it.plain_time);
            held.plain_time = unchanged.or(found.plain_time).unwrap_or(held.time);
            is_any_written |= is_written;
            files.push(Some(held));
        }
        let exists = files.iter().any(Option::is_some);
        let record_time = scene.known.records.time(self.subject.key);
        (exists.then_some(Output { files: Files::Each(files), record_time }), is_any_written)
    }

    /// Whether the recipe may have kept a person's file and only changed its time or mode. Under `-B` the answer is no,
    /// since `-B` is how a user hands files over to tracking.
    fn may_keep(&self, product: Product, scene: &Scene) -> bool {
        !scene.states.always_make
            && self.present.expansion.mentions(utilities::only_changes_status)
            && !is_machine_code(product.path)
    }

    /// Whether a link leads to a file that the job has not written.
    fn leads_elsewhere(&self, link: Product, scene: &mut Scene) -> bool {
        let Some(file) = link.status(scene) else { return false };
        let mut needs = self.present.needs.all.iter();
        file.is_settled(self.token.started)
            || needs
                .any(|it| scene.probe(it.target).status.is_some_and(|it| it.inode == file.inode))
    }

    fn record_as_built(
        &mut self,
        output: Output,
        is_written: bool,
        included: &Included,
        scene: &mut Scene,
    ) -> Result {
        let (key, period) = (self.subject.key, (self.token.started, files::now()));
        // A forced recipe often finds nothing to do. Its entry then still holds, and only its times are updated.
        if !is_written
            && self.is_told_by_previous(scene)
            && let Some(State::Built(mut build)) = self.previous.take()
        {
            (build.started, build.ended) = (self.announced.unwrap_or(build.started), period.1);
            build.output = output;
            scene.known.records.put(key, &self.entry(State::Built(build)));
            return Ok(());
        }
        let (after, unlisted) = self.look_again(scene)?;
        let mut build = self.present.as_build(&self.subject, output, period.1, scene);
        (build.commands_after, build.commands_unlisted) = (after, unlisted);
        if !is_touching(scene) && !self.subject.is_left_to_time {
            (build.making, build.began) = (Making::Made, period.0);
        }
        if let Some(started) = self.announced {
            build.started = started;
            build.foreseen = foresee(&self.subject, &self.present, period, included, scene);
        }
        scene.known.records.put(key, &self.entry(State::Built(Box::new(build))));
        Ok(())
    }

    fn is_told_by_previous(&self, scene: &mut Scene) -> bool {
        matches!(&self.previous, Some(State::Built(build))
            if self.present.is_told_by(build, &self.subject, scene))
    }

    /// Takes in what the job did to its own inputs. Returns the digests of the commands as the next
    /// run will see them, with and without what dependency files list.
    fn look_again(&mut self, scene: &mut Scene) -> Result<(Option<Digest>, Option<Digest>)> {
        if !self.is_announced() || self.subject.is_left_to_time {
            return Ok((None, None));
        }
        let may_set_modes = self.present.expansion.mentions(utilities::sets_modes);
        for (need, input) in self.present.needs.all.iter().zip(&mut self.present.inputs) {
            let Some(mut before) = input.sample else { continue };
            let after = scene.probe(need.target).sample(Some(before));
            // A recipe may sign or strip a file that another has made. But if a source has changed,
            // nobody knows which content the job saw.
            let (old, new) = (before.content, after.map(|it| it.content));
            let is_trusted = is_made_by_recipe(need.target, &scene.eval.db)
                || new.is_some_and(|new| new == old || (may_set_modes && new.bytes == old.bytes));
            before.fingerprint = None;
            before.content.bytes = Digester::default().digest(old.bytes).finish();
            input.sample = if is_trusted { after } else { Some(before) };
        }
        let id = self.subject.id;
        let after = Expansion::of(id, scene.eval)?;
        self.present.note_origin(&self.subject, &after, scene)?;
        Ok((Some(after.text.digest()), Some(self.present.unlisted_commands(id, scene)?)))
    }
}

/// Whether `-t` replaces the recipe. It does not while makefiles are being remade.
fn is_touching(scene: &Scene) -> bool {
    scene.eval.options.has(Switches::TOUCH) && scene.states.makefile_goal.is_none()
}

fn fingerprint_of(product: Product, scene: &mut Scene) -> Digest {
    let link = Status::of(product.path).filter(|it| it.kind == Kind::Link);
    let both = [product.status(scene), link];
    let [file, link] = both.map(|status| status.map(fingerprint).unwrap_or_default());
    Digester::default().digest(file).digest(link).finish()
}
