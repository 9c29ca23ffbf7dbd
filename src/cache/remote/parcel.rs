//! The files that go with one job. All that decides whether a file may leave this machine is here.

use std::collections::BTreeMap;
use std::sync::Arc;

use bstr::ByteSlice;

use super::order::{Holding, Item, Need};
use super::secrets::Secrets;
use super::stay::Stay;
use super::survey::{Reading, Survey};
use crate::cache::disk::{Listing, Project};
use crate::cache::format::{Digest, ObjectId};
use crate::os::files;
use crate::os::observe::machine::is_virtual;
use crate::os::status::{Kind, Status};
use crate::text::HashMap;
use crate::text::path::{absolute, split_directory};
use crate::tools::farms::{is_for_credentials, is_public_setting, may_be_key};
use crate::tools::{is_of_system, version_control};

pub struct Parcel<'a> {
    survey: &'a Survey,
    pub project: Project<'a>,
    secrets: (&'a Secrets, Digest),
    items: BTreeMap<Vec<u8>, Item>,
    /// Each path is looked at once for a trip.
    statuses: HashMap<Vec<u8>, Option<Status>>,
    /// How often something has been added or replaced.
    pub changes: usize,
}

/// A path with no link in it, and its status.
pub type Found = (Vec<u8>, Status);

impl<'a> Parcel<'a> {
    pub fn new(survey: &'a Survey, project: Project<'a>, secrets: &'a Secrets) -> Self {
        let (items, statuses) = Default::default();
        Self { survey, project, secrets: (secrets, secrets.digest()), items, statuses, changes: 0 }
    }

    pub fn items(&self) -> impl Iterator<Item = &Item> {
        self.items.values()
    }

    /// The files whose contents are sent.
    pub fn files(&self) -> impl Iterator<Item = (&[u8], ObjectId)> {
        self.items.iter().filter_map(|(path, item)| match item.holding {
            Holding::File(id) => Some((&path[..], id)),
            _ => None,
        })
    }

    pub fn forget_statuses(&mut self) {
        self.statuses.clear();
    }

    /// Whether a path may be sent. Outside the project, a worker gets only the names of folders and a few public
    /// settings. So no farm can draw a file out of this machine by claiming that a job has asked for it.
    pub fn may_go(&self, path: &[u8], kind: Kind) -> bool {
        if let Some(name) = self.project.inner_name(path) {
            let is_history =
                |part: &[u8]| version_control::FOLDERS.iter().any(|it| it.as_bytes() == part);
            let way = if kind == Kind::Folder { split_directory(name).0 } else { name };
            return kind != Kind::Other && !way.split_str("/").any(is_history);
        }
        let is_workers =
            is_of_system(path) && !path.starts_with(b"/etc/") && split_directory(path).0 != b"/";
        match kind {
            _ if is_virtual(path) => false,
            Kind::Folder => !is_workers || Project(path).holds(self.project.0),
            Kind::Link => !is_workers,
            Kind::File => is_public_setting(path),
            Kind::Other => false,
        }
    }

    fn status(&mut self, path: &[u8]) -> Option<Status> {
        *self.statuses.entry_ref(path).or_insert_with(|| Status::of(path))
    }

    fn put(&mut self, path: &[u8], status: &Status, holding: Holding) {
        let is_new = self.items.get(path).is_none_or(|it| match (&it.holding, &holding) {
            (Holding::File(_), Holding::Blank(_)) | (Holding::Blank(_), Holding::Blank(0)) => false,
            (old, new) => old != new,
        });
        if is_new && self.may_go(path, status.kind) {
            let item = Item { path: path.into(), holding, mode: status.mode, mtime: status.mtime };
            self.items.insert(path.into(), item);
            self.changes += 1;
        }
    }

    /// Adds a folder or a link as it is, and a file of the project as a blank.
    fn add_name(&mut self, path: &[u8], status: &Status) {
        let holding = match status.kind {
            Kind::Folder => Holding::Folder,
            Kind::Link => Holding::Link(files::link_text(path).unwrap_or_default().into()),
            Kind::File if self.project.holds(path) => Holding::Blank(status.size),
            _ => return,
        };
        self.put(path, status, holding);
    }

    /// Follows a name as the kernel does, and adds the folders and the links on its way.
    pub fn reach(&mut self, folder: &[u8], name: &[u8]) -> Option<Found> {
        let (mut path, mut rest) = (folder.to_vec(), name.to_vec());
        'links: for _ in 0..files::MOST_LINKS {
            if rest.starts_with(b"/") {
                path = b"/".into();
            }
            let mut parts = rest.split_str("/");
            while let Some(part) = parts.next() {
                let next = absolute(part, &path);
                let is_new = !self.statuses.contains_key(&next);
                let status = self.status(&next).filter(|_| !is_virtual(&next))?;
                if is_new && status.kind != Kind::File {
                    self.add_name(&next, &status);
                }
                if status.kind == Kind::Link {
                    rest =
                        bstr::join("/", [&files::link_text(&next)?[..]].into_iter().chain(parts));
                    continue 'links;
                }
                path = next;
            }
            return self.status(&path).map(|it| (path, it));
        }
        None
    }

    /// `None` if it is no file, or one that cannot be sent.
    fn add_contents(&mut self, (path, status): &Found) -> Result<Option<Arc<Reading>>, Stay> {
        /// A larger one takes longer to send than most jobs take to run.
        const LARGEST: u64 = 1 << 30;
        let may_go =
            status.kind == Kind::File && status.size <= LARGEST && self.may_go(path, status.kind);
        let Some(id) = may_go.then(|| self.survey.id(path, status)).flatten() else {
            return Ok(None);
        };
        let reading = self.survey.read((path, status, id), self.secrets);
        let is_private = |it: &Arc<Reading>| {
            let is_suspect = it.sets_credential || may_be_key(path);
            self.project.holds(path)
                && (it.is_private || (is_suspect && !self.survey.is_tracked(path, self.project)))
        };
        if is_for_credentials(path) || reading.as_ref().is_some_and(is_private) {
            return Err(Stay::PrivateFile(self.project.name(path)));
        }
        Ok(reading.inspect(|_| self.put(path, status, Holding::File(id))))
    }

    /// Adds a path that the job is declared to need, or has been seen to need.
    pub fn add_needed(&mut self, found: &Found, need: Need) -> Result<Option<Arc<Reading>>, Stay> {
        let (path, status) = found;
        match need {
            Need::Contents => {
                return Ok(self.add_contents(found)?.inspect(|_| self.survey.note_need(path)));
            }
            Need::Status => self.add_name(path, status),
            Need::Listing => {
                for name in Listing::of(path).iter().flat_map(Listing::names) {
                    let path = absolute(name, path);
                    match self.status(&path) {
                        Some(status) if is_public_setting(&path) => {
                            drop(self.add_contents(&(path, status)))
                        }
                        status => status.iter().for_each(|it| self.add_name(&path, it)),
                    }
                }
            }
        }
        Ok(None)
    }

    /// Adds a path that the job may need. Its contents are sent only if `Survey::is_free` allows that.
    pub fn add_guess(&mut self, found: &Found) -> Option<Arc<Reading>> {
        self.add_name(&found.0, &Status { size: 0, ..found.1 });
        let is_free = self.project.holds(&found.0) && self.survey.is_free(&found.0, self.project);
        is_free.then(|| self.add_contents(found).ok()?)?
    }
}
