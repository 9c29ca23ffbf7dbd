//! What one build has written, and so whether a file that differs is its own work.

use std::ops::Range;
use std::os::unix::ffi::OsStringExt;

use filetime::FileTime;

use super::sight::Sight;
use crate::fs::Mtime;
use crate::os::files;
use crate::os::status::{Kind, Status};
use crate::text::HashMap;
use crate::text::path::{as_path, split_directory};

/// The times of files lag behind the clock by up to this many nanoseconds.
const TICK: i64 = 10_000_000;

#[derive(Default)]
pub(super) struct Writes {
    /// By the name without links.
    files: HashMap<Vec<u8>, History>,
    /// The targets of jobs, with when those began and what they left.
    targets: Vec<(Vec<u8>, i64, Sight)>,
    /// When commands ran that may have written unseen.
    blind: Vec<Range<i64>>,
    /// Many names are in one folder.
    real_folders: HashMap<Vec<u8>, Vec<u8>>,
}

#[derive(Default)]
struct History {
    under_way: usize,
    /// In order: what each write found, if that is known, and what it left.
    steps: Vec<(Option<Sight>, Sight)>,
}

impl Writes {
    pub fn begin(&mut self, name: &[u8]) {
        self.history(name).under_way += 1;
    }

    pub fn end(&mut self, name: &[u8], before: Option<Sight>, left: Sight) {
        let history = self.history(name);
        history.under_way = history.under_way.saturating_sub(1);
        history.steps.push((before, left));
    }

    fn history(&mut self, name: &[u8]) -> &mut History {
        let (folder, last) = split_directory(name);
        let real = self.real_folders.get(folder).cloned().or_else(|| {
            let real = [files::real_path(folder).filter(|it| it != b"/")?, b"/".into()].concat();
            Some(self.real_folders.entry(folder.into()).or_insert(real).clone())
        });
        self.files.entry([real.as_deref().unwrap_or(folder), last].concat()).or_default()
    }

    pub fn add_target(&mut self, name: &[u8], began: i64, left: Sight) {
        self.targets.push((name.into(), began, left));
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
        let names = [Some(real_name(name)), files::real_path(name)].into_iter().flatten();
        names.filter_map(|it| self.files.get(&it)).any(|history| {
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

    /// A job that was running when a file was saved may have read the old text, and yet its target is
    /// the newer of the two. So that target gets the time at which the job began, and any make will
    /// see that it is out of date.
    pub fn backdate_targets(&mut self, saved: impl Iterator<Item = Sight>) {
        let versions: Vec<_> = saved.filter_map(Sight::version).collect();
        for (name, began, left) in &std::mem::take(&mut self.targets) {
            let Some(made) = left.version().filter(|_| Sight::at(name) == *left) else { continue };
            let during =
                versions.iter().filter(|it| began - TICK <= it.mtime && it.mtime <= made.mtime);
            if let Some(time) = during.map(|it| (it.mtime - 1).min(*began)).min()
                // A link or a second name would date another file.
                && Status::of(name).is_some_and(|it| it.kind == Kind::File && it.links == 1)
            {
                let time = FileTime::from_unix_time(
                    time.div_euclid(Mtime::SECOND),
                    time.rem_euclid(Mtime::SECOND) as u32,
                );
                let _ = filetime::set_file_mtime(as_path(name), time);
                self.end(name, Some(*left), Sight::at(name));
            }
        }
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

/// With no link or `..` before its last part, as far as the folders exist.
pub(super) fn real_name(name: &[u8]) -> Vec<u8> {
    let path = as_path(name);
    let real = || Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?));
    real().map_or_else(|| name.to_vec(), |it| it.into_os_string().into_vec())
}
