//! Finding an entry of format 1 or 2, and converting it to the present format.
//!
//! The old key covered the path, the user and nearly all variables, so all of these are facts of the new entry.

use std::time::Duration;

use bstr::ByteSlice;

use super::objects::Objects;
use super::{facts, format_1};
use crate::cache::disk::Project;
use crate::cache::format::{
    CacheEntry, CacheJob, Digest, Effect, Fact, Format, Index, ObjectId, Setting,
};
use crate::cache::store::{Shelf, Store};
use crate::tools::ci;

/// One store, and the format that is looked for in it.
pub struct Older<'a> {
    pub store: &'a dyn Store,
    pub format: Format,
    pub job: &'a CacheJob,
    pub setting: &'a Setting,
}

impl Older<'_> {
    /// The job's entries, with their paths made relative to the present project, and their facts as they were stored.
    pub fn entries(&self, most: usize) -> impl Iterator<Item = CacheEntry> {
        let key = self.job.older_key(self.setting, self.format);
        let stored = self.store.get_bytes(Shelf::Indexes, key, Index::LARGEST).ok().flatten();
        let ids = stored.and_then(|it| Index::parse_older(key, &it)).unwrap_or_default();
        ids.into_iter().take(most).filter_map(|id| self.entry(id)).filter(move |it| it.key == key)
    }

    fn entry(&self, id: ObjectId) -> Option<CacheEntry> {
        let (old, new) = (Project(&self.setting.older_project), Project(&self.setting.project));
        let mut entry = match self.format {
            Format::One => CacheEntry::parse_older(format_1::unpack(id, self.store)?)
                .filter(|it| format_1::would_be_stored(it, self.job, old))?,
            _ => CacheEntry::parse_older(self.store.object_bytes(id, Duration::ZERO)?)?,
        };
        let times = entry.facts.iter_mut().filter_map(|it| match &mut it.0 {
            Fact::Time(name) => Some(name),
            _ => None,
        });
        let outputs = entry.outputs.iter_mut().flat_map(|it| match &mut it.effect {
            Effect::HardLink { original } => vec![&mut it.path, original],
            _ => vec![&mut it.path],
        });
        for name in times.chain(outputs).chain(entry.inputs.iter_mut().map(|it| &mut it.path)) {
            let path = old.path(name);
            *name = new.name(path.strip_suffix(b"/.").unwrap_or(&path));
        }
        // Parse it again, since its outputs may not all be inside the present project.
        CacheEntry::parse(&entry.stored())
    }

    /// Converts an entry that is a hit. `None` if an object is lost, or holds something that the present rules would
    /// not store.
    pub fn convert(
        &self,
        mut entry: CacheEntry,
        key: Digest,
        objects: &Objects,
    ) -> Option<CacheEntry> {
        let Self { store, job, setting, .. } = *self;
        if self.format == Format::One {
            format_1::convert(&mut entry, job, Project(&setting.project), store, objects)?;
        } else {
            let worth = entry.worth();
            entry.objects().try_for_each(|id| objects.take(id, store, worth))?;
        }
        let of_key =
            [Fact::Checkout("its entry in an older format needs".into()), Fact::AllVariables];
        let of_key =
            of_key.into_iter().chain([Fact::User, Fact::Umask, Fact::Architecture, Fact::Output]);
        // The old entry does not say whether its recipe names one of these variables, so they all count.
        let unlisted =
            ci::FURTHER.as_bytes().split_str(" ").map(|it| match it.strip_suffix(b"*") {
                Some(start) => Fact::VariablesFrom(start.into()),
                None => Fact::Variable(it.into()),
            });
        let set = job.environment.iter().filter(|(name, value)| {
            setting.volatile.leaves_out(name, value)
                && !setting.volatile.left_out_of_older_keys(name)
        });
        let all = entry.facts.drain(..).map(|it| it.0).chain(of_key).chain(unlisted);
        let all = all.chain(set.map(|it| Fact::Variable(it.0.into()))).collect();
        entry.key = key;
        facts::give(&mut entry, all, job, setting);
        Some(entry)
    }
}
