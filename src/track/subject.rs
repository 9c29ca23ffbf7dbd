//! What one entry of the record is about: a rule, and the files that its recipe makes.

use smallvec::SmallVec;

use super::probe::fingerprint;
use super::scene::{Scene, is_made_by_recipe};
use crate::db::{Modes, TargetFlags, TargetId};
use crate::fs::Mtime;
use crate::os::files::{FileKind, Status};
use crate::record::{Digest, Digester, Key, Output};
use crate::text::path::archive_member;

/// Where the files of a target are taken to be.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Place {
    /// Wherever `vpath` found them.
    Found,
    /// Under the names that the recipe is given.
    Own,
}

#[derive(Clone)]
pub(super) struct Subject {
    pub id: TargetId,
    pub key: Key,
    /// The target and its peers, by name, so that all of them lead to the same entry.
    pub members: SmallVec<[TargetId; 1]>,
    /// Those that are not phony, with their paths.
    pub files: SmallVec<[(TargetId, &'static [u8]); 1]>,
}

/// How the files stand to those that the record describes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Likeness {
    Same,
    /// They have the same content, and the record has other times just as they do.
    Copied,
    /// The times reached the disk and the content did not, as after a power loss.
    Emptied,
    /// Someone else has made them.
    Foreign,
}

impl Subject {
    /// `None` for a target that is left to time alone.
    pub fn of(id: TargetId, place: Place, scene: &mut Scene) -> Option<Self> {
        let db = &scene.eval.db;
        let (targets, target) = (&db.targets, &db.targets[id]);
        if target.is(TargetFlags::PHONY) || !is_made_by_recipe(id, db) {
            return None;
        }
        let mut members = SmallVec::from_buf([id]);
        members.extend(target.peers().iter().map(|&peer| targets.current(peer)));
        members.sort_unstable_by_key(|&member| targets[member].name);
        members.dedup();
        if members.iter().any(|&member| targets[member].is(TargetFlags::NO_TRACKING)) {
            return None;
        }
        let path = |id: TargetId| match place {
            Place::Found => targets[id].key(),
            Place::Own => targets[id].name,
        };
        let real = members.iter().filter(|&&member| !targets[member].is(TargetFlags::PHONY));
        let files: SmallVec<_> = real.map(|&member| (member, path(member))).collect();

        // A rule that hands its target on to a sub-make must not be taken for the one in there.
        let runs_make = target.recipe.as_ref()?.has_recursive_line(db.is(Modes::ONE_SHELL));
        let position = targets.rules_of(targets.first_rule(id)).position(|rule| rule == id)?;
        let mut rule = Digester::default();
        rule.digest(scene.known.make).number(position as i64).number(runs_make.into());
        let (_, first_path): (_, &'static [u8]) = *files.first()?;
        let (log, file) = scene.known.places.locate(first_path, &mut scene.known.record);
        Some(Self { id, key: Key { log, file, rule: rule.finish() }, members, files })
    }

    /// The status of the first file, or of the archive that it is in.
    pub fn status(&self, scene: &mut Scene) -> Option<Status> {
        status_of(self.files[0], scene)
    }

    /// Such a directory has nothing to be out of date with, and a second `mkdir` would fail.
    pub fn is_mere_directory(&self, scene: &mut Scene) -> bool {
        scene.target(self.id).edges().all(|it| it.is_order_only())
            && self.status(scene).is_some_and(|status| status.kind == FileKind::Directory)
    }

    /// It changes with any write to the files.
    pub fn fingerprint(&self, scene: &mut Scene) -> Digest {
        let mut all = Digester::default();
        for &file in &self.files {
            all.digest(status_of(file, scene).map(fingerprint).unwrap_or_default());
        }
        all.finish()
    }

    /// `None` if a file is missing.
    pub fn times(&self, scene: &mut Scene) -> Option<Digest> {
        let mut times = Digester::default();
        for &file in &self.files {
            times.number(time_of(file, scene)?);
        }
        Some(times.finish())
    }

    /// An archive may give all its members the time 0, whoever put them in and when.
    pub fn has_telling_times(&self, scene: &mut Scene) -> bool {
        self.files.iter().all(|&file| time_of(file, scene) != Some(0))
    }

    fn content(&self, scene: &mut Scene) -> Option<Digest> {
        let mut contents = Digester::default();
        for &(id, path) in &self.files {
            archive_member(path).is_none().then_some(())?;
            contents.digest(scene.probe_at(id, path).sample_if_modest(None)?.content);
        }
        Some(contents.finish())
    }

    fn has_empty_file(&self, scene: &mut Scene) -> bool {
        self.files.iter().any(|&file| status_of(file, scene).is_some_and(|it| it.size == 0))
    }

    /// `None` if a file is missing.
    pub fn output(&self, scene: &mut Scene) -> Option<Output> {
        Some(Output {
            times: self.times(scene)?,
            content: self.content(scene),
            is_empty: self.has_empty_file(scene),
            record_time: scene.known.record.time(),
        })
    }

    pub fn likeness(&self, recorded: &Output, scene: &mut Scene) -> Likeness {
        let is_copy = recorded.record_time != scene.known.record.time();
        let has_its_time = self.times(scene) == Some(recorded.times);
        match () {
            _ if has_its_time && !recorded.is_empty && self.has_empty_file(scene) => {
                Likeness::Emptied
            }
            _ if has_its_time && is_copy => Likeness::Copied,
            _ if has_its_time => Likeness::Same,
            _ if is_copy && recorded.content.is_some_and(|it| Some(it) == self.content(scene)) => {
                Likeness::Copied
            }
            _ => Likeness::Foreign,
        }
    }
}

fn status_of((id, path): (TargetId, &'static [u8]), scene: &mut Scene) -> Option<Status> {
    scene.probe_at(id, archive_member(path).map_or(path, |(archive, _)| archive)).status
}

fn time_of(file: (TargetId, &'static [u8]), scene: &mut Scene) -> Option<i64> {
    let Some((archive, member)) = archive_member(file.1) else {
        return Some(status_of(file, scene)?.modified);
    };
    match scene.eval.disk.member_time(archive, member) {
        Ok(Mtime::At(time)) => Some(time),
        _ => None,
    }
}
