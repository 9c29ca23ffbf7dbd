//! `-p`: the database as a makefile with comments. Other programs parse it, down to its blank lines.

mod json;
mod rules;
mod targets;
mod variables;

use std::fmt::{self, Write};

pub use json::Snapshot;
pub(super) use rules::describe_rule;

use crate::db::SearchPaths;
use crate::eval::Evaluator;
use crate::fs::{Disk, Mtime};
use crate::os::streams::Stream;
use crate::os::{files, system};
use crate::states::States;
use crate::text::{restore_bytes, show};

pub fn print_database(eval: &mut Evaluator, states: &States) {
    let mut text = String::new();
    // Writing to a string cannot fail.
    let _ = write_all(&mut text, eval, states);
    eval.console.write_directly(Stream::Out, &restore_bytes(&text));
}

fn write_all(out: &mut String, eval: &Evaluator, states: &States) -> fmt::Result {
    let Evaluator { db, disk, .. } = eval;
    let now = system::local_time(files::now() / Mtime::SECOND, c"%a %b %e %H:%M:%S %Y");
    writeln!(out, "\n# Make data base, printed on {now}")?;
    variables::write_globals(out, db)?;
    variables::write_pattern_specific(out, db)?;
    write_directories(out, disk)?;
    rules::write_all(out, db)?;
    targets::write_all(out, eval, states)?;
    write_search_paths(out, &db.search_paths)?;
    writeln!(out, "\n# Finished Make data base on {now}\n")
}

/// The directories whose listings make has read.
fn write_directories(out: &mut String, disk: &Disk) -> fmt::Result {
    writeln!(out, "# Directories\n")?;
    let (mut total, mut count) = (0, 0);
    for (name, size) in disk.listed_directories() {
        let name = name.strip_suffix(b"/").filter(|name| !name.is_empty()).unwrap_or(name);
        let name = if name.is_empty() { b"." } else { name };
        let Some((device, inode)) = files::identity(name) else { continue };
        let name = show(name);
        writeln!(out, "# {name} (device {device}, inode {inode}): {size} files.")?;
        (total, count) = (total + size, count + 1);
    }
    writeln!(out, "\n# {total} files in {count} directories.")
}

fn write_search_paths(out: &mut String, paths: &SearchPaths) -> fmt::Result {
    writeln!(out, "# VPATH Search Paths\n")?;
    for path in paths.selective() {
        let (pattern, directories) = (path.pattern.text(), path.directories.join(&b':'));
        writeln!(out, "vpath {} {}", show(pattern), show(&directories))?;
    }
    match paths.selective().len() {
        0 => writeln!(out, "# No 'vpath' search paths.")?,
        count => writeln!(out, "\n# {count} 'vpath' search paths.")?,
    }
    if paths.general().is_empty() {
        return writeln!(out, "\n# No general ('VPATH' variable) search path.");
    }
    let path = paths.general().join(&b':');
    writeln!(out, "\n# General ('VPATH' variable) search path:\n# {}", show(&path))
}
