//! Dating targets. This is section 2 of `docs/how-make-decides.md`.
//!
//! It has two steps: finding out where a file is, which changes nothing, and noting that, which may
//! give its target another name.

use super::alias;
use super::locate::{self, Place, Rank};
use super::look_ahead::LookAhead;
use super::path_index::PathIndex;
use crate::db::{Target, TargetFlags, TargetId};
use crate::error::{Problem, Result};
use crate::eval::Evaluator;
use crate::fs::Mtime;
use crate::options::Switches;
use crate::os::{describe, files};
use crate::states::{Marks, Progress, States};
use crate::text::path::{archive_member, member_name};
use crate::text::{Pattern, show, words};

/// Whether another make of the same query would have remade a file by now.
pub type RemadeElsewhere = Box<dyn Fn(&[u8]) -> bool>;

#[derive(Default)]
pub struct Dates {
    pub remade_elsewhere: Option<RemadeElsewhere>,
    ahead: Option<LookAhead>,
    paths: PathIndex,
    /// A moment that has passed, which saves asking the clock about older files.
    past: i64,
    has_seen_future: bool,
}

/// Where a file that is not under its own name may be.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Reach {
    InPlace,
    SearchPaths,
}

enum Whereabouts {
    /// Under its own name, or nowhere if the time is `Missing`.
    Here(Mtime),
    Elsewhere {
        path: Vec<u8>,
        time: Mtime,
    },
}

impl Dates {
    /// Has the files below `goals` dated on a second thread, if there are enough to repay that.
    pub fn look_ahead(&mut self, goals: &[TargetId], eval: &mut Evaluator, states: &States) {
        self.ahead = LookAhead::start(goals, &eval.db, states, &mut eval.disk, &eval.options);
    }

    pub fn ahead(&self) -> Option<&LookAhead> {
        self.ahead.as_ref()
    }

    pub fn has_seen_future(&self) -> bool {
        self.has_seen_future
    }

    /// Dates a target, unless that has been done. It may be merged into another target, which
    /// `Targets::current` then gives.
    #[inline]
    pub fn date(
        &mut self,
        id: TargetId,
        eval: &mut Evaluator,
        states: &mut States,
    ) -> Result<Mtime> {
        match states[id].time {
            Some(time) => Ok(time),
            None => self.read(id, Reach::SearchPaths, eval, states),
        }
    }

    /// Dates a target afresh, under its own name alone.
    pub fn date_in_place(
        &mut self,
        id: TargetId,
        eval: &mut Evaluator,
        states: &mut States,
    ) -> Result<Mtime> {
        self.read(id, Reach::InPlace, eval, states)
    }

    fn read(
        &mut self,
        id: TargetId,
        reach: Reach,
        eval: &mut Evaluator,
        states: &mut States,
    ) -> Result<Mtime> {
        let name = eval.db.targets[id].name;
        if let Some(parts) = archive_member(name) {
            return self.read_member(id, parts, reach, eval, states);
        }
        let (path, time) = match self.whereabouts(id, reach, eval, states)? {
            Whereabouts::Here(time) => return Ok(self.note(id, time, eval, states)),
            Whereabouts::Elsewhere { path, time } => (path, time),
        };
        states[id].time = Some(time).filter(|time| time.exists());
        move_target(id, &path, eval, states)?;
        let directory = &path[..path.len().saturating_sub(name.len() + 1)];
        if eval.db.search_paths.build_in_place.iter().any(|it| it == directory) {
            alias::keep_found_name(id, &mut eval.db);
            return self.date(eval.db.targets.current(id), eval, states);
        }
        // A file that only borrows a `::` rule stays as new as `-W` has made it.
        let holder = states[eval.db.targets.current(id)];
        let assumed =
            holder.time.filter(|&it| it == Mtime::VeryNew && holder.is(Marks::BORROWS_RULE));
        Ok(self.note(id, assumed.unwrap_or(time), eval, states))
    }

    fn whereabouts(
        &mut self,
        id: TargetId,
        reach: Reach,
        eval: &mut Evaluator,
        states: &States,
    ) -> Result<Whereabouts> {
        let name = eval.db.targets[id].name;
        let time = self.time_read_ahead(id, eval).unwrap_or_else(|| file_time(name, eval));
        if self.is_remade_elsewhere(&eval.db.targets[id], time) {
            return Ok(Whereabouts::Here(Mtime::VeryNew));
        }
        if time.exists() || reach == Reach::InPlace || states[id].is(Marks::MADE_IN_PLACE) {
            return Ok(Whereabouts::Here(time));
        }
        let Some(Place { path, is_named, .. }) = find_elsewhere(name, &mut self.paths, eval)?
        else {
            return Ok(Whereabouts::Here(time));
        };
        // `-o` and `-W` hold for a file however it is reached.
        let named = eval.db.targets.find(&path).filter(|_| is_named);
        let time = match named.and_then(|id| states[id].time) {
            Some(assumed @ (Mtime::VeryOld | Mtime::VeryNew)) => assumed,
            _ => file_time(&path, eval),
        };
        Ok(Whereabouts::Elsewhere { path, time })
    }

    #[inline]
    fn time_read_ahead(&mut self, id: TargetId, eval: &Evaluator) -> Option<Mtime> {
        let ahead = self.ahead.as_mut()?;
        ahead.keep_up(id, &eval.disk, &eval.options);
        let target = &eval.db.targets[id];
        // The other thread read the name as it was written, and followed no links.
        let is_as_read = target.extras.is_none() && !eval.options.has(Switches::CHECK_SYMLINKS);
        is_as_read.then(|| ahead.time(id))?
    }

    /// A missing file that has a recipe here may be a mere name, which another makefile also uses.
    #[inline]
    fn is_remade_elsewhere(&self, target: &Target, time: Mtime) -> bool {
        self.remade_elsewhere.as_ref().is_some_and(|is_remade| {
            (time.exists() || target.recipe.is_none()) && is_remade(target.name)
        })
    }

    fn read_member(
        &mut self,
        id: TargetId,
        (archive_name, member): (&[u8], &[u8]),
        reach: Reach,
        eval: &mut Evaluator,
        states: &mut States,
    ) -> Result<Mtime> {
        eval.check_member(eval.db.targets[id].name)?;
        let archive = eval.db.targets.enter(archive_name);
        let has_archive = self.read(archive, reach, eval, states)?.exists();
        let archive = &eval.db.targets[eval.db.targets.current(archive)];
        let (path, keeps_found_name) = (archive.key(), archive.key() == archive.name);
        if reach == Reach::SearchPaths && path != archive_name {
            move_target(id, &member_name(path, member), eval, states)?;
            if keeps_found_name {
                alias::keep_found_name(id, &mut eval.db);
            }
        }
        let current = eval.db.targets.current(id);
        eval.db.targets[current].flags |= TargetFlags::LOW_RESOLUTION;
        if !has_archive {
            // This is not noted, since the recipe of another member may create the archive.
            return Ok(Mtime::Missing);
        }
        let stored = eval.disk.member_time(path, member).map_err(Problem::Archive)?;
        let is_superseded = file_time(member, eval).whole_seconds() > stored;
        Ok(self.note(id, if is_superseded { Mtime::Missing } else { stored }, eval, states))
    }

    /// Gives a time to a target, and to the other `::` rules of its name.
    fn note(
        &mut self,
        id: TargetId,
        time: Mtime,
        eval: &mut Evaluator,
        states: &mut States,
    ) -> Mtime {
        let id = eval.db.targets.current(id);
        if let Mtime::At(moment) = time
            && moment > self.past
            && !states[id].is_done()
        {
            self.check_for_future(id, moment, eval);
        }
        let targets = &mut eval.db.targets;
        let first = targets.first_rule(id);
        let has_begun = states[first].is_done();
        let mut next = Some(first);
        while let Some(rule) = next {
            let state = &mut states[rule];
            // Rules that are still to run keep the time from before the first one.
            if state.is_done() == has_begun {
                state.time = Some(time);
            }
            // A file that was there before make is not make's to remove.
            let is_unmade =
                state.progress == Progress::NotStarted || state.is(Marks::LOOKED_THROUGH);
            if time.exists() && is_unmade && !state.is(Marks::SEARCHED) {
                targets[rule].flags -= TargetFlags::INTERMEDIATE;
            }
            next = targets[rule].next_rule;
        }
        time
    }

    /// Only the first file from the future is named.
    #[cold]
    fn check_for_future(&mut self, id: TargetId, moment: i64, eval: &mut Evaluator) {
        self.past = files::now();
        if moment > self.past && !std::mem::replace(&mut self.has_seen_future, true) {
            let ahead = two_digits((moment - self.past) as f64 / Mtime::SECOND as f64);
            let name = show(eval.db.targets[id].name);
            eval.console.warn(format_args!(
                "Warning: File '{name}' has modification time {ahead} s in the future"
            ));
        }
    }
}

/// What the disk says about a name. A file that cannot be dated is reported, and counts as missing.
pub fn file_time(name: &[u8], eval: &mut Evaluator) -> Mtime {
    match eval.disk.mtime(name) {
        Ok(time) if eval.options.has(Switches::CHECK_SYMLINKS) => {
            time.max(files::latest_link_mtime(name))
        }
        Ok(time) => time,
        Err(error) => {
            eval.console.warn(format_args!("stat: {}: {}", show(name), describe(&error)));
            Mtime::Missing
        }
    }
}

fn move_target(id: TargetId, path: &[u8], eval: &mut Evaluator, states: &mut States) -> Result {
    alias::file_under(path, id, &mut eval.db, states, &mut eval.console)?;
    if eval.db.targets.current(id) != id && eval.db.targets[id].scope.is_some() {
        eval.lineage.forget_donors();
    }
    Ok(())
}

fn find_elsewhere(
    name: &[u8],
    index: &mut PathIndex,
    eval: &mut Evaluator,
) -> Result<Option<Place>> {
    let place = locate::among_targets(name, &eval.db, index, &mut eval.disk);
    let Some(library) = name.strip_prefix(b"-l").filter(|_| place.is_none()) else {
        return Ok(place);
    };
    let mut places = Vec::new();
    for pattern in words(&eval.expand(b"$(.LIBPATTERNS)")?).map(Pattern::parse) {
        if places.last().is_some_and(|it: &Place| it.rank == Rank::Here) {
            break;
        }
        if !pattern.has_stem() {
            let text = show(pattern.text());
            eval.console.warn(format_args!(".LIBPATTERNS element '{text}' is not a pattern"));
            continue;
        }
        let mut file = Vec::new();
        pattern.fill(library, &mut file);
        places.extend(locate::library_file(&file, &eval.db, index, &mut eval.disk));
    }
    Ok(places.into_iter().min_by_key(|place| place.rank))
}

/// Whole seconds from 100 on, and two significant digits below.
fn two_digits(seconds: f64) -> String {
    if seconds >= 100.0 {
        return (seconds as i64).to_string();
    }
    format!("{seconds:.1e}").parse().unwrap_or(seconds).to_string()
}
