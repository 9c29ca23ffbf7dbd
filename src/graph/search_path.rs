//! Finding a file in other directories: `vpath`, `VPATH`, `GPATH` and `-lname`.

use super::Graph;
use crate::db::{SearchPaths, TargetFlags, TargetId};
use crate::error::Result;
use crate::fs::Mtime;
use crate::os::system;
use crate::text::{Pattern, VarName, path, show, words};

pub(super) struct Sighting {
    pub path: Vec<u8>,
    /// Of several, the lowest wins.
    rank: usize,
    /// Set if `-o` or `-W` has dated it.
    assumed_mtime: Option<Mtime>,
}

pub(super) enum Relocation {
    Found(Mtime),
    /// `GPATH` has made the name that was found its own.
    Moved,
}

impl Graph {
    /// Reads `VPATH` and `GPATH` as the makefiles left them.
    pub(super) fn read_search_paths(&mut self) -> Result {
        self.eval.db.search_paths.general =
            SearchPaths::split(&self.eval.value_of(VarName::VPATH)?);
        self.eval.db.search_paths.build_in_place =
            SearchPaths::split(&self.eval.value_of(VarName::GPATH)?);
        Ok(())
    }

    /// Looks elsewhere for a target that is missing, and files it under the name that is found.
    pub(super) fn relocate(&mut self, id: TargetId) -> Result<Relocation> {
        let name = self.target(id).name;
        if self.target(id).is(TargetFlags::IGNORES_SEARCH_PATH) {
            return Ok(Relocation::Found(Mtime::Missing));
        }
        let sighting = match (self.search_paths_for(name), name.strip_prefix(b"-l")) {
            (None, Some(library)) => self.find_library(library)?,
            (sighting, _) => sighting,
        };
        let Some(Sighting { path, assumed_mtime, .. }) = sighting else {
            return Ok(Relocation::Found(Mtime::Missing));
        };
        let mtime = assumed_mtime.unwrap_or_else(|| self.file_mtime(&path));
        self.target_mut(id).mtime = Some(mtime).filter(|mtime| mtime.exists());
        self.refile(id, &path)?;
        let directory = &path[..path.len().saturating_sub(name.len() + 1)];
        if self.eval.db.search_paths.build_in_place.iter().any(|it| it == directory) {
            self.adopt_found_name(id);
            return Ok(Relocation::Moved);
        }
        Ok(Relocation::Found(mtime))
    }

    /// The first directory on the search paths in which `name` exists or is mentioned.
    pub(super) fn search_paths_for(&mut self, name: &[u8]) -> Option<Sighting> {
        let (db, disk) = (&self.eval.db, &mut self.eval.disk);
        if db.search_paths.is_empty() || name.starts_with(b"/") {
            return None;
        }
        let known = |name: &[u8]| db.targets.find(name).map(|id| &db.targets[id]);
        let has_rule = known(name).is_some_and(|target| target.is(TargetFlags::HAS_RULE));
        db.search_paths.for_name(name).find_map(|(rank, directory)| {
            let path = path::join(directory, name);
            // A mere mention elsewhere does not take a target away from its rule.
            let mentioned = known(&path).filter(|it| !has_rule || it.is(TargetFlags::HAS_RULE));
            let is_assumed = |mtime: &Mtime| matches!(mtime, Mtime::VeryOld | Mtime::VeryNew);
            let assumed_mtime = mentioned.and_then(|target| target.mtime).filter(is_assumed);
            let is_there = mentioned.is_some()
                || (disk.exists(&path) && disk.mtime(&path).is_ok_and(Mtime::exists));
            is_there.then_some(Sighting { path, rank, assumed_mtime })
        })
    }

    /// The earliest directory wins, whichever of `.LIBPATTERNS` names the file in it.
    fn find_library(&mut self, library: &[u8]) -> Result<Option<Sighting>> {
        const AFTER_SEARCH_PATHS: usize = usize::MAX / 2;
        let mut sightings = Vec::new();
        for pattern in words(&self.eval.value_of(VarName::LIBPATTERNS)?).map(Pattern::parse) {
            if !pattern.has_stem() {
                let text = show(pattern.text());
                self.eval
                    .console
                    .warn(format_args!(".LIBPATTERNS element '{text}' is not a pattern"));
                continue;
            }
            let mut name = Vec::new();
            pattern.fill(library, &mut name);
            if self.file_mtime(&name).exists() {
                return Ok(Some(Sighting { path: name, rank: 0, assumed_mtime: None }));
            }
            sightings.extend(self.search_paths_for(&name));
            for (rank, directory) in (AFTER_SEARCH_PATHS..).zip(system::library_directories()) {
                let path = path::join(directory.as_bytes(), &name);
                if self.file_mtime(&path).exists() {
                    sightings.push(Sighting { path, rank, assumed_mtime: None });
                }
            }
        }
        Ok(sightings.into_iter().min_by_key(|sighting| sighting.rank))
    }
}
