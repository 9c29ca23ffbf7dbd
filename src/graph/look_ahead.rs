//! A second thread that reads the file times and directory listings that the walk will need.

use std::ops::Range;
use std::rc::Rc;

use crate::db::{Database, TargetId};
use crate::eval::Evaluator;
use crate::fs::look_ahead::{Answers, in_background};
use crate::fs::{Disk, Epoch, Mtime};
use crate::options::Options;
use crate::os::status::Status;
use crate::states::States;
use crate::text::HashMap;
use crate::text::path::split_directory;

/// For fewer files than this, a thread costs more than it saves.
const LEAST_FILES: usize = 400;

#[derive(Clone)]
pub struct LookAhead {
    times: Times,
    /// By target, its position in `names`.
    positions: Rc<[Option<u32>]>,
    names: Rc<[&'static [u8]]>,
    /// The positions that `times` is for.
    window: Range<usize>,
    epoch: Epoch,
    /// The latest epoch after `epoch`, and how many file times the walk has read in it.
    lull: (Epoch, usize),
}

#[derive(Clone)]
enum Times {
    Alone(Answers<Mtime>),
    /// `--track` also needs the rest of the file's status, which comes from the same system call.
    WithStatus(Answers<Status>),
}

impl Times {
    /// Returns a place for the times of `names`, and the closure that reads them on another thread.
    fn of(
        names: &[&'static [u8]],
        disk: &Disk,
        options: &Options,
    ) -> (Self, Box<dyn FnOnce() + Send>) {
        if options.extensions.record.is_some() {
            let (statuses, work) = Answers::to(names.to_vec(), Status::behind);
            (Self::WithStatus(statuses), Box::new(work))
        } else {
            let (times, work) = disk.mtimes_ahead(names.to_vec());
            (Self::Alone(times), Box::new(work))
        }
    }
}

impl LookAhead {
    /// Starts reading the times of all known prerequisites of `goals`, if there are enough to
    /// justify a thread.
    pub fn start(goals: &[TargetId], eval: &mut Evaluator, states: &States) -> Option<Self> {
        let Evaluator { db, disk, options, .. } = eval;
        let undated = (db.targets.len() >= LEAST_FILES).then(|| undated_below(goals, db, states));
        let undated = undated.filter(|undated| undated.len() >= LEAST_FILES)?;
        let mut positions = vec![None; db.targets.len()];
        (0..).zip(&undated).for_each(|(position, id)| positions[id.index()] = Some(position));
        let names: Rc<[_]> = undated.iter().map(|&id| db.targets[id].name).collect();
        let (times, read_times) = Times::of(&names, disk, options);
        let makefiles = db.makefiles.iter().map(|makefile| makefile.target);
        let list_directories = disk.list_ahead(searched_directories(makefiles.chain(undated), db));
        in_background(|| {
            list_directories();
            read_times();
        });
        let (window, epoch) = (0..names.len(), disk.epoch());
        Some(Self { times, positions: positions.into(), names, window, epoch, lull: (epoch, 0) })
    }

    /// Call this as the walk reads a target's time. A job voids the times that were read ahead. If
    /// the walk then goes on for long without another job, as it does after a single edit, the
    /// remaining times are read ahead again.
    #[inline]
    pub(super) fn keep_up(&mut self, id: TargetId, disk: &Disk, options: &Options) {
        if !self.is_current(disk) {
            self.start_again(id, disk, options);
        }
    }

    fn start_again(&mut self, id: TargetId, disk: &Disk, options: &Options) {
        /// Getting ready for this many names costs about as much as dating one file.
        const NAMES_PER_FILE: usize = 100;
        const LEAST_LULL: usize = 100;
        if self.lull.0 != disk.epoch() {
            (self.lull, self.window) = ((disk.epoch(), 0), 0..0);
            // Dropping the old answers ends the thread that computes them.
            self.times = Times::of(&[], disk, options).0;
        }
        self.lull.1 += 1;
        let Some(next) = self.position_of(id).map(|position| position + 1) else { return };
        let rest = &self.names[next..];
        if rest.len() >= LEAST_FILES && self.lull.1 >= LEAST_LULL + rest.len() / NAMES_PER_FILE {
            let (times, read_times) = Times::of(rest, disk, options);
            in_background(read_times);
            (self.times, self.window, self.epoch) = (times, next..self.names.len(), disk.epoch());
        }
    }

    /// Whether the disk is still as it was read.
    #[inline]
    pub fn is_current(&self, disk: &Disk) -> bool {
        self.epoch == disk.epoch()
    }

    #[inline]
    pub fn time(&self, id: TargetId) -> Option<Mtime> {
        match &self.times {
            Times::Alone(times) => times.get(self.position(id)?),
            Times::WithStatus(_) => self.status(id).map(|status| Mtime::At(status.mtime)),
        }
    }

    /// The status of the file under the target's original name, if that file existed.
    pub fn status(&self, id: TargetId) -> Option<Status> {
        let Times::WithStatus(statuses) = &self.times else { return None };
        statuses.get(self.position(id)?)
    }

    #[inline]
    fn position(&self, id: TargetId) -> Option<usize> {
        Some(self.position_of(id).filter(|it| self.window.contains(it))? - self.window.start)
    }

    #[inline]
    fn position_of(&self, id: TargetId) -> Option<usize> {
        Some((*self.positions.get(id.index())?)? as usize)
    }
}

/// The targets below `goals` whose times are unknown, in about the order in which the walk will reach them.
fn undated_below(goals: &[TargetId], db: &Database, states: &States) -> Vec<TargetId> {
    let mut is_seen = vec![false; db.targets.len()];
    let (mut undated, mut unvisited) = (Vec::new(), Vec::from_iter(goals.iter().rev().copied()));
    while let Some(id) = unvisited.pop() {
        let target = &db.targets[id];
        undated.extend(states[id].time.is_none().then_some(id));
        let next = target.prerequisites.iter().rev().map(|it| it.target).chain(target.next_rule);
        unvisited.extend(next.filter(|it| !std::mem::replace(&mut is_seen[it.index()], true)));
    }
    undated
}

/// The directories in which so many files lack a recipe that the search for implicit rules will
/// want a listing.
fn searched_directories(files: impl Iterator<Item = TargetId>, db: &Database) -> Vec<Vec<u8>> {
    const LEAST_SEARCHES: u32 = 8;
    let (mut searches, mut directories) = (HashMap::<_, u32>::default(), Vec::new());
    let has_general_rules = db.rules.iter().any(|(_, rule)| rule.matches_anything());
    let targets = files.filter(|_| has_general_rules).map(|id| &db.targets[id]);
    for target in targets.filter(|target| target.recipe.is_none()) {
        let directory = split_directory(target.name).0;
        let count = searches.entry(directory).or_default();
        *count += 1;
        directories.extend((*count == LEAST_SEARCHES).then(|| directory.to_vec()));
    }
    directories
}
