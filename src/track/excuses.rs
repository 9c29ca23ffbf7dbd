//! Which prerequisites are newer than a target without having changed (*excused*), and which have changed without being
//! newer (*altered*).

use super::held::Likeness;
use super::later_changes::is_machine_code;
use super::present::{Present, Recorded};
use super::recipe::Expansion;
use super::scene::{Knowledge, Scene, is_made_by_recipe};
use super::standing::Standing;
use super::subject::{Place, Subject};
use crate::db::{TargetFlags, TargetId};
use crate::fs::Mtime;
use crate::fs::tick::rounding_of;
use crate::os::status::{Kind, Status};
use crate::record::{Build, Making, Origin, State};
use crate::text::{HashMap, HashSet};
use crate::tools::generators;
use crate::verdict::{Age, Newest, Recalled};

/// What the record vouches for among the sources behind an intermediate.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Trust {
    All,
    /// Only the sources that makefiles declare, not those that only dependency files name.
    Declared,
    /// The sources may have changed, or a dependency file may only have begun to list them.
    Doubtful,
    None,
}

pub(super) struct Sifter<'a, 's> {
    pub build: &'a Build<'static>,
    pub likeness: Likeness,
    pub age: Age,
    pub recalled: &'a mut Recalled,
    pub scene: &'a mut Scene<'s>,
}

impl Sifter<'_, '_> {
    /// Fills in the lists of `recalled`. Returns the newest prerequisite that is not excused.
    pub fn sift(&mut self, subject: &Subject, present: &Present) -> Newest {
        let written = subject.status(self.scene).map_or(0, |status| status.ctime);
        // A copy gives every inode a new time.
        let last_seen = match self.likeness {
            Likeness::Copied => written.max(self.build.ended),
            _ => self.build.began,
        };
        let mut recorded = Recorded::new(&self.build.inputs);
        let mut foreseen = None;
        let (mut newest, mut intermediates) = (Newest::default(), Vec::new());
        for (position, (need, input)) in present.needs.all.iter().zip(&present.inputs).enumerate() {
            let (id, old) = (need.target, recorded.find(position, input.name));
            let time = self.scene.states[id].time;
            if time == Some(Mtime::VeryOld) {
                continue;
            }
            let old_sample = old.map_or_else(
                || {
                    let all = || self.build.foreseen.iter().copied().collect::<HashMap<_, _>>();
                    let path = subject.tree.digest(self.scene.path_of(id));
                    foreseen.get_or_insert_with(all).get(&path).copied()
                },
                |old| old.sample,
            );
            let is_same =
                old_sample.zip(input.sample).map(|(old, new)| old.content.is_like(new.content));
            let origins = old.and_then(|old| old.origin).zip(input.origin);
            let has_other_origin =
                origins.is_some_and(|(old, new)| !old.declared.is_like(new.declared));
            let is_at_hand = self.scene.states[id].is_done() && time != Some(Mtime::VeryNew);
            let is_intermediate = self.scene.is_intermediate(id);
            if is_intermediate && has_other_origin && !(is_at_hand && is_same == Some(true)) {
                self.recalled.stale_intermediates.push(id);
            } else if match is_same {
                // The intermediate has just been remade for this target. It may be a stamp, whose content never
                // changes.
                Some(_) if is_intermediate && has_other_origin && time > Some(self.age.time) => {
                    true
                }
                Some(is_same) => !is_same || self.is_remade_before_copy(id),
                None if old.is_some() => has_other_origin && is_at_hand,
                None => input.sample.is_some() && self.is_unseen(id, last_seen),
            } {
                self.recalled.altered.push(id);
            }
            if self.is_looked_through(id) {
                intermediates.push((id, trust_in(origins)));
            } else {
                self.count(id, is_same == Some(true), &mut newest);
            }
        }
        self.look_through(intermediates, last_seen, &mut newest);
        newest
    }

    /// For a prerequisite that the record has no sample of: whether it does not look newer, and yet was saved during
    /// the job or has changed since `moment`. The latter is judged by `ctime`, which cannot be set back.
    fn is_unseen(&mut self, id: TargetId, moment: i64) -> bool {
        let job = self.build.began + 1..=self.build.ended;
        let status = self.scene.probe(id).status;
        matches!(self.scene.states[id].time, Some(time @ Mtime::At(_)) if time <= self.age.time)
            && status.is_some_and(|it| it.ctime > moment || job.contains(&it.mtime))
    }

    /// A copy may have made a stamp look older than the target.
    fn is_remade_before_copy(&mut self, id: TargetId) -> bool {
        self.likeness == Likeness::Copied && self.last_built(id) > Some(self.build.ended)
    }

    /// Whether a generated file behind an intermediate may have been edited before the tree was copied. Only its time
    /// would show that, and the copy has lost the time.
    fn may_be_edited_before_copy(&mut self, id: TargetId) -> bool {
        self.likeness == Likeness::Copied
            && matches!(self.scene.states[id].time, Some(Mtime::At(_)))
            && is_made_by_recipe(id, &self.scene.eval.db)
            && matches!(self.standing(id), Some(Standing::Adopted(_)))
    }

    /// When a rule of any make last made a file. One that is adopted, or whose job did not end well,
    /// may have been made at any time.
    fn last_built(&mut self, id: TargetId) -> Option<i64> {
        let (path, epoch) = (self.scene.path_of(id), self.scene.eval.disk.epoch());
        let Knowledge { places, records, .. } = &mut *self.scene.known;
        let filing = places.locate(path, records);
        let mut entries = records.all_for(filing, None, epoch);
        if entries.is_empty() {
            let filing = places.locate_note(path, records)?;
            entries = records.all_for(filing, None, epoch);
        }
        let ended = |state| if let State::Built(build) = state { build.ended } else { i64::MAX };
        entries.into_iter().map(|entry| ended(entry.state)).max()
    }

    fn is_looked_through(&self, id: TargetId) -> bool {
        self.scene.is_intermediate(id) && self.scene.states[id].time <= Some(self.age.time)
    }

    fn look_through(&mut self, mut open: Vec<(TargetId, Trust)>, since: i64, newest: &mut Newest) {
        let mut seen: HashSet<_> = open.iter().copied().collect();
        while let Some((id, trust)) = open.pop() {
            let is_tracked = self.scene.known.origins.contains_key(&id);
            // The intermediate's job, which read these prerequisites, began before the target's job.
            let since = match trust {
                Trust::Declared => self.own_build(id).map_or(since, |it| it.began.min(since)),
                _ => since,
            };
            for need in self.scene.known.gatherer.gather(&[id], &self.scene.eval.db).all {
                let trust = match trust {
                    _ if !is_tracked => Trust::None,
                    Trust::Declared if need.listed_in.is_some() => Trust::Doubtful,
                    trust => trust,
                };
                let id = need.target;
                if (trust == Trust::Doubtful && self.is_unseen(id, since))
                    || self.may_be_edited_before_copy(id)
                {
                    self.recalled.altered.push(id);
                }
                if !self.is_looked_through(id) {
                    let is_vouched_for = matches!(trust, Trust::All | Trust::Declared)
                        && !self.scene.target(id).is(TargetFlags::NO_TRACKING)
                        && self.scene.probe(id).sample(None).is_some()
                        // The origin of a generated file does not show whether someone has edited it.
                        && (!is_made_by_recipe(id, &self.scene.eval.db) || self.own_build(id).is_some());
                    self.count(id, is_vouched_for, newest);
                } else if seen.insert((id, trust)) {
                    open.push((id, trust));
                }
            }
        }
        // The record cannot say what an adopted intermediate was made from.
        let mut passed = seen.into_iter().map(|(id, _)| id);
        if !self.recalled.excused.is_empty() && !passed.all(|id| self.is_absent_or_made(id)) {
            self.recalled.excused.clear();
        }
    }

    fn is_absent_or_made(&mut self, id: TargetId) -> bool {
        self.scene.states[id].time == Some(Mtime::Missing)
            || !is_made_by_recipe(id, &self.scene.eval.db)
            || self.own_build(id).is_some_and(|build| build.making == Making::Made)
    }

    /// How the file of an intermediate came to be as it is, if its own rule built it.
    fn own_build(&mut self, id: TargetId) -> Option<Box<Build<'static>>> {
        match self.standing(id)? {
            Standing::Built(build, Likeness::Same | Likeness::Copied) => Some(build),
            _ => None,
        }
    }

    fn standing(&mut self, id: TargetId) -> Option<Standing> {
        let subject = Subject::of(id, Place::Found, self.scene)?;
        Some(Standing::of(&subject, &Expansion::default(), self.scene))
    }

    #[inline]
    fn count(&mut self, id: TargetId, is_same: bool, newest: &mut Newest) {
        match self.scene.states[id].time {
            Some(time @ Mtime::At(moment))
                if time > self.age.time && is_same && self.may_excuse(id, moment) =>
            {
                self.recalled.excused.push(id);
            }
            Some(time) => newest.add(id, time),
            None => {}
        }
    }

    /// Whether no recipe writes the file. Even without a recipe of its own, it may have got its `time` from the recipe
    /// of one of its prerequisites.
    fn is_source(&mut self, id: TargetId, time: i64) -> bool {
        let db = &self.scene.eval.db;
        let rules = || db.targets.rules_of(id);
        if rules().any(|rule| is_made_by_recipe(rule, db)) {
            return false;
        }
        let needs: Vec<_> = rules().flat_map(|it| db.targets[it].edges()).collect();
        needs.into_iter().map(|it| it.target).all(|need| match self.scene.states[need].time {
            Some(Mtime::At(made)) if is_made_by_recipe(need, &self.scene.eval.db) => {
                self.last_built(need).is_some_and(|ended| made <= ended && ended < time)
            }
            seen => matches!(seen, Some(Mtime::At(_) | Mtime::VeryOld)),
        })
    }

    /// Whether a recipe may have touched the file. Recipes do that to have its users remade, for reasons that the
    /// record cannot see.
    fn is_touched_by_a_build(&mut self, id: TargetId) -> bool {
        let Some(status) = self.scene.probe(id).status else { return true };
        let first = status.mtime.min(status.ctime);
        let doubt = rounding_of(first);
        let Knowledge { records, build, .. } = &mut *self.scene.known;
        build.level > 0
            || status.ctime + doubt > build.began
            || records.was_building(first, first + doubt)
    }

    /// Whether equal content proves too little: the file may have been replaced by a link, and a library from another
    /// build may only name its parts.
    fn stands_for_more(&self, id: TargetId) -> bool {
        let path = self.scene.path_of(id);
        let is_new_link = |it: Status| it.kind == Kind::Link && it.ctime > self.build.began;
        self.likeness != Likeness::Copied
            && (Status::of(path).is_some_and(is_new_link)
                || is_machine_code(path)
                || generators::stands_for_library(path))
    }

    /// Whether a newer prerequisite with the same content may be ignored. Mostly a generated or empty file may not,
    /// since it can be a stamp, whose time says that other files have changed.
    fn may_excuse(&mut self, id: TargetId, time: i64) -> bool {
        if self.build.excused_until.is_some_and(|until| time <= until) {
            return true;
        }
        if self.is_touched_by_a_build(id) || self.stands_for_more(id) {
            return false;
        }
        let is_source = self.is_source(id, time);
        if !is_source && self.likeness != Likeness::Copied {
            return false;
        }
        match self.last_built(id) {
            Some(ended) => self.likeness == Likeness::Copied && ended <= self.build.ended,
            None => is_source && self.scene.probe(id).status.is_some_and(|status| status.size > 0),
        }
    }
}

fn trust_in(origins: Option<(Origin, Origin)>) -> Trust {
    match origins {
        Some((old, new)) if old.whole.is_like(new.whole) => Trust::All,
        Some((old, new)) if old.declared.is_like(new.declared) => Trust::Declared,
        _ => Trust::None,
    }
}
