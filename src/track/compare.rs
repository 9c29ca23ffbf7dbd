//! Comparing a target with its entry, and bringing the entry up to date if the target is kept.

use bstr::{BStr, ByteSlice};

use super::dependency_files::{ListChange, list_change, only_in};
use super::excuses::{Sifter, is_back_dated};
use super::present::Present;
use super::recipe::Expansion;
use super::scene::Scene;
use super::spelling;
use super::subject::{Likeness, Subject};
use crate::db::TargetId;
use crate::error::Result;
use crate::fs::Mtime;
use crate::os::files;
use crate::record::{Build, Commands, Digest, Entry, Input, Seal, State};
use crate::text::HashSet;
use crate::verdict::{Age, Change, Difference, Newest, Recalled};

pub struct Comparison {
    pub recalled: Recalled,
    /// Without the prerequisites that are excused.
    pub newest: Newest,
    pub(super) subject: Subject,
    pub(super) present: Present,
    /// The seal that it is to have if it is kept.
    pub(super) seal: Option<Digest>,
    age: Age,
    basis: Basis,
}

/// What the target has been compared with.
enum Basis {
    /// It has no entry, or someone else has made it since.
    Time,
    /// Its last job did not end well.
    Mishap,
    Build(Box<Build<'static>>, Likeness),
}

/// Whether the recipe is compared. A group's is only for the first of its targets to be judged.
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
        let state = scene.entry(subject.key).map(|entry| entry.state);
        let recorded = if let Some(State::Built(build)) = &state { &build.inputs[..] } else { &[] };
        let present = Present::of(&subject, expansion, recorded, scene)?;
        if extent == Extent::Whole {
            present.note_origin(&subject, &present.expansion, scene)?;
        }
        let (recalled, basis) = (Recalled::default(), Basis::Time);
        let mut comparison = Self { recalled, newest, subject, present, seal: None, age, basis };
        if !age.is_missing() {
            comparison.compare(state, extent, scene)?;
            comparison.recalled.sort();
        }
        Ok(comparison)
    }

    fn compare(
        &mut self,
        state: Option<State<'static>>,
        extent: Extent,
        scene: &mut Scene,
    ) -> Result {
        match state {
            Some(State::Running) => self.note_mishap(Change::Unfinished),
            Some(State::Failed(output)) => match self.subject.likeness(&output, scene) {
                Likeness::Foreign => self.seek_back_dated(scene),
                _ => self.note_mishap(Change::Failed),
            },
            Some(State::Built(build)) => match self.subject.likeness(&build.output, scene) {
                Likeness::Foreign => self.seek_back_dated(scene),
                Likeness::Emptied => self.note_mishap(Change::Unfinished),
                likeness => {
                    if extent == Extent::Whole {
                        self.compare_rule(&build, scene)?;
                    }
                    self.compare_inputs(&build, likeness, scene);
                    self.basis = Basis::Build(build, likeness);
                }
            },
            Some(State::Forgotten) | None => {
                let damaged = scene.known.record.damaged(self.subject.key.log);
                let made = self.subject.status(scene).map(|status| status.modified);
                if damaged.is_some() && made <= damaged {
                    self.note_mishap(Change::RecordLost);
                }
            }
        }
        Ok(())
    }

    pub(super) fn note_mishap(&mut self, change: Change) {
        (self.recalled.change, self.basis) = (Some(change), Basis::Mishap);
    }

    /// Whoever made the target cannot have seen a file that was put in place after it.
    fn seek_back_dated(&mut self, scene: &mut Scene) {
        let Some(written) = self.subject.status(scene).map(|it| it.changed) else { return };
        let all = self.present.needs.all.iter().zip(&self.present.inputs);
        let files = all.filter(|(_, input)| input.sample.is_some()).map(|(need, _)| need.target);
        self.recalled
            .altered
            .extend(files.filter(|&id| is_back_dated(id, written, self.age, scene)));
    }

    fn compare_inputs(&mut self, build: &Build<'static>, likeness: Likeness, scene: &mut Scene) {
        let Self { subject, present, age, recalled, .. } = self;
        let newest = Sifter { build, likeness, age: *age, recalled, scene }.sift(subject, present);
        if !recalled.excused.is_empty() && subject.has_telling_times(scene) {
            self.newest = newest;
        } else {
            recalled.excused.clear();
        }
    }

    fn compare_rule(&mut self, build: &Build<'static>, scene: &mut Scene) -> Result {
        let list = list_change(&self.subject, &self.present, build, scene);
        let (old, new) = (&build.commands, self.present.expansion.commands());
        let (change, before, after) = if list == ListChange::Real {
            let names = |list, other| names(only_in(list, other), scene);
            let (old, new) = (&build.inputs, &self.present.inputs);
            (Change::Prerequisites, names(old, new), names(new, old))
        } else if *old == new || self.reads_as_recorded(build, list, scene)? {
            return Ok(());
        } else if old.shell != new.shell {
            (Change::Shell, old.shell.to_vec(), new.shell.to_vec())
        } else if old.recipe != new.recipe {
            (Change::Recipe, old.recipe.to_vec(), new.recipe.to_vec())
        } else {
            (Change::Exported, Vec::new(), changed_variables(old, &new))
        };
        self.recalled.change = Some(change);
        self.recalled.difference = Some(Difference { before, after });
        Ok(())
    }

    /// Whether the commands differ from the recorded ones only by what their own job has caused.
    fn reads_as_recorded(
        &self,
        build: &Build,
        list: ListChange,
        scene: &mut Scene,
    ) -> Result<bool> {
        let is_known = |expansion: &Expansion| {
            let commands = expansion.commands();
            commands == build.commands
                || Some(commands.digest()) == build.commands_after
                || spelling::are_alike(&build.commands, &commands)
        };
        if is_known(&self.present.expansion) {
            return Ok(true);
        }
        let id = self.subject.id;
        let name_of = |&it: &TargetId| Some(scene.known.places.name(scene.target(it).name));
        let ran_for = self.subject.members.iter().copied().find(|it| name_of(it) == build.ran_for);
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
    pub(super) fn record_as_fresh(self, scene: &mut Scene) -> Option<i64> {
        let Self { subject, present, basis, recalled, .. } = &self;
        let old = match basis {
            Basis::Mishap => return None,
            // A seal that was the recorded one would have spared the comparison.
            Basis::Build(old, Likeness::Same)
                if self.seal.is_none() && self.is_told_by(old, scene) =>
            {
                return None;
            }
            Basis::Build(old, likeness) => Some((old, *likeness)),
            Basis::Time => None,
        };
        let output = match old {
            _ if !self.has_seen_all(scene) => None,
            Some((old, Likeness::Same)) => Some(old.output),
            _ => subject.output(scene),
        };
        let mut output = output?;
        output.record_time = scene.known.record.time();
        let mut build = present.as_build(subject.id, output, files::now(), scene);
        if let Some((old, likeness)) = old {
            let times = recalled.excused.iter().filter_map(|&id| match scene.states[id].time {
                Some(Mtime::At(time)) if likeness == Likeness::Copied => Some(time),
                _ => None,
            });
            build.copied_until = times.max().max(old.copied_until);
            (build.started, build.ended) = (old.started, old.ended);
            // A dependency file that has not been read yet may still bring the others.
            if !old.foreseen.is_empty() {
                let path = |input: &Input| scene.known.places.path(input.name).into_owned();
                let digest = |input| scene.known.places.digest(&path(input));
                let known: HashSet<_> = present.inputs.iter().map(digest).collect();
                build.foreseen.extend(old.foreseen.iter().filter(|it| !known.contains(&it.0)));
            }
        }
        let origin = scene.known.origins.get(&subject.id).copied().flatten();
        let seal = self.seal.map(|digest| Seal { digest, origin });
        let adopted = old.is_none().then_some(build.ended);
        let state = State::Built(Box::new(build));
        scene.known.record.put(subject.key, &Entry { job: None, seal, state });
        adopted
    }

    fn is_told_by(&self, build: &Build, scene: &Scene) -> bool {
        build.inputs == self.present.inputs
            && build.commands == self.present.expansion.commands()
            && build.output.record_time == scene.known.record.time()
    }

    /// The verdict went by the times that the walk has. If `-o` set one, or a file has been written
    /// since, then the target was not built from what is there now.
    fn has_seen_all(&self, scene: &mut Scene) -> bool {
        self.present.needs.all.iter().zip(&self.present.inputs).all(|(need, input)| {
            let seen = scene.states[need.target].time;
            let status = input.sample.and_then(|_| scene.probe(need.target).status);
            let time = status.map(|status| Mtime::At(status.modified));
            seen != Some(Mtime::VeryOld) && time <= seen.max(Some(self.age.time))
        })
    }
}

fn names<'a>(inputs: impl Iterator<Item = &'a Input<'static>>, scene: &Scene) -> Vec<u8> {
    bstr::join(" ", inputs.map(|input| scene.known.places.path(input.name)))
}

fn changed_variables(old: &Commands, new: &Commands) -> Vec<u8> {
    let all = old.exported.iter().chain(&new.exported);
    let changed = all.filter(|it| !(old.exported.contains(it) && new.exported.contains(it)));
    let mut names: Vec<&BStr> = changed.map(|(name, _)| name.as_bstr()).collect();
    names.sort_unstable();
    names.dedup();
    bstr::join(" ", names)
}
