//! Putting the outputs of an entry in place.
//!
//! All is first written beside its place, so that a missing object or a full disk changes nothing
//! and the recipe can still run.

use std::borrow::Cow;
use std::io::{self, ErrorKind};
use std::os::unix::fs::MetadataExt;

use rustix::fs::{AtFlags, FileType, Timespec, Timestamps, UTIME_NOW};

use crate::cache::format::{Contents, Effect, Mode, Object, ObjectId, Output, Writing};
use crate::os::drafts::{self, Nameless, Tree, draft_name};
use crate::text::HashMap;

/// Each takes a descriptor until it is in place.
const MOST_NAMELESS: usize = 8;

/// The objects of an entry, all checked.
pub struct Objects(pub Vec<Object>);

impl Objects {
    pub fn bytes<'a>(&self, contents: &'a Contents) -> io::Result<Cow<'a, [u8]>> {
        let unpack = |id: &ObjectId| self.0.iter().find(|it| it.id() == *id)?.unpack();
        match contents {
            Contents::Inline(bytes) => Ok(Cow::Borrowed(bytes)),
            Contents::Object(id) => unpack(id).map(Cow::Owned).ok_or(ErrorKind::InvalidData.into()),
        }
    }
}

/// `target` is put in place last. If make is killed before that, the next one restores all again.
pub fn restore(
    project: &[u8],
    outputs: &[Output],
    objects: &Objects,
    target: &[u8],
) -> io::Result<()> {
    let mut work =
        Work { tree: Tree::open(project)?, drafts: HashMap::default(), made: Vec::new() };
    for output in outputs {
        work.prepare(output, objects)?;
    }
    // A folder can be removed only after what it holds.
    let removals = outputs.iter().rev().filter(|it| it.effect == Effect::Removed);
    let mut steps: Vec<_> =
        outputs.iter().filter(|it| it.effect != Effect::Removed).chain(removals).collect();
    steps.sort_by_key(|it| it.path == target && it.effect != Effect::Removed);
    steps.into_iter().try_for_each(|output| work.complete(output))?;
    work.made.clear();
    Ok(())
}

enum Draft {
    Nameless(Nameless),
    Named(String),
}

/// When it is dropped, it takes away what it has added.
struct Work<'a> {
    tree: Tree,
    drafts: HashMap<&'a [u8], Draft>,
    /// The paths that did not exist before.
    made: Vec<&'a [u8]>,
}

impl<'a> Work<'a> {
    fn prepare(
        &mut self,
        Output { path, effect }: &'a Output,
        objects: &Objects,
    ) -> io::Result<()> {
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
            Effect::File { mode, contents, .. } => {
                let bytes = objects.bytes(contents)?;
                let nameless = (self.drafts.len() < MOST_NAMELESS)
                    .then(|| Nameless::write(folder, mode.0, &bytes));
                match nameless {
                    Some(Ok(file)) => drop(self.drafts.insert(path, Draft::Nameless(file))),
                    _ => drafts::write_named(folder, &self.name_draft(path), mode.0, &bytes)?,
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
            Effect::Removed | Effect::ModeSet { .. } | Effect::Touched => {}
        }
        Ok(())
    }

    fn name_draft(&mut self, path: &'a [u8]) -> String {
        let name = draft_name();
        self.drafts.insert(path, Draft::Named(name.clone()));
        name
    }

    fn complete(&mut self, Output { path, effect }: &'a Output) -> io::Result<()> {
        match effect {
            Effect::File { .. } | Effect::Link { .. } | Effect::HardLink { .. } => {
                self.put_in_place(path)
            }
            Effect::Folder { .. } => Ok(()),
            Effect::ModeSet { mode } => self.set_mode(path, *mode),
            Effect::Touched => {
                let now = Timespec { tv_sec: 0, tv_nsec: UTIME_NOW };
                let times = Timestamps { last_access: now, last_modification: now };
                Ok(rustix::fs::futimens(self.tree.place(path)?.open()?, &times)?)
            }
            Effect::Removed => self.remove(path),
        }
    }

    fn remove(&self, path: &[u8]) -> io::Result<()> {
        let Ok(place) = self.tree.place(path) else { return Ok(()) };
        let Some(old) = place.status() else { return Ok(()) };
        let is_folder = FileType::from_raw_mode(old.st_mode).is_dir();
        let flags = if is_folder { AtFlags::REMOVEDIR } else { AtFlags::empty() };
        Ok(rustix::fs::unlinkat(&place.folder, place.name, flags)?)
    }

    fn put_in_place(&mut self, path: &'a [u8]) -> io::Result<()> {
        let place = self.tree.place(path)?;
        let is_new = place.status().is_none();
        let name = match &self.drafts[path] {
            Draft::Nameless(file) if is_new => {
                file.link(&place.folder, place.name).map(|()| None)?
            }
            Draft::Nameless(file) => {
                let name = draft_name();
                file.link(&place.folder, name.as_bytes()).map(|()| Some(name))?
            }
            Draft::Named(name) => Some(name.clone()),
        };
        if let Some(name) = name {
            // It stays on the list, because a rename to another name of one file does nothing.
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
            // Its other name may be outside the project.
            _ if metadata.is_file() && metadata.nlink() > 1 => Err(ErrorKind::TooManyLinks.into()),
            _ => Ok(rustix::fs::fchmod(file, drafts::mode(wanted))?),
        }
    }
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
