//! Who has a file open for writing, as Linux shows that in `/proc`. Elsewhere nobody seems to.

use std::os::unix::fs::{MetadataExt, PermissionsExt};

use super::process_table::Process;
use super::status::Status;

#[cfg(all(target_os = "linux", any(target_arch = "x86_64", target_arch = "aarch64")))]
pub fn exists(thread: i32) -> bool {
    std::path::Path::new(&format!("/proc/{thread}/fd")).exists()
}

pub fn is_writing(thread: i32, file: Status) -> bool {
    const OWNER_MAY_WRITE: u32 = 0o200;
    let mut descriptors =
        std::fs::read_dir(format!("/proc/{thread}/fd")).into_iter().flatten().flatten();
    descriptors.any(|link| {
        // The mode of the link says what the descriptor is open for.
        link.metadata().is_ok_and(|it| it.permissions().mode() & OWNER_MAY_WRITE != 0)
            && link
                .path()
                .metadata()
                .is_ok_and(|it| (it.dev(), it.ino()) == (file.device, file.inode))
    })
}

/// The processes that write on behalf of this make: itself, those of its pipeline such as `tee`, and
/// those that its recipes have left running.
pub fn own_group() -> Vec<i32> {
    let Some(own) = Process::own() else { return Vec::new() };
    own.since().filter(|it| it.group == own.group).map(|it| it.id as i32).collect()
}
