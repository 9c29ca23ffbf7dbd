//! Whether the entry that a worker has made is what a run here would have given.

use std::os::unix::fs::MetadataExt;

use super::order::Task;
use super::probes::Probe;
use super::stay::Stay;
use crate::cache::disk::Project;
use crate::cache::format::{CacheEntry, CacheJob, Digest, Fact, Input, InputState};
use crate::cache::hit::{Miss, Stores, check};
use crate::cache::store::GrpcError;
use crate::os::files;
use crate::os::status::{Kind, Status};
use crate::text::path::as_path;
use crate::text::{HashSet, show};
use crate::tools::is_of_system;

/// Checks a worker's entry against this machine, for the job as it was sent: without credentials, input or a terminal.
pub fn judge(
    (stored, probes): (&[u8], &[Probe]),
    task: &Task,
    (job, key): (&CacheJob, Digest),
    stores: &Stores,
) -> Result<CacheEntry, Stay> {
    let entry = CacheEntry::parse(stored).filter(|it| it.printed.len() == task.commands.len());
    let mut entry = entry.filter(|it| it.key == key).ok_or(GrpcError::Damage)?;
    let input = Vec::from_iter(entry.facts.extract_if(.., |it| it.0 == Fact::WaitingInput));
    let miss = match entry.needs_serial_build && job.is_parallel {
        true => Some(Miss::Serial),
        false => check::difference(&entry, &task.job(), &stores.setting, &stores.hashes),
    };
    entry.facts.extend(input);
    match miss {
        None => {
            check_owners(&entry, task)?;
            check_probes(probes, task)?;
            add_unopened(entry, stores)
        }
        Some(Miss::Input(path, _)) if path.starts_with(b"/") => Err(unlike_file(&path, "differs")),
        Some(miss)
            if miss.word() == "tool" || matches!(miss, Miss::Fact(Fact::Architecture, _)) =>
        {
            Err(Stay::OtherTools(harmless(&miss.to_string())))
        }
        Some(miss) => Err(Stay::Unlike(harmless(&miss.to_string()))),
    }
}

fn check_probes(probes: &[Probe], task: &Task) -> Result<(), Stay> {
    let objection = |it: &Probe| {
        let how = it.difference(Project(&task.project))?;
        Some(Stay::Unlike(harmless(&format!("'{}' {how}", show(&it.name)))))
    };
    probes.iter().find_map(objection).map_or(Ok(()), Err)
}

/// On a worker each file belongs to the user, and has no other hard links, no holes and no attributes. If an input
/// differs from that here, a program without a profile may give another result.
fn check_owners(entry: &CacheEntry, task: &Task) -> Result<(), Stay> {
    let is_unusual = |input: &&Input| {
        let path = Project(&task.project).path(&input.path);
        as_path(&path).symlink_metadata().is_ok_and(|it| {
            (it.uid(), it.gid()) != task.user
                || (it.is_file() && (it.nlink() > 1 || files::has_holes_or_attributes(&path, &it)))
        })
    };
    let mut inputs = entry.inputs.iter().filter(|it| !it.path.starts_with(b"/"));
    match entry.has(&Fact::User).then(|| inputs.find(is_unusual)).flatten() {
        Some(input) => Err(Stay::Unlike(format!(
            "'{}' has another owner, or links, holes or attributes",
            show(&input.path)
        ))),
        None => Ok(()),
    }
}

/// Adds the contents of the files that the job only looked at. The worker was sent just their times, and for a later
/// hit the contents have to stand for those.
fn add_unopened(mut entry: CacheEntry, stores: &Stores) -> Result<CacheEntry, Stay> {
    let known = entry.inputs.iter().filter(|it| matches!(it.state, InputState::Contents { .. }));
    let (mut known, mut more) = (HashSet::from_iter(known.map(|it| &it.path)), Vec::new());
    for Input { path: name, state } in entry.inputs.iter().filter(|it| !it.path.starts_with(b"/")) {
        if let InputState::File { mode, size } = *state
            && known.insert(name)
        {
            let path = Project(&stores.setting.project).path(name);
            let digest = Status::of(&path).and_then(|it| stores.hashes.digest(&path, &it));
            let digest = digest.ok_or_else(|| unlike_file(name, "cannot be read"))?;
            more.push(Input {
                path: name.clone(),
                state: InputState::Contents { mode, size, digest },
            });
        }
    }
    drop(known);
    entry.inputs.extend(more);
    Ok(entry)
}

/// A user's own files, such as `~/.gitconfig`, are no fault of the farm.
pub fn unlike_file(path: &[u8], how: &str) -> Stay {
    let is_program =
        || Status::behind(path).is_some_and(|it| it.kind == Kind::File && it.mode & 0o111 != 0);
    let is_tool = is_of_system(path)
        || path.starts_with(b"/opt/")
        || (path.starts_with(b"/") && is_program());
    let text = harmless(&format!("'{}' {how}", show(path)));
    match () {
        _ if is_tool => Stay::OtherTools(text),
        _ if path.starts_with(b"/") => {
            Stay::Unlike(text + " (only the files in --project are sent)")
        }
        _ => Stay::Unlike(text),
    }
}

/// Removes control characters and limits the length, since a worker's text is shown on a terminal.
pub fn harmless(text: &str) -> String {
    text.chars().filter(|it| !it.is_control()).take(300).collect()
}
