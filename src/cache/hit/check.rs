//! Whether all that an entry depended on is the same now.

use std::collections::BTreeSet;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use bstr::BString;

use super::facts::{self, fact_digest};
use super::reason::Miss;
use crate::cache::disk::{Hashes, Listing, Project};
use crate::cache::format::{
    CacheEntry, CacheJob, Digest, Effect, Fact, Input, InputState, Mode, Output, Setting, Writing,
};
use crate::os::status::{Kind, Status};
use crate::os::{files, signals};
use crate::text::HashMap;

/// The first thing that differs.
pub fn difference(
    entry: &CacheEntry,
    job: &CacheJob,
    setting: &Setting,
    hashes: &Hashes,
) -> Option<Miss> {
    let project = Project(&setting.project);
    let has_changed = |it: &&(Fact, Digest)| fact_digest(&it.0, entry.key, job, setting) != it.1;
    if let Some((fact, _)) = entry.facts.iter().find(has_changed) {
        return Some(Miss::Fact(fact.clone(), changed_variables(fact, entry, job, setting)));
    }
    // A compiler that maps the path `/src` would also rewrite `/src2/a.h`.
    if entry.has(&Fact::MappedCheckout)
        && entry.inputs.iter().any(|it| it.path.starts_with(project.0))
    {
        return Some(Miss::Prefix);
    }
    let compare = |input: &Input, path: &[u8], now: Option<Status>| {
        let Input { path: name, state } = input;
        let change = match (state, now) {
            (_, Some(now)) if would_change_other_names(entry, input, &now) => {
                "has other hard links"
            }
            (_, Some(now)) if may_pass_on_owner(entry, input, &now) => "has another owner",
            (_, Some(now)) if may_be_filled(entry, input, &now) => {
                "is empty, and has another mode or other links"
            }
            _ if holds(state, path, now, hashes) => return None,
            (InputState::Absent, _) => "exists now",
            (_, None) => "is gone",
            (InputState::Listing { .. } | InputState::Matches { .. }, _) => "holds other names",
            _ => "changed",
        };
        Some(Miss::Input(name.clone(), change))
    };
    // Files that another thread is hashing are checked last, so that the first jobs of a build share the hashing of the
    // compiler and its libraries.
    let mut postponed = Vec::new();
    // A `--run` or `.CACHE` job has no other jobs beside it, so a second thread helps with large files.
    let is_postponed = |path: &[u8], now: &Status| {
        hashes.is_in_hand(path, now) || (job.is_vouched() && now.size > Hashes::LARGE)
    };
    let is_compared = |it: &&Input| matches!(it.state, InputState::Compared { .. });
    let found = entry.inputs.iter().filter(|it| !is_compared(it)).find_map(|input| {
        let path = project.path(&input.path);
        match Status::on_sound_way(&path) {
            Ok(Some(now)) if is_postponed(&path, &now) => postponed.push((input, path, now)),
            Ok(now) => return compare(input, &path, now),
            // A parent of the path is not a folder. If the entry records that parent, the stored run found the same.
            Err(_) if entry.inputs.iter().any(|it| is_in_way(it, input)) => {
                return compare(input, &path, None);
            }
            Err(_) => return Some(Miss::Input(input.path.clone(), "lies below no folder")),
        }
        None
    });
    let in_postponed = || {
        let (next, more) = (AtomicUsize::new(0), job.is_vouched() && postponed.len() > 1);
        let work = || {
            let mut own =
                std::iter::from_fn(|| postponed.get(next.fetch_add(1, Ordering::Relaxed)));
            own.find_map(|(input, path, now)| compare(input, path, Some(*now)))
        };
        signals::on_threads(more.into(), work).into_iter().flatten().next()
    };
    found.or_else(in_postponed).or_else(|| other_order(&entry.inputs, project))
}

fn is_in_way(Input { path, state }: &Input, of: &Input) -> bool {
    use InputState::*;
    matches!(
        state,
        Contents { .. } | File { .. } | Present { .. } | Link { .. } | Special | FileOrAbsent
    ) && of.path.strip_prefix(&path[..]).is_some_and(|it| it.starts_with(b"/"))
}

/// The first of the comparisons of times that would now come out the other way.
fn other_order(inputs: &[Input], project: Project) -> Option<Miss> {
    let time_of = |input: &Input| Some(Status::of(&project.path(&input.path))?.mtime);
    let (mut known, now) = (HashMap::default(), files::now());
    inputs.iter().find_map(|input| {
        let InputState::Compared { newer, not_newer } = &input.state else { return None };
        let own = time_of(input).filter(|&it| it <= now);
        let mut is_newer = |index: &u32| {
            let time = known.entry(*index).or_insert_with(|| time_of(inputs.get(*index as usize)?));
            Some(time.filter(|&it| it <= now)? > own?)
        };
        let expected =
            newer.iter().map(|it| (it, true)).chain(not_newer.iter().map(|it| (it, false)));
        let (other, _) = expected.into_iter().find(|it| is_newer(it.0) != Some(it.1))?;
        let other = inputs.get(*other as usize).map(|it| it.path.clone()).unwrap_or_default();
        Some(Miss::Order(input.path.clone(), other))
    })
}

fn changed_variables(
    fact: &Fact,
    entry: &CacheEntry,
    job: &CacheJob,
    setting: &Setting,
) -> Vec<BString> {
    if !matches!(fact, Fact::AllVariables | Fact::Variables(_)) {
        return Vec::new();
    }
    let (old, new) = (&entry.hints, &facts::hints([fact].into_iter(), job, setting));
    let lone = old.iter().chain(new).filter(|it| !old.contains(it) || !new.contains(it));
    BTreeSet::from_iter(lone.map(|it| it.0.clone())).into_iter().collect()
}

/// A recipe that writes in place changes a file under all its hard links, but a hit replaces only one name.
fn would_change_other_names(entry: &CacheEntry, input: &Input, now: &Status) -> bool {
    let may_be_in_place = |output: &Output| {
        output.path == input.path
            && !matches!(output.effect, Effect::File { writing: Writing::Afresh, .. })
            && !output.effect.only_dates()
    };
    now.kind == Kind::File
        && now.links > 1
        && input.state != InputState::FileOrAbsent
        && entry.outputs.iter().any(may_be_in_place)
}

/// An assembler or a linker replaces its output, but writes into one that is empty.
fn may_be_filled(entry: &CacheEntry, input: &Input, now: &Status) -> bool {
    let would_differ = |output: &Output| {
        output.path == input.path
            && matches!(output.effect, Effect::File { mode, .. } if mode.0 != now.mode || now.links > 1)
    };
    input.state == InputState::FileOrAbsent
        && now.size == 0
        && entry.outputs.iter().any(would_differ)
}

/// A recipe that replaces a file after reading it may give the new one its owner, as `sed -i` does.
fn may_pass_on_owner(entry: &CacheEntry, input: &Input, now: &Status) -> bool {
    let replaces = |output: &Output| {
        output.path == input.path
            && matches!(output.effect, Effect::File { writing: Writing::Afresh, .. })
    };
    static USER: LazyLock<u32> = LazyLock::new(|| rustix::process::geteuid().as_raw());
    now.owner != *USER
        && !input.path.starts_with(b"/")
        && matches!(input.state, InputState::Contents { .. })
        && entry.outputs.iter().any(replaces)
}

fn holds(state: &InputState, path: &[u8], now: Option<Status>, hashes: &Hashes) -> bool {
    let Some(now) = now else {
        return matches!(
            state,
            InputState::Absent
                | InputState::OverwrittenOrAbsent { .. }
                | InputState::FileOrAbsent
                | InputState::FolderOrAbsent
        );
    };
    let is = |kind: Kind, mode: &Mode| now.kind == kind && now.mode == mode.0;
    match state {
        InputState::Absent => false,
        InputState::Contents { mode, size, digest } => {
            is(Kind::File, mode) && now.size == *size && hashes.has_digest(path, &now, *digest)
        }
        InputState::File { mode, size } => is(Kind::File, mode) && now.size == *size,
        InputState::Present { mode, is_empty } => {
            is(Kind::File, mode) && (now.size == 0) == *is_empty
        }
        InputState::Compared { .. } => true,
        InputState::Folder { mode } => is(Kind::Folder, mode),
        InputState::Listing { mode, digest } => {
            is(Kind::Folder, mode) && Listing::of(path).is_some_and(|it| it.digest() == *digest)
        }
        InputState::Matches { mode, ends, digest } => {
            is(Kind::Folder, mode)
                && Listing::of(path).is_some_and(|it| it.narrowed(ends).digest() == *digest)
        }
        InputState::Link { target } => files::link_text(path).is_some_and(|it| it == *target),
        InputState::Special => now.kind == Kind::Other,
        InputState::Overwritten { mode } | InputState::OverwrittenOrAbsent { mode } => {
            is(Kind::File, mode)
        }
        InputState::FileOrAbsent => now.kind == Kind::File,
        InputState::FolderOrAbsent => now.kind == Kind::Folder,
    }
}
