//! Whether all that an entry depended on is the same now.

use std::sync::LazyLock;

use crate::cache::disk::{Hashes, Listing, Project};
use crate::cache::format::{
    CacheEntry, CacheJob, Digest, Effect, Fact, Input, InputState, Mode, Output, Writing,
};
use crate::os::observe::machine;
use crate::os::status::{Kind, Status};
use crate::os::{files, streams};
use crate::text::show;

/// The first thing that differs, in words.
pub fn difference(
    entry: &CacheEntry,
    job: &CacheJob,
    project: Project,
    hashes: &Hashes,
) -> Option<String> {
    let has_changed = |it: &&(Fact, Digest)| fact_digest(&it.0, entry.key, job, project) != it.1;
    if let Some((fact, _)) = entry.facts.iter().find(has_changed) {
        return Some(match fact {
            Fact::Variable(name) => format!("the variable {} changed", show(name)),
            Fact::VariablesFrom(start) => {
                format!("a variable that begins with '{}' changed", show(start))
            }
            Fact::Time(name) => {
                format!("'{}' has another time, which shows in the result", show(name))
            }
            Fact::Processor => "the processor is another".into(),
            Fact::Host => "the host or its kernel is another".into(),
            Fact::WaitingInput => "it may ask whether input is waiting".into(),
        });
    }
    let compare = |input: &Input, path: &[u8], now: Option<Status>| {
        let Input { path: name, state } = input;
        let change = match (state, now) {
            (_, Some(now)) if would_change_other_names(entry, input, &now) => {
                "has other hard links"
            }
            (_, Some(now)) if may_pass_on_owner(entry, input, &now) => "has another owner",
            _ if holds(state, path, now, hashes) => return None,
            (InputState::Absent, _) => "exists now",
            (_, None) => "is gone",
            (InputState::Listing { .. }, _) => "holds other names",
            _ => "changed",
        };
        Some(format!("'{}' {change}", show(name)))
    };
    // The first jobs of a build share out the hashing of the compiler and its libraries.
    let mut postponed = Vec::new();
    let found = entry.inputs.iter().find_map(|input| {
        let path = project.path(&input.path);
        match Status::of(&path) {
            Some(now) if hashes.is_in_hand(&now) => postponed.push((input, path, now)),
            now => return compare(input, &path, now),
        }
        None
    });
    found.or_else(|| {
        postponed.iter().find_map(|(input, path, now)| compare(input, path, Some(*now)))
    })
}

/// A recipe that writes in place changes a file under all its names, and a hit replaces only one.
fn would_change_other_names(entry: &CacheEntry, input: &Input, now: &Status) -> bool {
    let may_be_in_place = |output: &Output| {
        output.path == input.path
            && !matches!(output.effect, Effect::File { writing: Writing::Afresh, .. })
    };
    now.kind == Kind::File
        && now.links > 1
        && input.state != InputState::FileOrAbsent
        && entry.outputs.iter().any(may_be_in_place)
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
            is(Kind::File, mode) && now.size == *size && hashes.digest(path, &now) == Some(*digest)
        }
        InputState::File { mode, size } => is(Kind::File, mode) && now.size == *size,
        InputState::Folder { mode } => is(Kind::Folder, mode),
        InputState::Listing { mode, digest } => {
            is(Kind::Folder, mode) && Listing::of(path).is_some_and(|it| it.digest() == *digest)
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

/// The key goes into it, so that equal values cannot be recognised in different entries.
pub fn fact_digest(fact: &Fact, key: Digest, job: &CacheJob, project: Project) -> Digest {
    static PROCESSOR: LazyLock<Vec<u8>> = LazyLock::new(machine::processor);
    let value = match fact {
        Fact::Variable(name) => job.environment.lasting_value(name),
        Fact::VariablesFrom(start) => Some(job.environment.values_from(start)),
        // An archive also shows whether two of its members are one file.
        Fact::Time(name) => Status::of(&project.path(name))
            .map(|it| [it.mtime, it.links as i64].map(i64::to_le_bytes).concat()),
        Fact::WaitingInput => streams::has_waiting_input().then(Vec::new),
        Fact::Processor => Some(PROCESSOR.clone()),
        Fact::Host => {
            let names = rustix::system::uname();
            let names = [names.nodename(), names.release(), names.version()];
            Some(names.map(|it| it.to_bytes_with_nul()).concat())
        }
    };
    Digest::of_parts([&key.0[..]].into_iter().chain(value.as_deref()))
}
