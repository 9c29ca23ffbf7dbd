//! `--cache-verify`: comparing what a recipe has just done with what a hit would have done.

use super::run::is_changed;
use crate::cache::disk::{FileData, Project};
use crate::cache::format::{CacheEntry, Channel, Contents, Digest, Digester, Effect, Mode, Output};
use crate::cache::hit::Objects;
use crate::os::files;
use crate::os::observe::Trace;
use crate::os::observe::machine::is_virtual;
use crate::os::status::{Kind, Status};
use crate::os::streams::{Printed, Stream};
use crate::text::{HashSet, show};

/// Each thing that differs, in words.
pub fn differences(
    entry: &CacheEntry,
    objects: &Objects,
    project: Project,
    trace: &Trace,
    printed: &[Printed],
) -> Vec<String> {
    let unlike = entry.outputs.iter().filter(|it| !is_in_place(it, project));
    let mut names: Vec<_> = unlike.map(|it| it.path.clone()).collect();
    let known: HashSet<_> = entry.outputs.iter().map(|it| &it.path).collect();
    let changed = trace.files.iter().filter(|it| is_changed(it) && !is_virtual(&it.path));
    names.extend(changed.map(|it| project.name(&it.path)).filter(|it| !known.contains(it)));
    let mut found: Vec<_> = names.iter().map(|name| format!("'{}'", show(name))).collect();
    for (stream, name) in [(Stream::Out, "output"), (Stream::Err, "error")] {
        let now = printed.iter().flat_map(|it| &it.pieces).filter(|it| it.0 == stream);
        let then = entry.printed.iter().flatten().filter(|it| it.0 == Channel::from(stream));
        let then = then.map(|it| objects.bytes(&it.1).unwrap_or_default());
        if bstr::concat(now.map(|it| &it.1)) != bstr::concat(then) {
            found.push(format!("standard {name}"));
        }
    }
    found
}

fn is_in_place(Output { path, effect }: &Output, project: Project) -> bool {
    let path = project.path(path);
    let Some(now) = Status::of(&path) else { return *effect == Effect::Removed };
    match effect {
        Effect::File { mode, contents, .. } => now.mode == mode.0 && holds(&path, &now, contents),
        Effect::Folder { .. } | Effect::Touched => now.kind == Kind::Folder,
        Effect::Link { target } => files::link_text(&path).is_some_and(|it| it == *target),
        Effect::HardLink { original } => {
            Status::of(&project.path(original)).is_some_and(|it| it.inode == now.inode)
        }
        Effect::ModeSet { mode } => now.mode & Mode::PERMISSIONS == mode.0,
        Effect::Dated { .. } | Effect::DatedLike { .. } => true,
        Effect::Removed => false,
    }
}

fn holds(path: &[u8], now: &Status, contents: &Contents) -> bool {
    let Some(mut data) = FileData::open(path, now).filter(|_| now.size == contents.size()) else {
        return false;
    };
    let expected = match contents {
        Contents::Inline(bytes) => Digest::of(bytes),
        Contents::Object(id) | Contents::Sparse { data: id, .. } => id.digest,
    };
    let mut digester = Digester::default();
    // A file system may keep a little more than was written.
    data.extents =
        if let Contents::Sparse { extents, .. } = contents { Some(extents.clone()) } else { None };
    data.scan(|window| digester.extend(window.new_part())).is_some()
        && digester.finish() == expected
}
