//! Finding a target's file. A file that is found in another directory gives the target another
//! name. This is section 2 of `docs/contributors/how-make-decides.md`.

use super::dates::{Files, file_time};
use super::locate::{Locator, Place, Rank};
use super::merge::merge;
use crate::db::{TargetFlags, TargetId};
use crate::error::Result;
use crate::fs::Mtime;
use crate::states::Marks;
use crate::text::path::{archive_member, member_name};
use crate::text::{Pattern, show, words};

impl Files<'_> {
    /// Looks for the file afresh, and returns its time. The target may be merged into another.
    pub fn find(&mut self, id: TargetId) -> Result<Mtime> {
        let name = self.eval.db.targets[id].name;
        if let Some((archive_name, member)) = archive_member(name) {
            return self.find_member(id, archive_name, member);
        }
        let time = self.read(id);
        if !time.exists()
            && !self.states[id].is(Marks::MADE_IN_PLACE)
            && let Some(place) = self.place_of(name)?
        {
            return self.move_to(id, &place);
        }
        Ok(self.note(id, time))
    }

    /// Finds the archive of a member. If `vpath` renames the archive, the member is renamed with it.
    fn find_member(&mut self, id: TargetId, archive_name: &[u8], member: &[u8]) -> Result<Mtime> {
        let archive = self.archive_of(id, archive_name)?;
        let time = self.find(archive)?;
        let archive = &self.eval.db.targets[self.eval.db.targets.current(archive)];
        let (path, keeps_found_name) = (archive.key(), archive.key() == archive.name);
        if path != archive_name {
            self.rename(id, &member_name(path, member))?;
            if keeps_found_name {
                self.eval.db.targets.keep_found_name(id);
            }
        }
        self.date_member(id, (path, time), member)
    }

    fn move_to(&mut self, id: TargetId, Place { path, is_named, .. }: &Place) -> Result<Mtime> {
        let targets = &self.eval.db.targets;
        let directory = &path[..path.len().saturating_sub(targets[id].name.len() + 1)];
        // `-o` and `-W` hold for a file that was found by its name in a makefile.
        let time = match targets.find(path).and_then(|it| self.states[it].time) {
            Some(assumed @ (Mtime::VeryOld | Mtime::VeryNew)) if *is_named => assumed,
            _ => file_time(path, self.eval),
        };
        self.states[id].time = Some(time).filter(|time| time.exists());
        self.rename(id, path)?;
        let current = self.eval.db.targets.current(id);
        let state = self.states[current];
        if self.eval.db.search_paths.build_in_place.iter().any(|it| it == directory) {
            self.eval.db.targets.keep_found_name(id);
            return state.time.map_or_else(|| self.find(current), Ok);
        }
        // `-W` also holds for a file that has just got its `::` rule.
        let assumed =
            state.time.filter(|&it| it == Mtime::VeryNew && state.is(Marks::BORROWS_RULE));
        Ok(self.note(id, assumed.unwrap_or(time)))
    }

    /// Lists a target under the path where it was found. Recipes see the old name until
    /// `keep_found_name` is called, since a target that is out of date is remade under its old
    /// name.
    fn rename(&mut self, id: TargetId, path: &[u8]) -> Result {
        let targets = &mut self.eval.db.targets;
        targets[id].flags -= TargetFlags::BUILT_IN;
        let old = targets[id].key();
        match (old != path).then(|| targets.refile(id, path)).flatten() {
            Some(heir) => merge(id, old, heir, self),
            None => Ok(()),
        }
    }

    fn locator(&mut self) -> Locator<'_> {
        Locator { db: &self.eval.db, disk: &mut self.eval.disk, index: &mut self.dates.paths }
    }

    fn place_of(&mut self, name: &[u8]) -> Result<Option<Place>> {
        let place = self.locator().among_targets(name);
        let Some(library) = name.strip_prefix(b"-l").filter(|_| place.is_none()) else {
            return Ok(place);
        };
        let mut places = Vec::new();
        for pattern in words(&self.eval.expand(b"$(.LIBPATTERNS)")?).map(Pattern::parse) {
            if places.last().is_some_and(|it: &Place| it.rank == Rank::Here) {
                break;
            }
            if !pattern.has_stem() {
                let text = show(pattern.text());
                self.eval
                    .console
                    .warn(format_args!(".LIBPATTERNS element '{text}' is not a pattern"));
                continue;
            }
            let mut file = Vec::new();
            pattern.fill(library, &mut file);
            places.extend(self.locator().library_file(&file));
        }
        Ok(places.into_iter().min_by_key(|place| place.rank))
    }
}
