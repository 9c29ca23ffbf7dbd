//! Comparing a target with its entry, and bringing the entry up to date if the target is kept.

use bstr::{BStr, ByteSlice};

use super::adopted::Adoption;
use super::dependency_files::{ListChange, list_change, only_in};
use super::excuses::Sifter;
use super::held::Likeness;
use super::plain_make::{is_needless, time_before_removal, would_remake};
use super::present::Present;
use super::recipe::Expansion;
use super::scene::Scene;
use super::seal::Unchanged;
use super::standing::{Standing, plain_times};
use super::subject::Subject;
use crate::db::TargetId;
use crate::error::Result;
use crate::fs::Mtime;
use crate::os::files;
use crate::record::{Build, Digest, Files, Input, Making, State};
use crate::text::HashSet;
use crate::verdict::{Age, Change, Difference, Newest, Recalled};

pub struct Comparison {
    pub recalled: Recalled,
    /// The newest prerequisite, leaving out those that are excused: newer but unchanged.
    pub newest: Newest,
    pub(super) subject: Subject,
    pub(super) present: Present,
    pub(super) standing: Standing,
    /// The digest to seal the entry with if the target is up to date.
    pub(super) unchanged: Option<Unchanged>,
    pub(super) age: Age,
    /// For an adopted target, the time of a prerequisite that plain make would not have remade.
    passed_over: Option<i64>,
}

/// Whether the recipe is compared, or only the inputs. A group's recipe is compared only for the first of its targets
/// that gets a verdict.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Extent {
    Whole,
    Inputs,
}

impl Comparison {
    pub(super) fn new(
        subject: Subject,
        expansion: Expansion,
        (age, newest): (Age, Newest),
        extent: Extent,
        scene: &mut Scene,
    ) -> Result<Self> {
        let standing = Standing::of(&subject, &expansion, scene);
        let recorded = standing.build().map_or(&[][..], |build| &build.inputs);
        let present = Present::of(&subject, expansion, recorded, scene)?;
        if extent == Extent::Whole && !subject.is_left_to_time {
            present.note_origin(&subject, &present.expansion, scene)?;
        }
        let (recalled, unchanged, passed_over) = Default::default();
        let mut it =
            Self { recalled, newest, subject, present, standing, unchanged, age, passed_over };
        if !age.is_missing() {
            it.compare(extent, scene)?;
            it.recalled.sort();
        }
        Ok(it)
    }

    fn compare(&mut self, extent: Extent, scene: &mut Scene) -> Result {
        let (build, likeness) = match &self.standing {
            Standing::Adopted(_) => {
                self.pass_over_needless_jobs(scene);
                return Ok(());
            }
            _ if self.subject.is_left_to_time => return Ok(()),
            Standing::Busy | Standing::Shared => return Ok(()),
            &Standing::Spoilt(change) => {
                self.recalled.change = Some(change);
                return Ok(());
            }
            Standing::Built(build, likeness) => (build, *likeness),
            Standing::BuiltOtherwise(build) => (build, Likeness::Same),
        };
        if extent == Extent::Whole {
            (self.recalled.change, self.recalled.difference) =
                self.change_of_rule(build, scene)?.unzip();
        }
        // Whoever has touched the file has said that it is up to date with its prerequisites.
        if likeness == Likeness::Touched {
            return Ok(());
        }
        let Self { subject, present, age, recalled, .. } = self;
        let newest = Sifter { build, likeness, age: *age, recalled, scene }.sift(subject, present);
        let is_same_job =
            build.making == Making::Made && matches!(self.standing, Standing::Built(..));
        if is_same_job && !recalled.excused.is_empty() && subject.has_telling_times(scene) {
            self.newest = newest;
        } else {
            recalled.excused.clear();
        }
        Ok(())
    }

    /// An adopted file is remade only if plain make would remake it.
    fn pass_over_needless_jobs(&mut self, scene: &mut Scene) {
        let Self { subject, age, newest, .. } = self;
        if newest.outdates(*age)
            && (scene.known.needless.contains_key(&subject.id)
                || !would_remake(subject, age.time, scene))
        {
            let time = std::mem::take(newest).time();
            self.passed_over = Some(if let Some(Mtime::At(time)) = time { time } else { i64::MAX });
        }
    }

    /// If plain make would leave the target alone, the time that it would have then.
    pub(super) fn plain_time_if_needless(&self, scene: &mut Scene) -> Option<i64> {
        let own = match self.standing {
            _ if self.age.is_missing() => time_before_removal(&self.subject, scene)?,
            Standing::Adopted(_) => return None,
            _ => plain_times(&self.subject, scene).into_iter().min()??,
        };
        is_needless(&self.subject, Mtime::At(own), scene).then_some(own)
    }

    fn change_of_rule(
        &self,
        build: &Build<'static>,
        scene: &mut Scene,
    ) -> Result<Option<(Change, Difference)>> {
        let list = list_change(&self.subject, &self.present, build, scene);
        let (old, new) = (&build.commands, &self.present.expansion.text);
        let (change, before, after) = if list == ListChange::Real {
            let path = |input: &Input<'static>| self.subject.tree.path(input.name);
            let names = |list, other| bstr::join(" ", only_in(list, other).map(path));
            let (old, new) = (&build.inputs, &self.present.inputs);
            (Change::Prerequisites, names(old, new), names(new, old))
        } else if self.reads_as_recorded(build, list, scene)? {
            return Ok(None);
        } else if !old.shell.is(&new.shell) {
            (Change::Shell, old.shell.words_beside(&new.shell), new.shell.clone())
        } else if !old.recipe.is(&new.recipe) {
            (Change::Recipe, old.recipe.words_beside(&new.recipe), new.recipe.clone())
        } else if self.present.inputs.is_empty()
            && new.exported.iter().all(|it| old.exported.contains(it))
        {
            // A rule that creates a settings file is given its values once.
            return Ok(None);
        } else {
            (Change::Exported, Vec::new(), changed_variables(&old.exported, &new.exported))
        };
        Ok(Some((change, Difference { before, after })))
    }

    /// Whether the commands equal the recorded ones, apart from changes that their own job has caused.
    fn reads_as_recorded(
        &self,
        build: &Build,
        list: ListChange,
        scene: &mut Scene,
    ) -> Result<bool> {
        let is_known = |Expansion { text, .. }: &Expansion| {
            [Some(build.commands.digest()), build.commands_after].contains(&Some(text.digest()))
                || build.commands.mean_the_same_as(text)
        };
        if is_known(&self.present.expansion) {
            return Ok(true);
        }
        let Subject { id, tree, ref members, .. } = self.subject;
        let name_of = |&it: &TargetId| Some(tree.name(scene.target(it).name));
        let ran_for = members.iter().copied().find(|it| name_of(it) == build.ran_for);
        if let Some(peer) = ran_for.filter(|&it| it != id)
            && is_known(&Expansion::for_peer(id, peer, scene.eval)?)
        {
            return Ok(true);
        }
        Ok(list == ListChange::ByTheJob
            && build.commands_unlisted == Some(self.present.unlisted_commands(id, scene)?))
    }

    /// Records a target that is up to date, unless its entry says all that already. Returns the
    /// time that it now counts as built at, if that is new.
    pub(super) fn record_as_fresh(self, scene: &mut Scene) -> Result<Option<i64>> {
        let Self { subject, present, standing, recalled, .. } = &self;
        if matches!(standing, Standing::Busy | Standing::Spoilt(_)) {
            return Ok(None);
        }
        // Forget a killed job that changed nothing, so that a later edit is not taken for its work.
        scene.known.records.forget_unfinished(subject.key, scene.eval.disk.epoch());
        let origin = scene.known.origins.get(&subject.id).copied().flatten();
        let old = match standing {
            Standing::Adopted(last) => {
                let has_changed = match last.as_ref().filter(|_| !subject.is_left_to_time) {
                    Some(build) => self.change_of_rule(build, scene)?.is_some(),
                    None => false,
                };
                let adoption = Adoption {
                    commands: present.expansion.text.digest(),
                    changed_since: last.as_ref().filter(|_| has_changed).map(|it| it.ended),
                    passed_over: self.passed_over,
                };
                adoption.note(subject, self.unchanged.map(|it| it.seal_for_note(origin)), scene);
                return Ok(None);
            }
            _ if !scene.known.records.is_writable(subject.key) => return Ok(None),
            Standing::Built(old, Likeness::Same | Likeness::Copied) => Some(old),
            _ => None,
        };
        // A new seal always has to be written: had it equalled the recorded one, there would have been no comparison.
        let is_told = self.unchanged.is_none()
            && old.is_some_and(|old| present.is_told_by(old, subject, scene));
        if is_told || !self.has_seen_all(scene) {
            return Ok(None);
        }
        let mut output = subject.output(standing.build().map(|it| &it.output), scene);
        if let (Files::Each(files), None) = (&mut output.files, old) {
            for (held, time) in files.iter_mut().flatten().zip(plain_times(subject, scene)) {
                held.plain_time = time.unwrap_or(held.time);
            }
        }
        // Plain make would have remade a target with an excused prerequisite, and so also what depends on it.
        let is_excused =
            !recalled.excused.is_empty() && matches!(standing, Standing::Built(_, Likeness::Same));
        let mut catches_up = false;
        if let (Files::Each(files), true) = (&mut output.files, is_excused) {
            for held in files.iter_mut().flatten() {
                catches_up |= std::mem::replace(&mut held.plain_time, held.time) != held.time;
            }
        }
        let mut build = present.as_build(subject, output, files::now(), scene);
        if let Some(old) = old {
            let times = recalled.excused.iter().filter_map(|&id| match scene.states[id].time {
                Some(Mtime::At(time)) if time <= scene.known.began => Some(time),
                _ => None,
            });
            build.excused_until = times.max().max(old.excused_until);
            (build.began, build.started, build.ended) = (old.began, old.started, old.ended);
            build.making = if subject.is_left_to_time { Making::Accepted } else { old.making };
            // Keep the foreseen samples that are not inputs yet, since a dependency file that is read later may name
            // them.
            if !old.foreseen.is_empty() {
                let digest = |input: &Input| subject.tree.digest(&subject.tree.path(input.name));
                let known: HashSet<_> = present.inputs.iter().map(digest).collect();
                build.foreseen.extend(old.foreseen.iter().filter(|it| !known.contains(&it.0)));
            }
        }
        let seal = self.unchanged.map(|it| it.seal(subject, origin, scene));
        let accepted = old.is_none().then_some(build.ended);
        let entry = subject.entry(None, seal, State::Built(Box::new(build)));
        scene.known.records.put(subject.key, &entry);
        if catches_up {
            scene.known.records.save();
        }
        Ok(accepted)
    }

    /// Whether the walk saw the prerequisites as they are now. If `-o` set the time of one, or one has been written
    /// since, the target must not be recorded as built from them.
    fn has_seen_all(&self, scene: &mut Scene) -> bool {
        self.present.needs.all.iter().zip(&self.present.inputs).all(|(need, input)| {
            let seen = scene.states[need.target].time;
            let status = input.sample.and_then(|_| scene.probe(need.target).status);
            let time = status.map(|status| Mtime::At(status.mtime));
            seen != Some(Mtime::VeryOld) && time <= seen.max(Some(self.age.time))
        })
    }
}

fn changed_variables(old: &[(&BStr, Digest)], new: &[(&BStr, Digest)]) -> Vec<u8> {
    let changed = old.iter().chain(new).filter(|it| !(old.contains(it) && new.contains(it)));
    let mut names: Vec<&BStr> = changed.map(|(name, _)| name.as_bstr()).collect();
    names.sort_unstable();
    names.dedup();
    bstr::join(" ", names)
}
