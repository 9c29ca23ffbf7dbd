//! What is remembered about one target.
//!
//! These types are the stored format: a change to a field, a variant or their order needs a new
//! version. Times are nanoseconds since 1970.

use bstr::BStr;
use serde::{Deserialize, Serialize};

use super::digest::{Digest, Digester};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Entry<'a> {
    /// The job that it tells of. `None` if the target was only looked at.
    pub job: Option<JobToken>,
    pub seal: Option<Seal>,
    #[serde(borrow)]
    pub state: State<'a>,
}

/// Sums up a target that was found up to date, with its commands and the fingerprints of its files.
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
    Running,
    /// Nothing is known any more.
    Forgotten,
    /// A job failed, and left this behind.
    Failed(Output),
    #[serde(borrow)]
    Built(Box<Build<'a>>),
}

impl State<'_> {
    pub fn output_mut(&mut self) -> Option<&mut Output> {
        match self {
            Self::Failed(output) => Some(output),
            Self::Built(build) => Some(&mut build.output),
            Self::Running | Self::Forgotten => None,
        }
    }
}

/// The files that a recipe makes, as they were when it had ended.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Output {
    pub times: Digest,
    /// `None` unless all are regular files of a modest size.
    pub content: Option<Digest>,
    pub is_empty: bool,
    /// The time of the record's own version file, which a copy that loses times changes too.
    pub record_time: i64,
}

/// The last good run of a recipe.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Build<'a> {
    pub output: Output,
    /// A dependency file is the job's own if its time is between these two. The first is put off
    /// until after those that were there before.
    pub started: i64,
    pub ended: i64,
    /// A prerequisite that is no newer than this got its time from a copy of the tree.
    pub copied_until: Option<i64>,
    /// Which target of a group the recipe ran for.
    #[serde(borrow)]
    pub ran_for: Option<Name<'a>>,
    #[serde(borrow)]
    pub commands: Commands<'a>,
    /// The commands as they read after the job, which may have changed what `$(wildcard)` finds.
    pub commands_after: Option<Digest>,
    /// The same, without the prerequisites from dependency files, which the job may have rewritten.
    pub commands_unlisted: Option<Digest>,
    #[serde(borrow)]
    pub dependency_files: Vec<Name<'a>>,
    #[serde(borrow)]
    pub inputs: Vec<Input<'a>>,
    /// Files that the job wrote down as prerequisites for the next run, by the digest of their path.
    pub foreseen: Vec<(Digest, Sample)>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Commands<'a> {
    #[serde(borrow)]
    pub shell: &'a BStr,
    #[serde(borrow)]
    pub recipe: &'a BStr,
    /// The exported variables that the recipe names. Values may be secrets, and are not kept.
    #[serde(borrow)]
    pub exported: Vec<(&'a BStr, Digest)>,
}

impl Commands<'_> {
    pub fn digest(&self) -> Digest {
        let mut digester = Digester::default();
        digester.text(self.shell).text(self.recipe);
        for &(name, value) in &self.exported {
            digester.text(name).digest(value);
        }
        digester.finish()
    }
}

/// A prerequisite.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Input<'a> {
    #[serde(borrow)]
    pub name: Name<'a>,
    /// If only a dependency file names it, the position of that in `Build::dependency_files`.
    pub listed_in: Option<u32>,
    /// It is phony or missing, and only forces the recipe to run.
    pub is_forcing: bool,
    /// `None` unless it is a regular file that can be read.
    pub sample: Option<Sample>,
    /// For one that a recipe makes.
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
    /// Its size, times and inode. While these stay, so does the content. `None` if the file was so
    /// new that another change could have got the same times.
    pub fingerprint: Option<Digest>,
    pub content: Digest,
}

/// All the recipes and sources behind a file. This stands for an intermediate that has been removed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Origin {
    /// Without what only dependency files name.
    pub declared: Digest,
    pub whole: Digest,
}
