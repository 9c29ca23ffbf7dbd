//! What is remembered about one rule for a file.
//!
//! These types are the stored format: a change to a field, a variant or their order needs a new
//! version. Times are nanoseconds since 1970.

use bstr::BStr;
use serde::{Deserialize, Serialize};

use super::commands::Commands;
use super::digest::Digest;
use crate::fs::Mtime;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Entry<'a> {
    /// The job that wrote this entry. `None` if the target was only compared.
    pub job: Option<JobToken>,
    pub seal: Option<Seal>,
    #[serde(borrow)]
    pub state: State<'a>,
    pub role: Role,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Role {
    Maker,
    /// The recipe runs make. The sub-make's entry says who wrote the file.
    Caller,
}

/// A digest of the commands and file fingerprints of a target that was found up to date. While it still matches, the
/// full comparison is skipped.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Seal {
    pub digest: Digest,
    pub origin: Option<Origin>,
}

/// Tells one run of a recipe from all others.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct JobToken {
    pub process: u32,
    pub started: i64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum State<'a> {
    /// A job has begun. If its make is gone, it never ended.
    Running(Start),
    /// Nothing is known any more.
    Forgotten,
    /// A job failed, and left these files. If it removed them, and plain make (make without `--track`) would not have
    /// run it, each is `Held::NOTHING` with its `plain_time`.
    Failed(Output),
    #[serde(borrow)]
    Built(Box<Build<'a>>),
    /// No tracked job made the file as it is. Such entries are kept in the user's cache folder, not in the tree.
    Adopted(Note),
}

impl State<'_> {
    pub fn output(&self) -> Option<&Output> {
        match self {
            Self::Failed(output) => Some(output),
            Self::Built(build) => Some(&build.output),
            Self::Running(_) | Self::Forgotten | Self::Adopted(_) => None,
        }
    }

    pub fn output_mut(&mut self) -> Option<&mut Output> {
        match self {
            Self::Failed(output) => Some(output),
            Self::Built(build) => Some(&mut build.output),
            Self::Running(_) | Self::Forgotten | Self::Adopted(_) => None,
        }
    }
}

/// The state of the files when a job began. All fields are empty in an entry from format 1.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Start {
    /// Identifies the job's make, and names the file that shows whether that make is alive (see `presence`).
    pub make: Digest,
    /// One for each file that the recipe makes.
    pub found: Vec<Found>,
    pub record_time: i64,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Found {
    /// `None` if it was missing.
    pub held: Option<Held>,
    /// The file was as an earlier tracked job had left it.
    pub is_own: bool,
    /// If plain make would not run this job, the `Held::plain_time` that the file keeps.
    pub plain_time: Option<i64>,
}

/// The files that a recipe makes, as they were when it had ended.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Output {
    pub files: Files,
    /// The time of the record's version file. If that changes, the tree was copied in a way that loses times.
    pub record_time: i64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Files {
    /// In the byte order of their names. `None` for one that a failed job left missing.
    Each(Vec<Option<Held>>),
    Summed(Summed),
}

impl Output {
    pub fn held(&self, position: usize) -> Option<Held> {
        match &self.files {
            Files::Each(files) => *files.get(position)?,
            Files::Summed(_) => None,
        }
    }
}

/// What one file held.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Held {
    pub time: i64,
    /// The time that the file would have if only those jobs had run that make runs without `--track`.
    pub plain_time: i64,
    pub is_empty: bool,
    /// The text of a symbolic link.
    pub link: Option<Digest>,
    pub body: Body,
}

impl Held {
    /// A placeholder that matches no real file.
    pub const NOTHING: Self =
        Self { time: 0, plain_time: 0, is_empty: true, link: None, body: Body::Unknown };

    /// Whether `time` is the recorded time. Whole seconds match too, since a copy by `tar` loses the fraction.
    pub fn has_time(&self, time: i64) -> bool {
        time == self.time || Mtime::At(time) == Mtime::At(self.time).whole_seconds()
    }
}

/// What shows whether someone has changed a file.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Body {
    Bytes(Sample),
    /// The fingerprint of a file that is too large to read, or cannot be read.
    Status(Digest),
    /// The names, sizes and times of all that is in a directory.
    Listing(Digest),
    /// A member of an archive has only its time.
    Member,
    /// It is a link to a file that the job did not write, so only the link counts.
    Elsewhere,
    /// There is no way to tell whether the file has changed.
    Unknown,
}

/// What format 1 kept of all the files of a job together.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Summed {
    pub times: Digest,
    pub content: Digest,
    /// A file whose time is not between these two was not written by the job.
    pub from: i64,
    pub until: i64,
}

/// The last good run of a recipe.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Build<'a> {
    pub output: Output,
    pub making: Making,
    pub began: i64,
    /// The job wrote a dependency file if the file's time is between `started` and `ended`. `started` is moved past the
    /// times of the dependency files that were there before.
    pub started: i64,
    pub ended: i64,
    /// The latest time of a prerequisite that was excused: found newer but unchanged, as after a copy of the tree. The
    /// excuse is permanent, or a later run such as `make install` might compile what this run has left alone.
    pub excused_until: Option<i64>,
    /// Which target of a group the recipe ran for.
    #[serde(borrow)]
    pub ran_for: Option<Name<'a>>,
    #[serde(borrow)]
    pub commands: Commands<'a>,
    /// The commands as they read after the job, which may have changed what `$(wildcard)` finds.
    pub commands_after: Option<Digest>,
    /// Like `commands_after`, but without the prerequisites from dependency files, which the job may have rewritten.
    pub commands_unlisted: Option<Digest>,
    #[serde(borrow)]
    pub dependency_files: Vec<Name<'a>>,
    #[serde(borrow)]
    pub inputs: Vec<Input<'a>>,
    /// Files that the job wrote down as prerequisites for the next run, by the digest of their path.
    pub foreseen: Vec<(Digest, Sample)>,
}

/// How the files of a `Build` came from its commands and inputs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Making {
    Made,
    /// A tracked job wrote the files, but only their times say that they match these commands and inputs, as after
    /// `-t`. Running the recipe might give something else.
    Accepted,
}

/// What is kept about an adopted file, so that the user is warned only once that it is not remade.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Note {
    pub noted: i64,
    pub commands: Digest,
    /// The user has heard that the commands have changed.
    pub is_told: bool,
    /// The time of the last prerequisite that the user has heard of as being newer.
    pub passed_over: Option<i64>,
}

/// A prerequisite.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Input<'a> {
    #[serde(borrow)]
    pub name: Name<'a>,
    /// If only a dependency file names it, the position of that file in `Build::dependency_files`.
    pub listed_in: Option<u32>,
    /// It is phony or missing, and only forces the recipe to run.
    pub is_forcing: bool,
    /// `None` unless it is a regular file that can be read.
    pub sample: Option<Sample>,
    /// Set for a prerequisite that a recipe makes.
    pub origin: Option<Origin>,
}

/// A file name that stays the same when the tree moves.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Name<'a> {
    #[serde(borrow)]
    AsWritten(&'a BStr),
    /// What is left of an absolute name without the tree's own path.
    #[serde(borrow)]
    InTree(&'a BStr),
}

impl<'a> Name<'a> {
    pub fn text(self) -> &'a [u8] {
        let (Self::AsWritten(text) | Self::InTree(text)) = self;
        text
    }
}

/// A file at one moment.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Sample {
    /// A digest of the file's size, times and inode. While it stays the same, the content is taken to be the same.
    /// `None` if the file was so new that another change could have got the same times.
    pub fingerprint: Option<Digest>,
    pub content: Content,
}

/// The bytes and the mode of a file, or a sum of those of many.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Content {
    pub bytes: Digest,
    /// `None` from format 1.
    pub mode: Option<u32>,
}

impl Content {
    #[inline]
    pub fn is_like(self, other: Self) -> bool {
        self.bytes == other.bytes && self.mode.zip(other.mode).is_none_or(|(a, b)| a == b)
    }

    /// Adds a member to the sum of a set, in which order does not count.
    #[inline]
    pub fn include(&mut self, member: Self) {
        self.bytes.include(member.bytes);
        self.mode = self.mode.zip(member.mode).map(|(sum, mode)| sum.wrapping_add(mode));
    }
}

/// The sum of nothing.
impl Default for Content {
    fn default() -> Self {
        Self { bytes: Digest::default(), mode: Some(0) }
    }
}

/// A digest of all the recipes and sources that a file is made from. It lets an intermediate be compared after it has
/// been removed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Origin {
    /// Leaves out the prerequisites that only dependency files name.
    pub declared: Content,
    pub whole: Content,
}
