//! Running a program in a view of the disk in which one folder is also at another path.

#[cfg(target_os = "linux")]
mod ids;
#[cfg(target_os = "linux")]
mod linux;
mod mount_point;
pub mod past_paths;

#[cfg(target_os = "linux")]
pub use linux::spawn;
pub use mount_point::{MountPoint, Provision};

#[cfg(not(target_os = "linux"))]
pub fn spawn(
    _: std::process::Command,
    _: &[u8],
    _: &MountPoint,
    _: &[u8],
) -> std::io::Result<super::process::Pid> {
    Err(std::io::Error::other("this system has no mount namespaces"))
}
