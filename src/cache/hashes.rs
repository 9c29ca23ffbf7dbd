//! The digests of files, each worked out once for a whole build.
//!
//! All makes of the build share a table in a file. A row has a checksum, so it needs no lock: one
//! that two makes have written at once is only not found.

use std::fs::File;
use std::io::Read;
use std::os::unix::fs::FileExt;
use std::sync::Mutex;

use rustix::fs::{Mode, OFlags};
use xxhash_rust::xxh3::xxh3_128;

use super::digest::{Digest, Digester};
use crate::os::files;
use crate::os::tracer::{Kind, Status};
use crate::text::HashMap;

/// A digest, and a checksum of that together with the file's fingerprint.
const ROW: usize = 48;
const ROWS_IN_BUCKET: usize = 8;
const BUCKET: usize = 512;
const BUCKETS: u128 = 1 << 13;

/// Changes whenever a file is written or replaced, unless that happens within one tick.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Fingerprint(u128);

impl Fingerprint {
    fn of(status: &Status) -> Self {
        let Status { size, mtime, ctime, device, inode, .. } = *status;
        let fields = [size, mtime as u64, ctime as u64, device, inode];
        Self(xxh3_128(fields.map(u64::to_le_bytes).as_flattened()))
    }

    fn row(self, digest: Digest) -> [u8; ROW] {
        let mut row = [0; ROW];
        row[..32].copy_from_slice(&digest.0);
        row[32..].copy_from_slice(&self.0.to_le_bytes());
        let checksum = xxh3_128(&row);
        row[32..].copy_from_slice(&checksum.to_le_bytes());
        row
    }
}

/// How far a file's time may lag behind the clock, to judge by the precision of that time.
pub fn tick(time: i128) -> i128 {
    const MILLISECOND: i128 = 1_000_000;
    if time % (10 * MILLISECOND) == 0 { 2_100 * MILLISECOND } else { 12 * MILLISECOND }
}

/// Whether a file could change at time `now` and keep its times.
pub fn is_fresh(status: &Status, now: i64) -> bool {
    status.ctime + tick(status.ctime) > now.into()
}

/// Whether it is the same file and was not written. A new hard link to it makes no difference.
pub fn is_unwritten(before: &Status, now: &Status) -> bool {
    *before == Status { ctime: before.ctime, links: before.links, ..*now }
}

/// Opens a file for reading, whatever may have taken its place.
pub fn open(path: &[u8]) -> Option<File> {
    let flags = OFlags::RDONLY | OFlags::CLOEXEC | OFlags::NONBLOCK | OFlags::NOFOLLOW;
    let file = File::from(rustix::fs::open(path, flags, Mode::empty()).ok()?);
    file.metadata().ok()?.is_file().then_some(file)
}

/// The contents of a file, if it still has this status afterwards.
pub fn read(path: &[u8], status: &Status) -> Option<Vec<u8>> {
    let mut contents = Vec::with_capacity(status.size as usize);
    open(path)?.take(status.size).read_to_end(&mut contents).ok()?;
    Status::of(path).is_some_and(|now| is_unwritten(status, &now)).then_some(contents)
}

pub struct Hashes {
    known: Mutex<HashMap<Fingerprint, Digest>>,
    table: File,
}

impl Hashes {
    pub fn new(table: File) -> Self {
        Self { known: Mutex::default(), table }
    }

    /// `None` if the file cannot be read, or no longer has this status.
    pub fn digest(&self, path: &[u8], status: &Status) -> Option<Digest> {
        let fingerprint = Fingerprint::of(status);
        let known = || self.known.lock().expect("no thread panics");
        if let Some(digest) = known().get(&fingerprint) {
            return Some(*digest);
        }
        let mut bucket = [0; ROW * ROWS_IN_BUCKET];
        let start = (fingerprint.0 % BUCKETS) as u64 * BUCKET as u64;
        let _ = self.table.read_at(&mut bucket, start);
        let rows = bucket.as_chunks::<ROW>().0;
        let used = rows.iter().take_while(|row| **row != [0; ROW]).count();
        let found = rows[..used].iter().find_map(|row| {
            Some(Digest(*row.first_chunk()?)).filter(|it| fingerprint.row(*it) == *row)
        });
        let digest = match found {
            Some(digest) => digest,
            None if is_fresh(status, files::now()) => return hash(path, status),
            None => {
                let digest = hash(path, status)?;
                let row = if used < ROWS_IN_BUCKET { used } else { fastrand::usize(..used) };
                if files::check_size_limit(start + BUCKET as u64).is_ok() {
                    let place = start + (row * ROW) as u64;
                    let _ = self.table.write_at(&fingerprint.row(digest), place);
                }
                digest
            }
        };
        known().insert(fingerprint, digest);
        Some(digest)
    }
}

fn hash(path: &[u8], status: &Status) -> Option<Digest> {
    const PIECE: u64 = 96 << 10;
    let mut file = open(path).filter(|_| status.kind == Kind::File)?;
    let (mut digester, mut left) = (Digester::default(), status.size);
    let mut buffer = vec![0; left.min(PIECE) as usize];
    while left > 0 {
        let piece = &mut buffer[..left.min(PIECE) as usize];
        file.read_exact(piece).ok()?;
        digester.extend(piece);
        left -= piece.len() as u64;
    }
    Status::of(path).is_some_and(|now| is_unwritten(status, &now)).then(|| digester.finish())
}
