//! What kind of file system holds a file.

/// Whether the file system is of a kind that has no names but those that it lists. One that mounts
/// on demand has, as may any that a server or another program provides.
pub fn hides_nothing(directory: &[u8]) -> bool {
    #[cfg(target_os = "linux")]
    {
        const PLAIN: [u32; 5] = [
            libc::BTRFS_SUPER_MAGIC as u32,
            libc::EXT4_SUPER_MAGIC as u32,
            libc::OVERLAYFS_SUPER_MAGIC as u32,
            libc::TMPFS_MAGIC as u32,
            libc::XFS_SUPER_MAGIC as u32,
        ];
        let path: &[u8] = if directory.is_empty() { b"." } else { directory };
        rustix::fs::statfs(path).is_ok_and(|it| PLAIN.contains(&(it.f_type as u32)))
    }
    #[cfg(not(target_os = "linux"))]
    {
        let _ = directory;
        false
    }
}

/// Whether the kernel sees every change to a folder, and so can tell of it. With NFS, 9p or FUSE it
/// sees only those that are made from here.
pub fn tells_of_changes(directory: &[u8]) -> bool {
    #[cfg(target_os = "linux")]
    {
        /// ZFS, F2FS, bcachefs, FAT, exFAT, NTFS, eCryptfs, and some that never change or are the kernel's.
        const LOCAL: [u32; 12] = [
            0x2fc1_2fc1,
            0xf2f5_2010,
            0xca45_1a4e,
            0x4d44,
            0x2011_bab0,
            0x7366_746e,
            0xf15f,
            0x7371_7368,
            0xe0f5_e1e2,
            0x8584_58f6,
            0x9fa0,
            0x6265_6572,
        ];
        hides_nothing(directory)
            || rustix::fs::statfs(directory).is_ok_and(|it| LOCAL.contains(&(it.f_type as u32)))
    }
    #[cfg(not(target_os = "linux"))]
    {
        let _ = directory;
        true
    }
}

/// A number that Linux gives to only one mount until the machine restarts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MountId(pub u64);

/// The mount that holds a file. `None` before Linux 6.8, and where a server or another program
/// provides the files, since those could change behind the kernel's back.
pub fn local_mount(path: &[u8]) -> Option<MountId> {
    #[cfg(target_os = "linux")]
    {
        use rustix::fs::{AtFlags, CWD, StatxFlags, statx};
        /// `STATX_MNT_ID_UNIQUE`, for which rustix has no name.
        const UNIQUE_MOUNT: StatxFlags = StatxFlags::from_bits_retain(0x4000);
        let found = statx(CWD, path, AtFlags::empty(), UNIQUE_MOUNT).ok()?;
        let is_unique = found.stx_mask & UNIQUE_MOUNT.bits() != 0;
        (is_unique && hides_nothing(path)).then_some(MountId(found.stx_mnt_id))
    }
    #[cfg(not(target_os = "linux"))]
    {
        let _ = path;
        None
    }
}
