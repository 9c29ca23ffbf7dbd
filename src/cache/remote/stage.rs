//! Laying a job's files out on a worker.
//!
//! The project gets its true path if namespaces are allowed, or if the worker's sandbox gives the job a root of its
//! own. Otherwise it gets another path, and the result counts only if it does not depend on the path.

use std::fs::{self, Permissions};
use std::io;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::{Path, PathBuf};

use bstr::{BString, ByteSlice};
use filetime::FileTime;
use tempfile::TempDir;

use super::order::{Holding, Item, Order};
use crate::cache::disk::Project;
use crate::cache::format::ObjectId;
use crate::os::files::{self, Mtime};
use crate::os::namespace::PrivateRoot;
use crate::os::temporary;
use crate::text::path::as_path;

/// To be called in the folder with the order's files. It may change the paths in the order, and then
/// gives a folder that must last as long as the job.
pub fn set_up(order: &mut Order) -> io::Result<Option<TempDir>> {
    let (here, top) = (std::env::current_dir()?, Path::new("/"));
    if let Ok(root) = PrivateRoot::new(here.join("rmake-root"), order.task.user, &order.task.host) {
        return set_up_in(root, order).map(|()| None);
    }
    let project = as_path(&order.task.project);
    let is_empty = || project.read_dir().is_ok_and(|mut it| it.next().is_none());
    if here == top && fs::create_dir_all(project).is_ok() && is_empty() {
        let outside =
            order.items.extract_if(.., |it| !Project(&order.task.project).holds(&it.path));
        let outside = Vec::from_iter(outside);
        // What the sandbox has mounted stays as it is.
        outside.iter().filter(|it| !is_there(it)).for_each(|it| _ = lay_out(top, &[it]));
        lay_out(top, &Vec::from_iter(&order.items))?;
        order.items.extend(outside);
        return Ok(None);
    }
    // The server's own folder may be on a file system that keeps no modes.
    let folder = temporary::new_directory()?;
    relocate(order, folder.path().join("project").as_os_str().as_encoded_bytes());
    lay_out(top, &Vec::from_iter(&order.items)).map(|()| Some(folder))
}

fn set_up_in(root: PrivateRoot, Order { task, items }: &Order) -> io::Result<()> {
    let (job, project) = (task.job(), Project(&task.project));
    let scratch = job.environment.get(b"TMPDIR").filter(|it| it.starts_with(b"/"));
    let closed = Vec::from_iter([project.0, b"/tmp"].into_iter().chain(scratch).map(as_path));
    let lacking = items.iter().filter(|it| !project.holds(&it.path) && !is_there(it));
    let own = Vec::from_iter(lacking.map(|it| as_path(&it.path)).chain(closed.iter().copied()));
    let is_laid_out = |it: &&Item| {
        project.holds(&it.path) || own.iter().any(|own| own.starts_with(as_path(&it.path)))
    };
    lay_out(&root.0, &Vec::from_iter(items.iter().filter(is_laid_out)))?;
    root.enter(&closed)
}

/// Whether the worker already has this item, with the same contents and mode.
fn is_there(Item { path, holding, mode, .. }: &Item) -> bool {
    let own = as_path(path).symlink_metadata();
    let has_mode = || {
        own.as_ref().is_ok_and(|it| !it.is_symlink() && it.permissions().mode() & 0o7777 == *mode)
    };
    match holding {
        Holding::File(id) => {
            has_mode() && fs::read(as_path(path)).is_ok_and(|it| ObjectId::of(&it) == *id)
        }
        Holding::Folder => has_mode() && files::is_directory(path),
        Holding::Link(text) => files::link_text(path).is_some_and(|it| it == *text),
        Holding::Blank(_) => false,
    }
}

fn relocate(Order { task, items }: &mut Order, new: &[u8]) {
    let old = task.project.clone();
    items.retain(|it| Project(&old).holds(&it.path));
    let texts =
        task.commands.iter_mut().flatten().chain(&mut task.environment).chain(&mut task.names);
    let paths =
        items.iter_mut().map(|it| &mut it.path).chain([&mut task.project, &mut task.directory]);
    texts.for_each(|it| *it = it.replace(&old, new).into());
    paths.for_each(|it| *it = BString::from([new, &it[old.len()..]].concat()));
}

/// Each file is copied, since what the server has staged may be a link into its own store.
fn lay_out(root: &Path, items: &[&Item]) -> io::Result<()> {
    let place = |item: &Item| -> PathBuf { root.join(as_path(&item.path[1..])) };
    for item in items {
        match &item.holding {
            Holding::File(id) => fs::copy(id.digest.to_string(), place(item)).map(drop),
            Holding::Blank(size) => fs::File::create(place(item)).and_then(|it| it.set_len(*size)),
            Holding::Folder => fs::create_dir_all(place(item)),
            Holding::Link(text) => symlink(as_path(text), place(item)),
        }?;
    }
    for item in items.iter().rev() {
        let (seconds, rest) =
            (item.mtime.div_euclid(Mtime::SECOND), item.mtime.rem_euclid(Mtime::SECOND));
        let time = FileTime::from_unix_time(seconds, rest as u32);
        filetime::set_symlink_file_times(place(item), time, time)?;
        if !matches!(item.holding, Holding::Link(_)) {
            fs::set_permissions(place(item), Permissions::from_mode(item.mode))?;
        }
    }
    Ok(())
}
