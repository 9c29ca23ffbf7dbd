//! The local store: a folder that many makes share.
//!
//! A file appears by a rename and is checked when it is read, so nothing needs to be locked or
//! synced, and any file may vanish at any time.

use std::fs::{self, DirBuilder, File};
use std::io::{self, BufReader, BufWriter, ErrorKind, Write};
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use lz4_flex::frame::{BlockSize, FrameDecoder, FrameEncoder, FrameInfo};
use rustix::fs::{Mode, OFlags, Timespec, Timestamps, UTIME_NOW, UTIME_OMIT};

use super::shelves::{Shelf, Source, Store, Stream};
use super::space::{self, Space};
use crate::cache::format::{Digest, Format};
use crate::os::files;
use crate::tools::version_control::IGNORE_FILE;

pub struct LocalStore {
    folder: PathBuf,
    format: Format,
    space: Space,
}

impl Store for LocalStore {
    fn get(&self, shelf: Shelf, name: Digest, _: Duration) -> io::Result<Option<Stream<'_>>> {
        // Whatever else may have got there, such as a FIFO, must not make this wait.
        let flags = OFlags::RDONLY | OFlags::CLOEXEC | OFlags::NONBLOCK;
        let file = rustix::fs::open(self.path(shelf, name), flags, Mode::empty()).map(File::from);
        Ok(file.ok().map(|file| match self.compresses(shelf) {
            true => Box::new(FrameDecoder::new(BufReader::with_capacity(BLOCK, file))) as Stream,
            false => Box::new(file),
        }))
    }

    fn put(&self, shelf: Shelf, name: Digest, source: Source) -> io::Result<()> {
        // A frame of what cannot be compressed is a little longer.
        files::check_size_limit(source.size + source.size / 1000 + 32)?;
        let path = self.path(shelf, name);
        let draft =
            path.with_extension(format!("{:016x}", fastrand::u64(..) ^ files::now() as u64));
        let create = || File::create_new(&draft);
        let file = create().or_else(|_| self.create_folders(&path).and_then(|()| create()))?;
        // Counted first, so that what a killed make leaves is counted too.
        self.space.add(source.size);
        let write = || {
            let mut bytes = BufReader::with_capacity(
                source.size.clamp(1, BLOCK as u64) as usize,
                (source.open)()?,
            );
            if !self.compresses(shelf) {
                return io::copy(&mut bytes, &mut &file).map(drop);
            }
            let blocks = FrameInfo::new().block_size(BlockSize::Max64KB);
            let mut frame =
                FrameEncoder::with_frame_info(blocks, BufWriter::with_capacity(BLOCK, &file));
            io::copy(&mut bytes, &mut frame)?;
            frame.finish()?.flush()
        };
        // If another make has removed the draft while trimming, that is the same as if it had removed the finished
        // file.
        let rename = || {
            fs::rename(&draft, &path)
                .or_else(|it| if it.kind() == ErrorKind::NotFound { Ok(()) } else { Err(it) })
        };
        write().and_then(|()| rename()).inspect_err(|_| drop(fs::remove_file(&draft)))
    }
}

const BLOCK: usize = 64 << 10;

/// Each format has a folder of its own, so that releases can share a store.
fn folder_of(format: Format, top: &Path) -> PathBuf {
    top.join(format!("v{}", format as u8))
}

impl LocalStore {
    /// Nothing is created until something is stored. The limit is for all formats together.
    pub fn new(top: &Path, format: Format, limit: u64) -> Self {
        let shelves_of = |format| Shelf::ALL.map(|it| folder_of(format, top).join(it.name()));
        let (folder, shelves) =
            (folder_of(format, top), [Format::One, Format::Two, Format::Three].map(shelves_of));
        Self { space: Space::new(&folder, shelves.concat(), limit), format, folder }
    }

    /// Format 1 has the compression inside its objects.
    fn compresses(&self, shelf: Shelf) -> bool {
        shelf == Shelf::Objects && self.format != Format::One
    }

    pub fn has(&self, shelf: Shelf, name: Digest) -> bool {
        self.path(shelf, name).exists()
    }

    /// Where restores list their drafts.
    pub fn draft_lists(&self) -> PathBuf {
        self.folder.join("drafts")
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// Whether objects of these sizes could stay in the store, with their entry, index and note.
    pub fn has_room_for(&self, sizes: impl Iterator<Item = u64>) -> bool {
        self.space.could_keep(sizes.chain([1, 1, 1]).map(space::taken_by).sum())
    }

    /// The space that the store's files take on the disk, and its limit.
    pub fn size_and_limit(&self) -> (u64, u64) {
        self.space.size_and_limit()
    }

    /// Drops what was used least recently, if the store has grown too large.
    pub fn trim(&self) {
        self.space.trim();
    }

    pub fn open_digests(&self) -> io::Result<File> {
        let path = self.folder.join("digests");
        let open =
            || File::options().read(true).write(true).create(true).truncate(false).open(&path);
        open().or_else(|_| self.create_folders(&path).and_then(|()| open()))
    }

    fn path(&self, shelf: Shelf, name: Digest) -> PathBuf {
        let name = name.to_string();
        self.folder.join(format!("{}/{}/{name}", shelf.name(), &name[..1]))
    }

    pub fn note_use(&self, shelf: Shelf, name: Digest) {
        let at = |tv_nsec| Timespec { tv_sec: 0, tv_nsec };
        let times = Timestamps { last_access: at(UTIME_OMIT), last_modification: at(UTIME_NOW) };
        let (here, flags) = (rustix::fs::CWD, rustix::fs::AtFlags::empty());
        let _ = rustix::fs::utimensat(here, self.path(shelf, name), &times, flags);
    }

    fn create_folders(&self, path: &Path) -> io::Result<()> {
        const TAG: &str = "Signature: 8a477f597d28d172789f06886806bc55\n";
        self.folder.parent().map_or(Ok(()), fs::create_dir_all)?;
        if DirBuilder::new().mode(0o700).create(&self.folder).is_ok() {
            // These keep it out of backups, and out of version control if it is inside a project.
            fs::write(self.folder.join("CACHEDIR.TAG"), TAG)?;
            fs::write(self.folder.join(IGNORE_FILE), "*\n")?;
        }
        path.parent().map_or(Ok(()), fs::create_dir_all)
    }
}
