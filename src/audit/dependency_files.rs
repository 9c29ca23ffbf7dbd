//! The prerequisites that the next run will get from files that this run's jobs have written.

use std::io::Read;

use bstr::ByteSlice;

use super::files::Files;
use super::record::{FileId, Node, Traits};
use crate::db::Database;
use crate::limits;
use crate::os::files::{read_if_regular, real_path};
use crate::syntax::decode;
use crate::syntax::dependencies::{Listing, listings};
use crate::syntax::lines::{Dialect, Lines};
use crate::text::path::{as_path, split_directory, split_suffix};
use crate::text::{HashMap, HashSet, is_among};
use crate::tools::generators;

type Paths = HashSet<Vec<u8>>;

/// `written` has the paths of all files that the jobs wrote, whether or not they are dependency files.
pub fn apply(written: &Paths, db: &Database, files: &mut Files, nodes: &mut [Node]) {
    if written.is_empty() {
        return;
    }
    let (mut by_file, mut by_last_part) = (HashMap::default(), HashMap::default());
    for id in db.targets.ids().filter(|id| nodes[id.index()].job.is_some()) {
        let peers = nodes[id.index()].peers.iter().map(|&it| nodes[it].file);
        for file in peers.chain([nodes[id.index()].file]) {
            by_file.entry(file).or_insert_with(Vec::new).push(id.index());
        }
        let last_part = split_directory(db.targets[id].name).1;
        by_last_part.entry(last_part).or_insert_with(Vec::new).push(id.index());
    }
    let makefiles = nodes.iter().filter(|it| it.is(Traits::MAKEFILE));
    let included: HashSet<_> = makefiles.map(|it| it.file).collect();
    let suffixes = open_includes(db, files, written);
    let mut resolved = HashMap::default();
    for path in written {
        let may_be_included = included.contains(&files.of_path(path))
            || suffixes.iter().any(|suffix| path.ends_with(suffix));
        let Some(text) = may_be_included.then(|| text_of(path)).flatten() else { continue };
        for Listing { targets, prerequisites, .. } in listings(&text).filter(|it| it.is_rule) {
            let mut owners = Vec::new();
            for name in targets {
                let last_part = name.rsplit(|it| b"/)}".contains(it)).next().unwrap_or_default();
                let found = match name.contains(&b'$') {
                    true => by_last_part.get(last_part),
                    false => by_file.get(&files.of_name(&name)),
                };
                owners.extend(found.into_iter().flatten().copied());
            }
            for &owner in &owners {
                for name in &prerequisites {
                    let node: &mut Node = &mut nodes[owner];
                    if name.contains(&b'$') {
                        node.traits |= Traits::LISTED_BY_VARIABLE;
                    }
                    let ids =
                        resolved.entry_ref(&name[..]).or_insert_with(|| both_ends(name, files));
                    node.listed.extend_from_slice(ids);
                }
            }
        }
    }
}

/// The file of this name, and the one that it leads to if it is a link.
fn both_ends(name: &[u8], files: &mut Files) -> Vec<FileId> {
    let path = files.path_of_name(name);
    if files.is_of_system(&path) {
        return Vec::new();
    }
    let end = as_path(&path).is_symlink().then(|| real_path(&path)).flatten();
    [path].iter().chain(&end).map(|it| files.of_path(it)).collect()
}

/// The suffixes of the files that an `include` did not name in this run but might in the next, as with
/// `$(wildcard *.d)`. The line may be in a conditional that was skipped, so this reads the text.
fn open_includes(db: &Database, files: &mut Files, written: &Paths) -> HashSet<Vec<u8>> {
    // An `include` that named a missing file does not depend on which files exist, so it is skipped.
    let absent = db.makefiles.iter().filter(|it| it.error.is_some());
    let absent = absent.filter(|it| !db.targets[it.target].name.contains(&b'*'));
    let closed: HashSet<_> =
        absent.filter_map(|it| it.requested_at).map(|it| (it.file.name(), it.line)).collect();
    let mut suffixes = HashSet::default();
    for name in db.makefiles.iter().map(|it| db.targets[it.target].name) {
        if generators::collects_dependencies(name) {
            suffixes.insert(b".d".to_vec());
        }
        let path = files.path_of_name(name);
        let Some(text) = text_of(&path).filter(|_| !written.contains(&path)) else { continue };
        if !text.contains_str("include") {
            continue;
        }
        for line in Lines::new(&text) {
            let (number, line) = (line.offset as u32 + 1, line.joined(Dialect::Gnu));
            let names = included_by(&line).filter(|_| !closed.contains(&(name, number)));
            suffixes.extend(names.and_then(possible_suffix));
        }
    }
    suffixes
}

fn included_by(line: &[u8]) -> Option<&[u8]> {
    let line = line.split(|&byte| byte == b'#').next()?;
    let directive = line.split_once_str("$(eval").map_or(line, |it| it.1).trim_ascii_start();
    let (word, names) = directive.split_at(directive.iter().position(u8::is_ascii_whitespace)?);
    is_among("include -include sinclude", word).then_some(names.trim_ascii())
}

/// An empty suffix stands for any name.
fn possible_suffix(names: &[u8]) -> Option<Vec<u8>> {
    let last = names.rsplit(u8::is_ascii_whitespace).next()?;
    let suffix = split_suffix(last).1;
    let is_plain = suffix.len() > 1 && suffix[1..].iter().all(u8::is_ascii_alphanumeric);
    let is_one_word = last.len() == names.len();
    Some(if is_plain && is_one_word { suffix.to_vec() } else { Vec::new() })
}

/// `None` for a file that is not text.
fn text_of(path: &[u8]) -> Option<Vec<u8>> {
    let mut start = Vec::new();
    as_path(path).is_file().then_some(())?;
    std::fs::File::open(as_path(path)).ok()?.take(256).read_to_end(&mut start).ok()?;
    let is_text = !start.contains(&0) && !start.starts_with(b"!<");
    Some(decode(is_text.then(|| read_if_regular(path, limits::MAKEFILE_SIZE))??.bytes).text)
}
