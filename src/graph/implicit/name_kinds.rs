//! Which kinds of names a directory holds, on the disk or in the makefiles.

use std::sync::Arc;

use crate::db::Targets;
use crate::fs::{Disk, Listing};
use crate::text::path::{split_directory, strip_dot_slash};
use crate::text::{HashMap, HashSet, scan};

/// What an ending starts with. The comma is that of RCS's `,v`.
const ENDING_MARKS: [u8; 2] = *b".,";

/// How the unknown part of a name begins. Without this, the targets `.y` and `.y.c` of the
/// built-in rules would pass for grammars and sources in the working directory.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Initial {
    Any,
    /// With some byte other than a dot.
    NoDot,
}

/// All names that are `head`, then any text without a slash, then `tail`.
#[derive(Clone, Copy)]
pub(super) struct Shape<'a> {
    pub head: &'a [u8],
    pub tail: &'a [u8],
    pub initial: Initial,
}

#[derive(Default)]
pub(super) struct NameKinds {
    /// The names of targets, by directory.
    mentioned: HashMap<&'static [u8], Vec<&'static [u8]>>,
    /// How many of `Targets::names` have been added to `mentioned`.
    counted: usize,
    /// `None` for a directory that cannot be listed.
    summaries: HashMap<Vec<u8>, Option<Summary>>,
    /// How many names went into the summaries.
    pub effort: usize,
}

struct Summary {
    listing: Arc<Listing>,
    /// For `a.tab.c`, both `.tab.c` and `.c`. Names that start with a dot are left out.
    endings: HashSet<Vec<u8>>,
    /// The names that start with a dot.
    hidden: Vec<Vec<u8>>,
    /// The beginnings that were asked about, and whether any name has them.
    beginnings: Vec<(Vec<u8>, bool)>,
}

impl Summary {
    /// Adds a name. Returns whether that may change an earlier answer.
    fn add(&mut self, name: &[u8]) -> bool {
        let is_hidden = name.starts_with(b".");
        let mut is_news = is_hidden;
        if is_hidden {
            self.hidden.push(name.to_vec());
        }
        for dot in scan::positions(name, ENDING_MARKS).filter(|_| !is_hidden) {
            if !self.endings.contains(&name[dot..]) {
                is_news |= self.endings.insert(name[dot..].to_vec());
            }
        }
        for (beginning, occurs) in &mut self.beginnings {
            is_news |= name.starts_with(beginning) && !std::mem::replace(occurs, true);
        }
        is_news
    }
}

impl NameKinds {
    pub fn forget_disk(&mut self) {
        self.summaries = HashMap::default();
        self.effort = 0;
    }

    /// How many targets `catch_up` has yet to add.
    pub fn backlog(&self, targets: &Targets) -> usize {
        targets.names().len() - self.counted
    }

    /// Takes in the targets that are new. Returns whether earlier answers may be wrong now.
    #[inline]
    pub fn catch_up(&mut self, targets: &Targets) -> bool {
        let mut is_news = false;
        for name in &targets.names()[self.counted..] {
            let (directory, name) = split_directory(name);
            self.mentioned.entry(directory).or_default().push(name);
            if let Some(Some(summary)) = self.summaries.get_mut(directory) {
                is_news |= summary.add(name);
            }
        }
        self.counted = targets.names().len();
        is_news
    }

    /// False only if no file or target has a name of this shape.
    pub fn may_hold(&mut self, Shape { head, tail, initial }: Shape, disk: &mut Disk) -> bool {
        let (directory, beginning) = split_directory(head);
        let directory = without_dot_slash(directory);
        let mentioned = self.mentioned.get(directory).map_or(&[][..], Vec::as_slice);
        let summary = self.summaries.entry_ref(directory).or_insert_with(|| {
            let listing = disk.listing(directory)?;
            let (endings, hidden, beginnings) = Default::default();
            let mut summary = Summary { listing: listing.clone(), endings, hidden, beginnings };
            for name in listing.names().chain(mentioned.iter().copied()) {
                self.effort += 1;
                summary.add(name);
            }
            Some(summary)
        });
        let Some(summary) = summary else { return true };
        let may_be_hidden = beginning.first().map_or(initial == Initial::Any, |&it| it == b'.');
        if may_be_hidden
            && summary.hidden.iter().any(|it| it.starts_with(beginning) && it.ends_with(tail))
        {
            return true;
        }
        let ending = scan::find(tail, ENDING_MARKS).map(|dot| &tail[dot..]);
        if ending.is_some_and(|ending| !summary.endings.contains(ending)) {
            return false;
        }
        if let Some((_, occurs)) = summary.beginnings.iter().find(|known| known.0 == beginning) {
            return *occurs;
        }
        let begins = |name: &[u8]| name.starts_with(beginning);
        let occurs = summary.listing.names().any(begins) || mentioned.iter().copied().any(begins);
        summary.beginnings.push((beginning.to_vec(), occurs));
        occurs
    }
}

/// Like `strip_dot_slash`, but for the start of a name, so `./` alone becomes empty.
pub(super) fn without_dot_slash(head: &[u8]) -> &[u8] {
    Some(strip_dot_slash(head)).filter(|rest| *rest != b"./").unwrap_or_default()
}
