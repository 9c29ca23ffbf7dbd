//! The listener that notes what one make has seen, and what its recipes have written.

use std::rc::Rc;

use bstr::ByteSlice;

use super::record::{Name, Record, Sight, Wildcard};
use crate::db::{Database, TargetFlags};
use crate::events::{Event, Listener, Scene};
use crate::exec::JobStep;
use crate::exec::action::Restoration;
use crate::fs::Disk;
use crate::os::files;
use crate::os::journal::Journal;
use crate::os::observe::{Touched, Uses};
use crate::os::status::{Kind, Status};
use crate::states::States;
use crate::text::HashMap;
use crate::text::path::{archive_member, join};

/// What recipes read here are tools and their data. A makefile may still name such a file.
const SYSTEM_FOLDERS: [&str; 13] = [
    "/bin/", "/dev/", "/etc/", "/lib/", "/lib64/", "/nix/", "/opt/", "/proc/", "/run/", "/sbin/",
    "/sys/", "/usr/", "/var/",
];

pub struct InputRecorder {
    journal: Rc<Journal>,
    /// With a final slash.
    directory: Vec<u8>,
    read: HashMap<Box<[u8]>, Sight>,
    written: Vec<(Name, Sight)>,
    has_lacked_rule: bool,
}

impl InputRecorder {
    pub fn new(journal: Rc<Journal>, directory: &[u8]) -> Self {
        let (read, written, has_lacked_rule) = Default::default();
        Self { journal, directory: join(directory, b""), read, written, has_lacked_rule }
    }

    /// Adds this make's record to the journal.
    pub fn end(&mut self, db: &Database, states: &States, disk: &mut Disk) {
        if self.has_lacked_rule {
            // Any new file may be the source that a pattern rule needs.
            let searched: Vec<_> =
                disk.searched_directories().map(|it| [it, b"*"].concat()).collect();
            searched.iter().for_each(|pattern| drop(disk.glob(pattern)));
        }
        let seen = disk.sightings.take().unwrap_or_default().into_inner();
        let sources = db.targets.ids().filter_map(|id| {
            let target = &db.targets[id];
            let is_source = !target.is(TargetFlags::PHONY)
                && db.targets.rules_of(id).all(|rule| db.targets[rule].recipe.is_none())
                && archive_member(target.name).is_none();
            Some((target.key(), states[id].time.filter(|_| is_source)?))
        });
        let read_by_make = seen.files.iter().map(|(name, &time)| (&name[..], time));
        let sighted = |(name, time)| Some((self.full_name(name), Sight::of(time)?));
        let read = self.read.iter().map(|(name, &sight)| (name.to_vec().into(), sight));
        let wildcard = |(pattern, matches): (Vec<u8>, Vec<Vec<u8>>)| Wildcard {
            base: if pattern.starts_with(b"/") { Vec::new() } else { self.directory.clone() }
                .into(),
            pattern: pattern.into(),
            matches: matches.into_iter().map(Name::from).collect(),
        };
        let record = Record {
            files: sources.chain(read_by_make).filter_map(sighted).chain(read).collect(),
            names: seen.names.iter().map(|(name, &it)| (self.full_name(name), it)).collect(),
            wildcards: seen.wildcards.into_iter().map(wildcard).collect(),
            written: std::mem::take(&mut self.written),
        };
        // A full disk is no reason to fail the build.
        let _ = self.journal.add(&record);
    }

    /// A `..` stays, since what it means depends on links.
    fn full_name(&self, name: &[u8]) -> Name {
        if name.starts_with(b"/") { name.to_vec() } else { [&self.directory, name].concat() }.into()
    }

    /// After a first build, the headers that it has read are not yet in any rule that make knows.
    fn note(&mut self, file: &Touched) {
        let sight = |it: Option<Status>| it.map_or(Sight::Absent, |it| Sight::At(it.mtime));
        if file.uses.intersects(Uses::CHANGING) {
            self.written.push((file.path.to_vec().into(), sight(file.after)));
        } else if file.uses.intersects(Uses::NEEDING_CONTENTS)
            && file.before.is_some_and(|it| it.kind == Kind::File)
            && self.may_be_source(&file.path)
        {
            self.read.entry(file.path.clone()).or_insert(sight(file.before));
        }
    }

    fn note_hit(&mut self, hit: &Restoration) {
        let written = hit.written.iter().map(|it| (it.clone().into(), dated(it)));
        self.written.extend(written);
        for path in &hit.read {
            if self.may_be_source(path) && !self.read.contains_key(&path[..]) {
                // An edit since the cache looked must count as a change.
                let is_edit =
                    |it| matches!(it, Sight::At(time) if hit.began < time && time <= files::now());
                let seen = Some(dated(path)).filter(|&it| !is_edit(it)).unwrap_or(Sight::Absent);
                self.read.insert(path[..].into(), seen);
            }
        }
    }

    /// Hidden folders hold the files of Git and of caches.
    fn may_be_source(&self, path: &[u8]) -> bool {
        let shared = path.iter().zip(&self.directory).take_while(|(a, b)| a == b).count();
        let shared = path[..shared].rfind_byte(b'/').unwrap_or(0);
        let is_near = path[..shared].iter().filter(|&&byte| byte == b'/').count() >= 3
            || path.starts_with(&self.directory);
        let is_in = |folder: &&str| path.starts_with(folder.as_bytes());
        !path[shared..].contains_str("/.") && (is_near || !SYSTEM_FOLDERS.iter().any(is_in))
    }
}

fn dated(path: &[u8]) -> Sight {
    files::mtime(path).ok().and_then(Sight::of).unwrap_or(Sight::Absent)
}

impl Listener for InputRecorder {
    fn hear(&mut self, event: Event, scene: &mut Scene) {
        match event {
            Event::Job { step: JobStep::Traced(trace), .. } => {
                trace.files.iter().for_each(|file| self.note(file));
            }
            Event::Job { step: JobStep::Restored(hit), .. } => self.note_hit(hit),
            // This much is known even of a job that could not be watched.
            Event::Job { target, step: JobStep::Finished } => {
                let targets = &scene.db.targets;
                for &id in [target].iter().chain(targets[target].peers()) {
                    self.written.push((self.full_name(targets[id].name), dated(targets[id].name)));
                }
            }
            Event::Error { target: Some(_), .. } => self.has_lacked_rule = true,
            _ => {}
        }
    }
}
