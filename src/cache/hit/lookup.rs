//! Looking a job up, and restoring its files if it is a hit. Any thread may do this.

use std::io;
use std::sync::RwLock;
use std::time::Duration;

use super::restore::restore;
use super::stores::{Hit, Miss, Stores};
use crate::cache::disk::Project;
use crate::cache::format::{CacheJob, Channel, Digest, InputState};
use crate::exec::action::Restoration;
use crate::os::streams::{Printed, Stream};
use crate::os::{describe, files, system};
use crate::text::path::absolute;

/// What is done with a hit.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum HitUse {
    Restore,
    Verify,
}

/// What the threads that look jobs up have in common.
pub struct Finder {
    pub stores: Stores,
    pub hit_use: HitUse,
    pub explains: bool,
    /// Held for reading while files are put in place. After a signal it holds `false`.
    pub may_restore: RwLock<bool>,
}

pub enum Finding {
    /// With what each command printed, and the time that this saved.
    Restored(Box<Restoration>, Vec<Printed>, Duration),
    ToVerify(Box<Hit>),
    Missed(Miss),
}

impl Finder {
    pub fn look_up(&self, job: &CacheJob, key: Digest) -> Finding {
        let (start, began) = (system::microseconds(), files::now());
        let hit = match self.stores.find(job, key) {
            Ok(hit) => hit,
            Err(Miss(None)) if self.explains => {
                return Finding::Missed(Miss(Some(self.stores.explain_new_key(job))));
            }
            Err(miss) => return Finding::Missed(miss),
        };
        if self.hit_use == HitUse::Verify {
            return Finding::ToVerify(Box::new(hit));
        }
        match self.restore(job, &hit) {
            Ok(printed) => {
                self.stores.note_use(&hit);
                let spent = Duration::from_micros(system::microseconds() - start);
                let saved = Duration::from_millis(hit.entry.milliseconds.into());
                let project = Project(&self.stores.setting.project);
                let read = hit
                    .entry
                    .inputs
                    .iter()
                    .filter(|it| matches!(it.state, InputState::Contents { .. }));
                let read = read.map(|it| project.path(&it.path)).collect();
                let written = hit.entry.outputs.iter().map(|it| project.path(&it.path)).collect();
                let restoration = Restoration { read, began, written };
                Finding::Restored(restoration.into(), printed, saved.saturating_sub(spent))
            }
            Err(error) => {
                let reason = format!("its files could not be restored: {}", describe(&error));
                Finding::Missed(Miss(Some(reason)))
            }
        }
    }

    fn restore(
        &self,
        job: &CacheJob,
        Hit { entry, objects, .. }: &Hit,
    ) -> io::Result<Vec<Printed>> {
        let piece = |(channel, contents): &(_, _)| {
            let stream = if *channel == Channel::Out { Stream::Out } else { Stream::Err };
            objects.bytes(contents).map(|bytes| (stream, bytes))
        };
        let replayed = |pieces: &Vec<_>| {
            let printed: io::Result<_> = pieces.iter().map(piece).collect();
            printed.map(Printed::of)
        };
        let commands = entry.printed.iter().map(replayed).collect::<Result<_, _>>()?;
        let setting = &self.stores.setting;
        let may_restore = self.may_restore.read().expect("no thread panics");
        if !*may_restore {
            return Err(io::ErrorKind::Interrupted.into());
        }
        let target = Project(&setting.project).name(&absolute(job.target(), &setting.directory));
        let lists = self.stores.local.draft_lists();
        restore(&setting.project, entry, objects, &target, &lists).map(|()| commands)
    }
}
