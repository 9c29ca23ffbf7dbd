//! A file in which makes leave each other the digests of files.
//!
//! Each row has a checksum, so no lock is needed. A row that is damaged, or that two makes have written at once, is
//! simply not found.

use std::fs::File;
use std::os::unix::fs::FileExt;

use xxhash_rust::xxh3::{xxh3_128, xxh3_128_with_seed};

use crate::cache::format::{Digest, Method};
use crate::os::files;
use crate::os::mounts::MountId;
use crate::os::observe::machine;
use crate::os::status::Status;

/// A digest, and a checksum of that together with the file's fingerprint.
const ROW: usize = 48;
const ROWS_IN_BUCKET: usize = 10;
const BUCKET: u64 = 512;

/// The fingerprint of a status, told apart from those on other devices and for other methods.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Fingerprint(u128);

impl Fingerprint {
    pub fn of(status: &Status, method: Method) -> Self {
        Self(xxh3_128_with_seed(&status.fingerprint(), status.device) ^ method as u128)
    }

    /// A fingerprint that differs for a file on another mount, however alike the two files are.
    pub fn on(self, mount: MountId) -> Self {
        Self(xxh3_128_with_seed(&self.0.to_le_bytes(), mount.0))
    }
}

pub struct Table {
    file: File,
    buckets: u32,
    /// Rows that were written with another salt are not found.
    salt: u128,
}

impl Table {
    pub fn for_build(file: File) -> Self {
        Self { file, buckets: 1 << 13, salt: 0 }
    }

    /// A table whose rows hold until the machine restarts. A fingerprint means nothing on another machine, and a store
    /// may be copied to one.
    pub fn until_reboot(file: File) -> Option<Self> {
        Some(Self { file, buckets: 24, salt: xxh3_128(&machine::boot_id()?) })
    }

    fn row(&self, fingerprint: Fingerprint, digest: Digest) -> [u8; ROW] {
        let mut row = [0; ROW];
        row[..32].copy_from_slice(&digest.0);
        row[32..].copy_from_slice(&(fingerprint.0 ^ self.salt).to_le_bytes());
        let checksum = xxh3_128(&row);
        row[32..].copy_from_slice(&checksum.to_le_bytes());
        row
    }

    pub fn get_or_add(
        &self,
        fingerprint: Fingerprint,
        work_out: impl FnOnce() -> Option<Digest>,
    ) -> Option<Digest> {
        let mut bucket = [0; ROW * ROWS_IN_BUCKET];
        let start = (fingerprint.0 % u128::from(self.buckets)) as u64 * BUCKET;
        let _ = self.file.read_at(&mut bucket, start);
        let rows = bucket.as_chunks::<ROW>().0;
        let used = rows.iter().take_while(|row| **row != [0; ROW]).count();
        let found = rows[..used].iter().find_map(|row| {
            Some(Digest(*row.first_chunk()?)).filter(|it| self.row(fingerprint, *it) == *row)
        });
        found.or_else(|| {
            let digest = work_out()?;
            let row = if used < ROWS_IN_BUCKET { used } else { fastrand::usize(..used) };
            if files::check_size_limit(start + BUCKET).is_ok() {
                let _ =
                    self.file.write_at(&self.row(fingerprint, digest), start + (row * ROW) as u64);
            }
            Some(digest)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::os::mounts::local_mount;

    #[test]
    fn the_digest_of_a_tool_counts_only_on_its_own_mount() {
        let table = Table::for_build(tempfile::tempfile().unwrap());
        let on =
            |mount| Fingerprint::of(&Status::of(b"/").unwrap(), Method::Quick).on(MountId(mount));
        let (first, second, digest) = (on(1), on(2), Some(Digest([7; 32])));
        assert!(table.get_or_add(first, || digest) == digest);
        assert!(table.get_or_add(first, || None) == digest);
        assert!(table.get_or_add(second, || None).is_none());
        assert_eq!(local_mount(b"/proc/version"), None);
    }
}
