//! Which folder is the project: the one that `--project` names, or the checkout around make.

use std::io;
use std::os::unix::ffi::OsStringExt;
use std::path::Path;

use super::engine::refuse;
use crate::error::Result;
use crate::eval::Evaluator;
use crate::os::{checkout, describe, system};
use crate::text::path::as_path;
use crate::text::show;
use crate::tools::version_control::is_submodule;

/// Gives the folder of `--project` its real path, which also holds for sub-makes. To be called once
/// make is in its directory.
pub(super) fn resolve_project(eval: &mut Evaluator) -> Result {
    let Some(given) = eval.options.extensions.project.take() else { return Ok(()) };
    let real = real_folder(as_path(&given)).map_err(|error| {
        let problem = format!("'--project' cannot use '{}': {}", show(&given), describe(&error));
        refuse(eval, &problem, &[])
    })?;
    eval.options.extensions.project = Some(real);
    Ok(())
}

/// The absolute path, without links, of the project of a make that works in `directory`.
pub(super) fn project(eval: &Evaluator, directory: &[u8]) -> Vec<u8> {
    let extensions = &eval.options.extensions;
    let known = extensions.moved().map(|change| &change.to).or(extensions.project.as_ref());
    known.cloned().unwrap_or_else(|| default_project(directory))
}

pub(super) fn default_project(directory: &[u8]) -> Vec<u8> {
    let checkout = checkout_around(as_path(directory));
    checkout.map_or(directory, |it| it.as_os_str().as_encoded_bytes()).to_vec()
}

pub(super) fn real_folder(name: &Path) -> io::Result<Vec<u8>> {
    let real = name.canonicalize()?;
    if !real.is_dir() {
        return Err(rustix::io::Errno::NOTDIR.into());
    }
    Ok(real.into_os_string().into_vec())
}

/// A submodule is part of the checkout around it, which has its history and often its outputs.
fn checkout_around(directory: &Path) -> Option<&Path> {
    let checkouts = directory.ancestors().filter(|it| checkout::is_top(it));
    let mut found = None;
    for checkout in checkouts.take_while(|it| !system::is_for_many_projects(it)) {
        found = Some(checkout);
        let mark = checkout.join(".git");
        if !(mark.is_file() && std::fs::read(mark).is_ok_and(|text| is_submodule(&text))) {
            break;
        }
    }
    found
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_project_is_the_nearest_checkout_that_is_no_submodule() {
        let scratch = tempfile::tempdir().unwrap();
        let at = |name| scratch.path().join(name);
        for folder in ["top/.git", "top/src", "top/module/src", "top/tree", "top/clone/.hg"] {
            std::fs::create_dir_all(at(folder)).unwrap();
        }
        std::fs::write(at("top/module/.git"), "gitdir: ../.git/modules/module\n").unwrap();
        std::fs::write(at("top/tree/.git"), "gitdir: /modules/.git/worktrees/tree\n").unwrap();
        for (directory, top) in [
            ("top/src", "top"),
            ("top/module/src", "top"),
            ("top/tree", "top/tree"),
            ("top/clone", "top/clone"),
        ] {
            assert_eq!(checkout_around(&at(directory)), Some(at(top).as_path()));
        }
    }
}
