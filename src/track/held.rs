//! What a file holds, and whether it still holds what a job left.

use walkdir::WalkDir;
use walkdir::os::unix::MetadataExt;

use super::probe::fingerprint;
use super::scene::Scene;
use super::subject::{Product, Subject};
use crate::fs::tick::tick_of;
use crate::os::files;
use crate::os::status::Kind;
use crate::record::{Body, Digest, Digester, Files, Held, Output, Summed};
use crate::text::path::{archive_member, as_path};

/// How a file that nobody has edited compares with what a job left. A group takes the greatest value of its files.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Likeness {
    Same,
    /// The record has been copied in a way that lost times, so the file's time may differ too.
    Copied,
    /// Someone has given it another time, or made it again just as it was.
    Touched,
    /// Its time reached the disk and its content did not, as after a power loss.
    Emptied,
}

impl Product {
    /// `None` if it is missing. `earlier` spares reading a file that has not changed.
    pub fn held(self, earlier: Option<Held>, scene: &mut Scene) -> Option<Held> {
        let (status, time) = (self.status(scene)?, self.time(scene)?);
        let link = files::link_text(self.path).map(|text| Digest::of(&text));
        let body = match earlier.map(|it| (it.link, it.body)) {
            Some((old_link, Body::Elsewhere)) if old_link == link => Body::Elsewhere,
            _ if archive_member(self.path).is_some() => Body::Member,
            _ if status.kind == Kind::Folder => listing(self.path),
            earlier => {
                let known = if let Some((_, Body::Bytes(it))) = earlier { Some(it) } else { None };
                let sample = scene.probe_at(self.id, self.path).sample_if_modest(known);
                sample.map_or(Body::Status(fingerprint(status)), Body::Bytes)
            }
        };
        Some(Held { time, plain_time: time, is_empty: status.size == 0, link, body })
    }

    /// `None` if it is missing or has been edited. A new mode counts as an edit.
    pub fn likeness(self, old: Held, is_copy: bool, scene: &mut Scene) -> Option<Likeness> {
        let new = self.held(Some(old), scene)?;
        let has_its_time = new.time == old.time;
        let is_intact = match (old.body, new.body) {
            (Body::Bytes(old), Body::Bytes(new)) => old.content.is_like(new.content),
            (Body::Status(old), _) => self.status(scene).map(fingerprint) == Some(old),
            (Body::Listing(old), Body::Listing(new)) => old == new,
            (Body::Member, Body::Member) => has_its_time,
            (old, new) => (old, new) == (Body::Elsewhere, Body::Elsewhere),
        };
        match () {
            _ if old.link != new.link => None,
            _ if has_its_time && new.is_empty && !old.is_empty => Some(Likeness::Emptied),
            _ if !is_intact => None,
            _ if is_copy => Some(Likeness::Copied),
            _ if has_its_time => Some(Likeness::Same),
            _ => Some(Likeness::Touched),
        }
    }
}

/// Whether two states of a file have the same bytes, whatever their times and modes.
pub(super) fn have_same_bytes(old: Held, new: Held) -> bool {
    old.link == new.link
        && match (old.body, new.body) {
            (Body::Bytes(old), Body::Bytes(new)) => old.content.bytes == new.content.bytes,
            (Body::Unknown, _) => false,
            (old, new) => old == new,
        }
}

fn listing(directory: &[u8]) -> Body {
    const MOST_FILES: usize = 10_000;
    let mut all = Digest::default();
    for (count, entry) in WalkDir::new(as_path(directory)).min_depth(1).into_iter().enumerate() {
        let entry = entry.ok().filter(|_| count < MOST_FILES);
        let Some((Ok(status), entry)) = entry.map(|it| (it.metadata(), it)) else {
            return Body::Unknown;
        };
        let mut file = Digester::default();
        file.text(entry.file_name().as_encoded_bytes()).number(status.len() as i64);
        all.include(file.number(status.ctime()).number(status.ctime_nsec()).finish());
    }
    Body::Listing(all)
}

impl Subject {
    /// The products as they are now. Each that has not changed since `earlier` keeps its plain time.
    pub fn output(&self, earlier: Option<&Output>, scene: &mut Scene) -> Output {
        let held = |(position, product): (usize, &Product)| {
            let old = earlier.and_then(|it| it.held(position));
            let new = product.held(old, scene)?;
            let kept = old.filter(|old| old.has_time(new.time));
            Some(Held { plain_time: kept.unwrap_or(new).plain_time, ..new })
        };
        let files = Files::Each(self.products.iter().enumerate().map(held).collect());
        Output { files, record_time: scene.known.records.time(self.key) }
    }

    /// Compares all products together with the sum that format 1 has kept of them.
    pub fn likeness_to_sum(
        &self,
        old: Summed,
        is_copy: bool,
        scene: &mut Scene,
    ) -> Option<Likeness> {
        let (mut times, mut contents, mut is_by_job) =
            (Digester::default(), Digester::default(), true);
        for product in &self.products {
            let Held { time, body: Body::Bytes(sample), .. } = product.held(None, scene)? else {
                return None;
            };
            times.number(time);
            contents.digest(sample.content.bytes);
            is_by_job &= time.saturating_add(2 * tick_of(time)) >= old.from && time <= old.until;
        }
        let is_vouched_for = if times.finish() == old.times { is_by_job } else { is_copy };
        let likeness = if is_copy { Likeness::Copied } else { Likeness::Same };
        (is_vouched_for && contents.finish() == old.content).then_some(likeness)
    }
}
