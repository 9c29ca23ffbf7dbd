//! Looking a job up, and restoring its files if it is a hit. Any thread may do this.

use std::io;
use std::sync::RwLock;
use std::time::Duration;

use super::reason::Miss;
use super::restore::restore;
use super::stores::{Hit, Stores};
use crate::cache::disk::Project;
use crate::cache::format::{CacheEntry, CacheJob, Channel, Contents, Digest, InputState};
use crate::cache::sharing::{Comparison, News};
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
    /// Somebody wants to know why jobs miss.
    pub finds_reasons: bool,
    /// Held for reading while files are put in place. After a signal it holds `false`.
    pub may_restore: RwLock<bool>,
}

pub enum Finding {
    Restored(Box<Restored>),
    ToVerify(Box<Hit>),
    Missed(Option<Miss>),
}

pub struct Restored {
    pub files: Restoration,
    /// For each command.
    pub printed: Vec<Printed>,
    pub saved: Duration,
    /// In bytes.
    pub size: u64,
    pub compilations: u32,
    /// What an enclosing `--run` or `.CACHE` job has to be told about this hit.
    pub news: Vec<News>,
}

impl Finder {
    pub fn look_up(&self, job: &CacheJob, key: Digest) -> Finding {
        let start = system::microseconds();
        match self.stores.find(job, key) {
            Ok(hit) if self.hit_use == HitUse::Verify => Finding::ToVerify(Box::new(hit)),
            Ok(hit) => self.use_hit(job, &hit, start),
            Err(it) => {
                Finding::Missed(self.finds_reasons.then(|| self.stores.explain(job, key, it)))
            }
        }
    }

    /// `start` is when the search for it began, in microseconds.
    pub fn use_hit(&self, job: &CacheJob, hit: &Hit, start: u64) -> Finding {
        let spent = || Duration::from_micros(system::microseconds() - start);
        let (began, entry) = (files::now() - spent().as_nanos() as i64, &hit.entry);
        let printed = match self.restore(job, hit) {
            Ok(printed) => printed,
            Err(error) => return Finding::Missed(Some(Miss::Unrestored(describe(&error)))),
        };
        self.stores.note_use(hit, job);
        let project = Project(&self.stores.setting.project);
        let read = entry.inputs.iter().filter(|it| matches!(it.state, InputState::Contents { .. }));
        let read = read.map(|it| project.path(&it.path)).collect();
        let written = entry.outputs.iter().map(|it| project.path(&it.path)).collect();
        Finding::Restored(Box::new(Restored {
            files: Restoration { read, began, written, is_remote: false },
            printed,
            saved: Duration::from_millis(entry.milliseconds.into()).saturating_sub(spent()),
            size: entry.contents().map(Contents::size).fold(0, u64::saturating_add),
            compilations: entry.compilations,
            news: news_of(entry, project),
        }))
    }

    fn restore(
        &self,
        job: &CacheJob,
        Hit { entry, objects, .. }: &Hit,
    ) -> io::Result<Vec<Printed>> {
        let piece = |(channel, contents): &(Channel, _)| {
            objects.bytes(contents).map(|bytes| (Stream::from(*channel), bytes))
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
        let target = Project(&setting.project).name(&absolute(job.target(), &job.directory));
        let lists = self.stores.local.draft_lists();
        restore(&setting.project, entry, objects, &target, &lists).map(|()| commands)
    }
}

/// What a hit depends on that a trace of its check does not show: compared times, and facts.
fn news_of(entry: &CacheEntry, project: Project) -> Vec<News> {
    let path = |index: &u32| Some(project.path(&entry.inputs.get(*index as usize)?.path));
    let comparisons = entry.inputs.iter().filter_map(|input| {
        let InputState::Compared { newer, not_newer } = &input.state else { return None };
        let prerequisites = newer.iter().chain(not_newer).filter_map(path).collect();
        Some(News::Compared(Comparison { targets: vec![project.path(&input.path)], prerequisites }))
    });
    comparisons.chain([News::Facts(entry.facts.iter().map(|it| it.0.clone()).collect())]).collect()
}
