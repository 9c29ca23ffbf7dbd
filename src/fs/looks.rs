//! Each question that this make has asked of the disk, with its answer.
//!
//! While all of them get the same answers, the same make would do the same again. They are kept only
//! for a sub-make under `--cache`, and any thread may add one.

use std::io;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use super::listing::Listing;
use crate::os::files::{self, Mtime};
use crate::os::status::{Kind, Status};
use crate::text::HashMap;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Question {
    /// Whether there is an entry, even a dangling link.
    Entry,
    Folder,
    Time,
    /// The status of a file stands for what it holds.
    Contents,
    /// The same for a file that is no makefile, and whose text may be printed.
    Data,
    /// The mode and the owner.
    Rights,
    Names,
    RealPath,
    Link,
}

/// A number, or a hash of anything longer. `None` if nothing is there.
pub type Answer = Option<u64>;

pub type Looks = HashMap<(Question, Vec<u8>), Answer>;

static IS_KEEPING: AtomicBool = AtomicBool::new(false);
static KEPT: Mutex<Option<Looks>> = Mutex::new(None);

fn replace(looks: Option<Looks>) -> Option<Looks> {
    IS_KEEPING.store(looks.is_some(), Ordering::Relaxed);
    std::mem::replace(&mut KEPT.lock().expect("no thread panics"), looks)
}

pub fn begin() {
    replace(Some(Looks::default()));
}

/// `None` after `give_up`.
pub fn end() -> Option<Looks> {
    replace(None)
}

/// Make has done or learned something that no question stands for.
pub fn give_up() {
    if are_kept() {
        end();
    }
}

#[inline]
pub fn are_kept() -> bool {
    IS_KEEPING.load(Ordering::Relaxed)
}

/// `answer` is what make has just found out. It fails if that may be different the next moment.
#[inline]
pub fn note(question: Question, path: &[u8], answer: impl FnOnce() -> Option<Answer>) {
    if !are_kept() {
        return;
    }
    let is_steady = answer().is_some_and(|answer| {
        let mut kept = KEPT.lock().expect("no thread panics");
        kept.as_mut()
            .is_some_and(|it| *it.entry((question, path.into())).or_insert(answer) == answer)
    });
    if !is_steady {
        give_up();
    }
}

/// Asks a question only to keep its answer.
pub fn take(question: Question, path: &[u8]) {
    note(question, path, || question.ask(path));
}

impl Question {
    pub fn ask(self, path: &[u8]) -> Option<Answer> {
        match self {
            Self::Entry => of_truth(*files::has_entry(path).as_ref().ok()?),
            Self::Folder => of_truth(files::is_directory(path)),
            Self::Time => of_time(&files::mtime(path)),
            Self::Contents | Self::Data => match Status::behind(path) {
                Some(it) if it.kind == Kind::Other || !it.is_settled(files::now()) => None,
                // Those in `/proc` have no size and no time, whatever they hold.
                Some(it) if it.size == 0 && files::read(path, 0).is_err() => None,
                status => Some(status.map(|it| xxh3_64(&it.fingerprint()))),
            },
            Self::Rights => {
                Some(Status::behind(path).map(|it| u64::from(it.owner) << 32 | u64::from(it.mode)))
            }
            Self::Names => of_names(&Listing::read(path)),
            Self::RealPath => of_text(files::real_path(path).as_deref()),
            Self::Link => of_text(files::link_text(path).as_deref()),
        }
    }
}

pub fn of_truth(is_so: bool) -> Option<Answer> {
    Some(is_so.then_some(0))
}

/// Make warns of a time in the future, and says how far ahead it is.
pub fn of_time(time: &io::Result<Mtime>) -> Option<Answer> {
    match *time.as_ref().ok()? {
        Mtime::At(time) => (time <= files::now()).then_some(Some(time as u64)),
        _ => Some(None),
    }
}

pub fn of_names(listing: &io::Result<Listing>) -> Option<Answer> {
    let listing = match listing.as_ref().map_err(io::Error::kind) {
        Err(io::ErrorKind::NotFound | io::ErrorKind::NotADirectory) => return Some(None),
        listing => listing.ok()?,
    };
    let hash = |index| xxh3_64(listing.name(index)) ^ u64::from(listing.may_be_directory(index));
    Some(Some((0..listing.len() as u32).map(hash).fold(0, u64::wrapping_add)))
}

pub fn of_text(text: Option<&[u8]>) -> Option<Answer> {
    Some(text.map(xxh3_64))
}
