//! The digests of files, each worked out once for a whole build.

use std::fs::File;
use std::sync::{Arc, Mutex, OnceLock};

use super::data::FileData;
use super::project::Project;
use super::table::{Fingerprint, Table};
use crate::cache::format::{Digest, Digester, Method};
use crate::cache::store::LocalStore;
use crate::os::status::Status;
use crate::os::tick::is_precise;
use crate::os::{files, mounts};
use crate::text::HashMap;
use crate::tools::is_of_system;

pub struct Hashes {
    /// A cell is empty while some thread works on it.
    known: Mutex<HashMap<Fingerprint, Arc<OnceLock<Option<Digest>>>>>,
    of_build: Table,
    /// For large files outside the project. Compilers and their libraries come to hundreds of
    /// megabytes, which would take most of the time of a small build.
    of_tools: OnceLock<Option<Table>>,
    store: Option<Arc<LocalStore>>,
    project: Vec<u8>,
}

impl Hashes {
    /// A file above this takes long to hash.
    pub const LARGE: u64 = 256 << 10;

    /// All makes of the build share `table`.
    pub fn new(table: File, store: Option<Arc<LocalStore>>, project: &[u8]) -> Self {
        let (known, of_tools) = Default::default();
        Self { known, of_build: Table::for_build(table), of_tools, store, project: project.into() }
    }

    /// Whether another thread is hashing this large file, so that asking for it now would mean a long wait.
    pub fn is_in_hand(&self, path: &[u8], status: &Status) -> bool {
        let known = || self.known.lock().expect("no thread panics");
        status.size > Self::LARGE
            && known()
                .get(&Fingerprint::of(status, self.method(path, status)))
                .is_some_and(|it| it.get().is_none())
    }

    /// `None` if the file cannot be read, or no longer has this status.
    pub fn digest(&self, path: &[u8], status: &Status) -> Option<Digest> {
        self.digest_by(self.method(path, status), path, status)
    }

    /// The digest by which a server knows the file.
    pub fn sha256(&self, path: &[u8], status: &Status) -> Option<Digest> {
        self.digest_by(Method::Sha256, path, status)
    }

    /// Whether the file has this digest. An older entry may have it by another method.
    pub fn has_digest(&self, path: &[u8], status: &Status, digest: Digest) -> bool {
        let method = digest.method();
        (method == Method::Sha256 || method == self.method(path, status))
            && self.digest_by(method, path, status) == Some(digest)
    }

    fn method(&self, path: &[u8], status: &Status) -> Method {
        let is_tool =
            status.size > Self::LARGE && is_of_system(path) && !Project(&self.project).holds(path);
        if is_tool { Method::Quick } else { Method::Sha256 }
    }

    fn digest_by(&self, method: Method, path: &[u8], status: &Status) -> Option<Digest> {
        if !status.is_settled(files::now()) {
            return hash(path, status, method);
        }
        let fingerprint = Fingerprint::of(status, method);
        let cell =
            self.known.lock().expect("no thread panics").entry(fingerprint).or_default().clone();
        let work_out = || match self.table_of_tools(path, status, fingerprint) {
            Some((table, lasting)) => table.get_or_add(lasting, || hash(path, status, method)),
            None => hash(path, status, method),
        };
        *cell.get_or_init(|| self.of_build.get_or_add(fingerprint, work_out))
    }

    /// The table for large files outside the project, if this is one, and the file's fingerprint in that table.
    fn table_of_tools(
        &self,
        path: &[u8],
        status: &Status,
        mut fingerprint: Fingerprint,
    ) -> Option<(&Table, Fingerprint)> {
        if status.size <= Self::LARGE || Project(&self.project).holds(path) {
            return None;
        }
        // A container image may give all its files one round time, so a file of another image could look the same.
        if !is_precise(status.ctime) {
            fingerprint = fingerprint.on(mounts::local_mount(path)?);
        }
        let open = || Table::until_reboot(self.store.as_ref()?.open_digests().ok()?);
        Some((self.of_tools.get_or_init(open).as_ref()?, fingerprint))
    }
}

/// Large holes are not read: the bounds of the data are hashed instead. Small holes are read as zeros, since they come
/// and go when a file is copied.
fn hash(path: &[u8], status: &Status, method: Method) -> Option<Digest> {
    const MOST_READ_HOLES: u64 = 16 << 20;
    let (mut data, mut digester) = (FileData::open(path, status)?, Digester::new(method));
    if status.size - data.length() <= MOST_READ_HOLES {
        data.extents = None;
    }
    for bound in data.extents.iter().flatten().flat_map(|it| [it.start, it.end]) {
        digester.extend(&bound.to_le_bytes());
    }
    data.scan(|window| digester.extend(window.new_part())).map(|()| digester.finish())
}
