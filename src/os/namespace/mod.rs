//! Running a program in a view of the disk in which one folder is also at another path.

#[cfg(target_os = "linux")]
mod ids;
#[cfg(target_os = "linux")]
mod linux;
mod mount_point;
pub mod past_paths;
#[cfg(target_os = "linux")]
mod private_root;

use super::process_table::Process;
use super::{files, program};

#[cfg(target_os = "linux")]
pub use linux::spawn;
pub use mount_point::{MountPoint, Provision};
#[cfg(target_os = "linux")]
pub use private_root::PrivateRoot;

/// A process, no older than this one, that still finds `folder` at `path`.
pub fn process_left(folder: &[u8], path: &[u8]) -> Option<u32> {
    let (folder, own) = (files::identity(folder)?, Process::own()?);
    let root = |id: &u32| format!("/proc/{id}/root").into_bytes();
    let is_inside = |id: &u32| files::identity(&[&root(id), path].concat()) == Some(folder);
    // Another make may be building the same checkout, and is waiting for its processes.
    let is_awaited =
        |id: u32| is_inside(&id) || program::is_own(format!("/proc/{id}/exe").as_bytes());
    own.since().filter(|it| is_inside(&it.id) && !is_awaited(it.parent)).map(|it| it.id).min()
}

#[cfg(not(target_os = "linux"))]
pub fn spawn(
    _: std::process::Command,
    _: &[u8],
    _: &MountPoint,
    _: &[u8],
) -> std::io::Result<super::process::Pid> {
    Err(std::io::Error::other("this system has no mount namespaces"))
}
