//! The paths that a command has met, and following a name to one of them as the kernel will.

use std::borrow::Cow;
use std::sync::Arc;

use bstr::ByteSlice;

use super::informant::Informant;
use crate::os::files::{MOST_LINKS, link_text};
use crate::os::observe::attendant::Attendant;
use crate::os::observe::linux::call::LastLink;
use crate::os::observe::trace::{Details, ProgramId, Touched, Uses};
use crate::os::status::{Kind, Status};
use crate::text::HashMap;
use crate::text::path::absolute;

#[derive(Default)]
pub struct Paths {
    /// A folder that was only on the way is here with no uses.
    met: Vec<Touched>,
    indexes: HashMap<Box<[u8]>, PathId>,
    /// How many of those `take_new` has given.
    passed_on: usize,
    /// Whose uses are being noted.
    pub user: Option<ProgramId>,
    pub attendant: Option<Arc<dyn Attendant>>,
    pub informant: Option<Informant>,
}

#[derive(Clone, Copy)]
pub struct PathId(usize);

/// Where a name leads.
pub enum Destination {
    Path(PathId),
    /// To what the caller has open under this number, as `/dev/stdin` does.
    Descriptor(i32),
    /// The call will fail on the way, and the reason has been noted.
    Nowhere,
}

/// What the kernel finds at one step.
enum Step {
    Missing,
    Folder,
    Link(Box<[u8]>),
    Other,
}

impl Paths {
    pub fn get(&self, id: PathId) -> &Touched {
        &self.met[id.0]
    }

    /// `path` must be in the form of `Touched::path`.
    pub fn meet(&mut self, path: &[u8]) -> PathId {
        self.meet_with(path, Status::of)
    }

    fn meet_with(&mut self, path: &[u8], look: fn(&[u8]) -> Option<Status>) -> PathId {
        let path = if path.is_empty() { b"/" } else { path };
        if let Some(&id) = self.indexes.get(path) {
            return id;
        }
        let (id, before, unused) = (PathId(self.met.len()), look(path), Uses::empty());
        let link =
            before.filter(|it| it.kind == Kind::Link).and_then(|_| link_text(path)).map(Vec::into);
        let path: Box<[u8]> = path.into();
        self.indexes.insert(path.clone(), id);
        self.met.push(Touched {
            path,
            uses: unused,
            details: Details::empty(),
            early: unused,
            users: Vec::new(),
            before,
            link,
            after: before,
        });
        id
    }

    pub fn tell_informant(&mut self, id: PathId, uses: Uses) {
        self.informant.iter_mut().for_each(|it| it.note(&self.met[id.0], uses));
    }

    pub fn note(&mut self, id: PathId, uses: Uses) {
        self.tell_informant(id, uses);
        let file = &mut self.met[id.0];
        let is_early = file.is_as_before();
        file.uses |= uses;
        if !is_early {
            return;
        }
        match file.users.iter_mut().rfind(|it| it.0 == self.user) {
            Some((_, known)) => *known |= uses,
            None => file.users.push((self.user, uses)),
        }
        if !file.early.contains(uses) {
            file.early |= uses;
            self.attendant.iter().for_each(|it| it.before_use(file));
        }
    }

    /// Adds what another trace has of a path. That has told its attendant already.
    pub fn include(&mut self, other: &Touched, renumbered: impl Fn(ProgramId) -> ProgramId) {
        let id = self.meet_like(other);
        self.met[id.0].add_later(other, renumbered);
    }

    /// If the path is new here, it has held what another trace has found.
    pub fn meet_like(&mut self, other: &Touched) -> PathId {
        let is_new = !self.has_met(&other.path);
        let id = self.meet_with(&other.path, |_| None);
        if is_new {
            let file = &mut self.met[id.0];
            (file.before, file.after, file.link) = (other.before, other.before, other.link.clone());
        }
        id
    }

    pub fn take_new(&mut self) -> Vec<Touched> {
        let known = std::mem::replace(&mut self.passed_on, self.met.len());
        self.met.get(known..).unwrap_or_default().to_vec()
    }

    pub fn add_details(&mut self, id: PathId, details: Details) {
        self.met[id.0].details |= details;
    }

    pub fn has_met(&self, path: &[u8]) -> bool {
        self.indexes.contains_key(path)
    }

    pub fn kind_now(&self, id: PathId) -> Option<Kind> {
        Status::of(&self.get(id).path).map(|it| it.kind)
    }

    /// `start` is a folder with no links in its path. `thread` is what `/proc/self` means.
    pub fn follow(
        &mut self,
        start: &[u8],
        name: &[u8],
        last: LastLink,
        thread: i32,
    ) -> Destination {
        if let Some(id) = self.known_end(name, last) {
            return Destination::Path(id);
        }
        let mut details = Details::empty();
        let destination = self.walk((start, name), last, thread, &mut details);
        if let Destination::Path(id) = destination {
            self.add_details(id, details);
        }
        destination
    }

    /// Adds to `details` what the way says of its end.
    fn walk(
        &mut self,
        (start, name): (&[u8], &[u8]),
        last: LastLink,
        thread: i32,
        details: &mut Details,
    ) -> Destination {
        let mut path = Vec::with_capacity(start.len() + name.len() + 1);
        let mut at = self.known_way(name);
        let is_rooted = name.starts_with(b"/") || start == b"/";
        path.extend_from_slice(if is_rooted { &name[..at] } else { start });
        let (mut rest, mut links) = (Cow::Borrowed(name), 0);
        while at < rest.len() {
            let end = rest[at..].find_byte(b'/').map_or(rest.len(), |it| at + it);
            let (part, tail) = (&rest[at..end], &rest[end..]);
            let parent = path.len();
            at = end + 1;
            let target = match part {
                b"" | b"." => continue,
                b".." => {
                    let left = self.meet(&path);
                    self.note(left, Uses::PASSED);
                    self.add_details(left, Details::LEFT);
                    path.truncate(path.rfind_byte(b'/').unwrap_or(0));
                    details.set(
                        Details::PAST_ROOT,
                        path.is_empty() || details.contains(Details::PAST_ROOT),
                    );
                    continue;
                }
                _ if path == b"/proc" && is_process(part) => {
                    let process = part.to_str().ok().and_then(|it| it.parse().ok());
                    match self.enter_process(process.unwrap_or(thread), tail, last) {
                        Ok(onward) => onward,
                        Err(destination) => return destination,
                    }
                }
                _ => {
                    path.push(b'/');
                    path.extend_from_slice(part);
                    let id = self.meet(&path);
                    let is_last = tail.iter().all(|&byte| byte == b'/');
                    if tail.is_empty() && last == LastLink::Kept {
                        return Destination::Path(id);
                    }
                    match self.step(id, is_last) {
                        Step::Link(target) => {
                            self.note(id, Uses::PASSED);
                            [&target, tail].concat()
                        }
                        _ if is_last => return Destination::Path(id),
                        Step::Folder => continue,
                        Step::Missing if !tail.split_str("/").any(|it| it == b"..") => {
                            let whole = absolute(tail.trim_start_with(|it| it == '/'), &path);
                            return Destination::Path(self.meet_with(&whole, |_| None));
                        }
                        Step::Missing | Step::Other => {
                            self.note(id, Uses::PASSED);
                            return Destination::Nowhere;
                        }
                    }
                }
            };
            links += 1;
            if links > MOST_LINKS {
                return Destination::Nowhere;
            }
            path.truncate(if target.starts_with(b"/") { 0 } else { parent });
            (rest, at) = (Cow::Owned(target), 0);
        }
        Destination::Path(self.meet(&path))
    }

    /// A path that has been met and left as it was. Then so were the folders above it, since one
    /// can only be removed once it is empty, and a rename counts for all that it holds.
    fn unchanged(&self, path: &[u8]) -> Option<(PathId, Kind)> {
        let id = *self.indexes.get(path)?;
        let file = self.get(id);
        Some((id, file.before.filter(|_| !file.uses.intersects(Uses::CHANGING))?.kind))
    }

    /// Most names in a compiler's calls have been met before, in just this form.
    fn known_end(&self, name: &[u8], last: LastLink) -> Option<PathId> {
        let (id, kind) = self.unchanged(name).filter(|_| !name.starts_with(b"/proc/"))?;
        (kind != Kind::Link || last == LastLink::Kept).then_some(id)
    }

    /// The length of a start of `name` that is known to be a folder with no links in its path.
    fn known_way(&self, name: &[u8]) -> usize {
        let is_plain = name.starts_with(b"/") && !name.starts_with(b"/proc/");
        let is_folder =
            |&end: &usize| matches!(self.unchanged(&name[..end]), Some((_, Kind::Folder)));
        let mut ends = memchr::memrchr_iter(b'/', name).take_while(|&end| is_plain && end > 1);
        ends.find(is_folder).unwrap_or(0)
    }

    fn step(&self, id: PathId, is_last: bool) -> Step {
        let file = self.get(id);
        // Another job may have made a folder that was missing.
        let is_known = !file.uses.intersects(Uses::CHANGING) && (is_last || file.before.is_some());
        let kind = if is_known { file.before.map(|it| it.kind) } else { self.kind_now(id) };
        match kind {
            None => Step::Missing,
            Some(Kind::Folder) => Step::Folder,
            Some(Kind::Link) => {
                let target =
                    if is_known { file.link.clone() } else { link_text(&file.path).map(Vec::into) };
                target.map_or(Step::Other, Step::Link)
            }
            Some(Kind::File | Kind::Other) => Step::Other,
        }
    }

    /// The name that `tail`, below a process's folder in `/proc`, stands for. The error is where it
    /// ends if there is none. Process ids differ in each run, so they are all written as `self`.
    fn enter_process(
        &mut self,
        process: i32,
        tail: &[u8],
        last: LastLink,
    ) -> Result<Vec<u8>, Destination> {
        let parts: Vec<_> = tail.split_str("/").filter(|it| !it.is_empty()).collect();
        let length = match parts[..] {
            [b"fd", number]
                if let Some(number) = number.to_str().ok().and_then(|it| it.parse().ok()) =>
            {
                return Err(Destination::Descriptor(number));
            }
            [b"fd", _, _, ..] => 2,
            [b"cwd" | b"root" | b"exe", ..] if parts.len() > 1 || last == LastLink::Followed => 1,
            _ => {
                let own = [&b"/proc/self"[..], tail].concat();
                return Err(Destination::Path(self.meet_with(&own, |_| None)));
            }
        };
        let link = [format!("/proc/{process}/").into_bytes(), parts[..length].join(&b'/')].concat();
        let target = link_text(&link).filter(|it| it.starts_with(b"/"));
        let target = target.ok_or(Destination::Nowhere)?;
        Ok([&[&*target], &parts[length..]].concat().join(&b'/'))
    }

    /// Looks once more at each path that the command has tried to change.
    pub fn take_files(&mut self) -> Vec<Touched> {
        self.informant.iter_mut().for_each(Informant::end);
        self.indexes.clear();
        let mut files = std::mem::take(&mut self.met);
        files.retain(|it| !it.uses.is_empty());
        for file in files.iter_mut().filter(|it| it.uses.intersects(Uses::CHANGING)) {
            if !file.path.starts_with(b"/proc/self/") {
                file.after = Status::of(&file.path);
            }
        }
        files
    }
}

fn is_process(name: &[u8]) -> bool {
    matches!(name, b"self" | b"thread-self") || name.iter().all(u8::is_ascii_digit)
}
