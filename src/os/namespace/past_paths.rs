//! The paths at which a project has been mounted, kept in an extended attribute of its folder.
//!
//! A file would make the tree differ from GNU Make's. The note proves nothing by itself, since it
//! outlasts `make clean`: it only says which paths to look for.

use std::path::Path;

#[cfg(target_os = "linux")]
const NAME: &str = "user.rmake.fixed-paths";

pub fn of(project: &Path) -> Vec<Vec<u8>> {
    cfg_select! {
        target_os = "linux" => {
            let mut text = [0; 4096];
            let length = rustix::fs::getxattr(project, NAME, &mut text).unwrap_or(0);
            let paths = text[..length].split(|&byte| byte == b':');
            paths.filter(|it| it.len() > 1 && it.starts_with(b"/")).map(Vec::from).collect()
        }
        _ => Some(project).and(None).unwrap_or_default(),
    }
}

/// Does nothing where the file system has no such attributes.
pub fn add(project: &Path, path: &[u8]) {
    const MOST: usize = 8;
    let mut paths = of(project);
    if !paths.iter().any(|it| it == path) {
        paths.insert(0, path.into());
        paths.truncate(MOST);
        #[cfg(target_os = "linux")]
        let _ = rustix::fs::setxattr(
            project,
            NAME,
            &paths.join(&b':'),
            rustix::fs::XattrFlags::empty(),
        );
    }
}
