//! Putting the outputs of an entry in place.
//!
//! All is first written beside its place, so that a missing object or a full disk changes nothing
//! and the recipe can still run.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::time::Duration;

use rustix::fs::{AtFlags, FileType, OFlags, Timespec, Timestamps, UTIME_NOW};

use super::leftovers::DraftList;
use super::objects::Objects;
use crate::cache::disk::Project;
use crate::cache::format::{
    CacheEntry, Contents, Effect, Input, InputState, Mode, Output, Writing,
};
use crate::os::drafts::{self, Nameless, Place, Tree, draft_name};
use crate::os::files::Mtime;
use crate::os::status::Status;
use crate::os::{files, sparse, streams};
use crate::text::HashMap;
use crate::text::path::split_directory;

/// The most drafts that have no name yet. Each holds a file descriptor until it is in place.
const MOST_NAMELESS: usize = 8;

/// `target` is put in place last. If make is killed before that, the next one restores all again.
pub fn restore(
    project: &[u8],
    CacheEntry { inputs, outputs, .. }: &CacheEntry,
    objects: &Objects,
    target: &[u8],
    draft_lists: &Path,
) -> io::Result<()> {
    let is_updated =
        |it: &Input| it.path == target && matches!(it.state, InputState::Contents { .. });
    let mut work = Work {
        project: Project(project),
        tree: Tree::open(project)?,
        dispensable: Some(target).filter(|_| !inputs.iter().any(is_updated)),
        drafts: HashMap::default(),
        made: Vec::new(),
        list: DraftList::new(draft_lists),
    };
    for output in outputs {
        work.prepare(output, objects)?;
    }
    // A folder can be removed only after what it holds.
    let removals = outputs.iter().rev().filter(|it| it.effect == Effect::Removed);
    let mut steps: Vec<_> =
        outputs.iter().filter(|it| it.effect != Effect::Removed).chain(removals).collect();
    steps.sort_by_key(|it| it.path == target && it.effect != Effect::Removed);
    steps.into_iter().try_for_each(|output| work.complete(output))?;
    work.date(outputs)?;
    work.made.clear();
    Ok(())
}

enum Draft {
    Nameless(Nameless),
    Named(String),
}

/// One restore in progress. When it is dropped, it removes its drafts, and its new files unless it has finished.
struct Work<'a> {
    project: Project<'a>,
    tree: Tree,
    /// The target, unless the recipe reads its old contents. It may be moved aside while it is written.
    dispensable: Option<&'a [u8]>,
    drafts: HashMap<&'a [u8], Draft>,
    /// The paths that did not exist before.
    made: Vec<&'a [u8]>,
    list: DraftList<'a>,
}

impl<'a> Work<'a> {
    fn prepare(
        &mut self,
        Output { path, effect }: &'a Output,
        objects: &Objects,
    ) -> io::Result<()> {
        if effect.only_dates() {
            return Ok(());
        }
        let place = match (self.tree.place(path), effect) {
            (Err(error), Effect::Removed) if error.kind() == ErrorKind::NotFound => return Ok(()),
            (place, _) => place?,
        };
        let (folder, old) = (&place.folder, place.status());
        let is_folder = old.is_some_and(|it| FileType::from_raw_mode(it.st_mode).is_dir());
        match effect {
            Effect::Folder { .. } if is_folder => {}
            Effect::Folder { mode } => {
                match rustix::fs::mkdirat(folder, place.name, drafts::mode(mode.0)) {
                    // Another job has just made it.
                    Err(rustix::io::Errno::EXIST) if place.open()?.metadata()?.is_dir() => {}
                    made => {
                        made?;
                        self.made.push(path);
                        self.set_mode(path, *mode)?;
                    }
                }
            }
            Effect::File { .. } | Effect::Link { .. } | Effect::HardLink { .. }
                if is_folder || self.drafts.contains_key(&path[..]) =>
            {
                return Err(ErrorKind::AlreadyExists.into());
            }
            Effect::File { writing: Writing::InPlace, .. }
                if old.is_some_and(|it| it.st_nlink > 1) =>
            {
                return Err(ErrorKind::TooManyLinks.into());
            }
            Effect::File { .. } if old.is_some_and(|it| streams::is_own_output(&it.into())) => {
                return Err(ErrorKind::ResourceBusy.into());
            }
            Effect::File { mode, contents, .. } => {
                if is_written_in_place(effect, &place) {
                    place.open_for(OFlags::RDWR)?;
                }
                let filling = |file: &File| fill(file, contents, objects);
                let nameless = (self.drafts.len() < MOST_NAMELESS)
                    .then(|| Nameless::write(folder, mode.0, &filling));
                match nameless {
                    Some(Ok(file)) => drop(self.drafts.insert(path, Draft::Nameless(file))),
                    _ => drafts::write_named(folder, &self.name_draft(path), mode.0, &filling)?,
                }
            }
            Effect::Link { target } => {
                rustix::fs::symlinkat(&target[..], folder, self.name_draft(path))?
            }
            Effect::HardLink { original } => {
                let (from, name) = (self.tree.place(original)?, self.name_draft(path));
                let link = |old: &[u8]| {
                    rustix::fs::linkat(&from.folder, old, folder, &name, AtFlags::empty())
                };
                match self.drafts.get(&original[..]) {
                    Some(Draft::Nameless(file)) => file.link(folder, name.as_bytes())?,
                    Some(Draft::Named(draft)) => link(draft.as_bytes())?,
                    None => link(from.name)?,
                }
            }
            Effect::Removed if old.is_some() => {
                rustix::fs::accessat(folder, ".", rustix::fs::Access::WRITE_OK, AtFlags::EACCESS)?;
            }
            Effect::Removed
            | Effect::ModeSet { .. }
            | Effect::Touched
            | Effect::Dated { .. }
            | Effect::DatedLike { .. } => {}
        }
        Ok(())
    }

    fn name_draft(&mut self, path: &'a [u8]) -> String {
        let name = self.new_name_beside(path);
        self.drafts.insert(path, Draft::Named(name.clone()));
        name
    }

    fn new_name_beside(&mut self, path: &[u8]) -> String {
        let name = draft_name();
        self.list.add(&self.project.path(&[split_directory(path).0, name.as_bytes()].concat()));
        name
    }

    fn complete(&mut self, Output { path, effect }: &'a Output) -> io::Result<()> {
        match effect {
            Effect::File { .. } | Effect::Link { .. } | Effect::HardLink { .. } => {
                let place = self.tree.place(path)?;
                match is_written_in_place(effect, &place) {
                    true => self.write_in_place(path, place),
                    false => self.put_in_place(path, place),
                }
            }
            Effect::Folder { .. } | Effect::Dated { .. } | Effect::DatedLike { .. } => Ok(()),
            Effect::ModeSet { mode } => self.set_mode(path, *mode),
            Effect::Touched => {
                let now = Timespec { tv_sec: 0, tv_nsec: UTIME_NOW };
                let times = Timestamps { last_access: now, last_modification: now };
                Ok(rustix::fs::futimens(self.tree.place(path)?.open()?, &times)?)
            }
            Effect::Removed => self.remove(path),
        }
    }

    /// Gives the outputs their recorded order of times. Files that are written quickly get one time, or times in any
    /// order, and make would then find work that it did not find after the real run.
    fn date(&self, outputs: &[Output]) -> io::Result<()> {
        let (earliest, mut latest) = (files::now(), None);
        for Output { path, effect } in
            outputs.iter().filter(|it| self.drafts.contains_key(&it.path[..]))
        {
            let time = match effect {
                Effect::Dated { rank } => *latest.insert(earliest + i64::from(*rank) * 1000),
                Effect::DatedLike { input, in_whole_seconds } => {
                    let time =
                        Status::of(&self.project.path(input)).ok_or(ErrorKind::NotFound)?.mtime;
                    if *in_whole_seconds { time - time.rem_euclid(Mtime::SECOND) } else { time }
                }
                _ => continue,
            };
            self.tree.place(path)?.set_time(time)?;
        }
        // What is written next must be newer than all of them.
        if let Some(latest) = latest {
            std::thread::sleep(Duration::from_nanos((latest - files::now()).max(0) as u64));
            files::outlast(latest);
        }
        Ok(())
    }

    fn remove(&self, path: &[u8]) -> io::Result<()> {
        let Ok(place) = self.tree.place(path) else { return Ok(()) };
        let Some(old) = place.status() else { return Ok(()) };
        let is_folder = FileType::from_raw_mode(old.st_mode).is_dir();
        let flags = if is_folder { AtFlags::REMOVEDIR } else { AtFlags::empty() };
        Ok(rustix::fs::unlinkat(&place.folder, place.name, flags)?)
    }

    /// A target that is half written would pass for up to date, so it has another name meanwhile.
    fn write_in_place(&mut self, path: &'a [u8], place: Place) -> io::Result<()> {
        let draft = match &self.drafts[path] {
            Draft::Nameless(file) => file.0.try_clone()?,
            Draft::Named(name) => {
                Place { folder: place.folder.try_clone()?, name: name.as_bytes() }.open()?
            }
        };
        if self.dispensable != Some(path) {
            return place.overwrite(&draft);
        }
        let name = self.new_name_beside(path);
        let rename =
            |from: &[u8], to: &[u8]| rustix::fs::renameat(&place.folder, from, &place.folder, to);
        let aside = Place { folder: place.folder.try_clone()?, name: name.as_bytes() };
        if rename(place.name, aside.name).is_err() {
            return place.overwrite(&draft);
        }
        let written = aside.overwrite(&draft);
        rename(aside.name, place.name)?;
        written
    }

    fn put_in_place(&mut self, path: &'a [u8], place: Place) -> io::Result<()> {
        let is_new = place.status().is_none();
        let is_nameless = matches!(self.drafts[path], Draft::Nameless(_));
        let name = (is_nameless && !is_new).then(|| self.new_name_beside(path));
        let name = match &self.drafts[path] {
            Draft::Nameless(file) => {
                file.link(&place.folder, name.as_ref().map_or(place.name, String::as_bytes))?;
                name
            }
            Draft::Named(name) => Some(name.clone()),
        };
        if let Some(name) = name {
            // The draft stays listed for removal, because a rename between two links to one file leaves both.
            self.drafts.insert(path, Draft::Named(name.clone()));
            rustix::fs::renameat(&place.folder, name, &place.folder, place.name)?;
        }
        self.made.extend(is_new.then_some(path));
        Ok(())
    }

    fn set_mode(&self, path: &[u8], Mode(wanted): Mode) -> io::Result<()> {
        let file = self.tree.place(path)?.open()?;
        let metadata = file.metadata()?;
        match metadata.mode() & Mode::PERMISSIONS {
            present if present == wanted => Ok(()),
            // Another hard link to the file may be outside the project.
            _ if metadata.is_file() && metadata.nlink() > 1 => Err(ErrorKind::TooManyLinks.into()),
            _ => Ok(rustix::fs::fchmod(file, drafts::mode(wanted))?),
        }
    }
}

fn is_written_in_place(effect: &Effect, place: &Place) -> bool {
    matches!(effect, Effect::File { writing: Writing::InPlace, .. })
        && place.status().is_some_and(|it| FileType::from_raw_mode(it.st_mode).is_file())
}

fn fill(file: &File, contents: &Contents, objects: &Objects) -> io::Result<()> {
    let whole = 0..contents.size();
    let extents = match contents {
        Contents::Sparse { extents, .. } => extents,
        _ => std::slice::from_ref(&whole),
    };
    sparse::write(file, whole.end, extents, &mut objects.open(contents)?)
}

impl Drop for Work<'_> {
    fn drop(&mut self) {
        for (path, draft) in &self.drafts {
            if let Draft::Named(name) = draft
                && let Ok(place) = self.tree.place(path)
            {
                let _ = rustix::fs::unlinkat(&place.folder, name, AtFlags::empty());
            }
        }
        for path in self.made.iter().rev() {
            let _ = self.remove(path);
        }
    }
}
