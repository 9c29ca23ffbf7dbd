//! What one build has written, and so whether a file that differs is its own work.

use std::ops::Range;

use super::sight::Sight;
use crate::os::files;
use crate::os::status::Status;
use crate::text::HashMap;
use crate::text::path::as_path;

/// The times of files lag behind the clock by up to this many nanoseconds.
const TICK: i64 = 10_000_000;

#[derive(Default)]
pub(super) struct Writes {
    files: HashMap<Vec<u8>, History>,
    /// By inode, the name under which a file was last written. A hard link gives it others.
    names: HashMap<u64, Vec<u8>>,
    /// When commands ran that may have written unseen.
    blind: Vec<Range<i64>>,
}

#[derive(Default)]
struct History {
    under_way: usize,
    /// In order: what each write found, if that is known, and what it left.
    steps: Vec<(Option<Sight>, Sight)>,
}

impl Writes {
    pub fn begin(&mut self, name: &[u8]) {
        self.files.entry_ref(name).or_default().under_way += 1;
    }

    pub fn end(&mut self, name: &[u8], before: Option<Sight>, left: Sight) {
        let history = self.files.entry_ref(name).or_default();
        history.under_way = history.under_way.saturating_sub(1);
        history.steps.push((before, left));
        self.names.extend(left.version().map(|it| (it.inode, name.into())));
    }

    /// Whether the build's last write to a file has left it so.
    pub fn has_left(&self, name: &[u8], now: Sight) -> bool {
        self.files.get(name).and_then(|it| it.steps.last()).is_some_and(|it| it.1 == now)
    }

    pub fn has_written(&self, name: &[u8]) -> bool {
        self.files.contains_key(name)
    }

    pub fn add_blind_span(&mut self, from: i64, until: Option<i64>) {
        self.remove_blind_span(from);
        self.blind.push(from - TICK..until.unwrap_or(i64::MAX));
    }

    pub fn remove_blind_span(&mut self, from: i64) {
        self.blind.retain(|it| it.start != from - TICK);
    }

    /// To be called once the build has ended. A write that a killed command had begun counts as done.
    pub fn settle(&mut self) {
        self.blind.iter_mut().for_each(|span| span.end = span.end.min(files::now()));
        for (name, history) in self.files.iter_mut().filter(|it| it.1.under_way > 0) {
            history.under_way = 0;
            history.steps.push((None, Sight::at(name)));
        }
    }

    /// Whether the build's writes lead from what was `seen` to what is there `now`.
    pub fn explain(&self, name: &[u8], seen: Sight, now: Sight) -> bool {
        let other = now.version().and_then(|it| self.names.get(&it.inode)).map(Vec::as_slice);
        [name].into_iter().chain(other).filter_map(|it| self.files.get(it)).any(|history| {
            let mut states = vec![seen];
            for &(before, left) in &history.steps {
                if states.iter().any(|&state| is_overwritten(state, before, left)) {
                    states.push(left);
                }
            }
            // Where only its being there was asked, a later edit is no matter.
            let is_only_name = now == Sight::Present;
            history.under_way > 0
                || states[1..].iter().any(|it| it.fits(now) || is_only_name && now.fits(*it))
        })
    }

    /// Whether a command that may write unseen was running when a file last changed.
    pub fn may_have_missed(&self, name: &[u8]) -> bool {
        let changed =
            as_path(name).ancestors().find_map(|it| Status::of(it.as_os_str().as_encoded_bytes()));
        changed.is_some_and(|it| self.blind.iter().any(|span| span.contains(&it.ctime)))
    }
}

/// Whether a write has replaced `state`: it found that, or `state` is one that it went through.
fn is_overwritten(state: Sight, before: Option<Sight>, left: Sight) -> bool {
    let Some(before) = before else { return true };
    let is_between = |time: i64| {
        before.version().is_none_or(|it| it.ctime < time)
            && left.version().is_none_or(|it| time <= it.ctime)
    };
    state.fits(before)
        || match state {
            Sight::File(version) => is_between(version.ctime),
            Sight::Dated(time) => is_between(time),
            // A new file or a folder may have come and gone on the way.
            Sight::Absent | Sight::Present => before.version().is_none(),
        }
}
