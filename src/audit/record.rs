//! What one make tells the audit: its targets, and what their jobs did.

use std::ops::Range;

use bitflags::bitflags;
use serde::{Deserialize, Serialize};

use crate::advice::Start;
use crate::db::Edge;
use crate::exec::recursion::Recursion;
use crate::report::{JobId, MakeId, Place, Time};

/// An index into a list of absolute paths. Each make has its own list until `Build` joins them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct FileId(pub u32);

#[derive(Serialize, Deserialize)]
pub struct Make {
    pub id: MakeId,
    /// The job that ran it.
    pub parent: Option<JobId>,
    pub directory: String,
    pub span: Range<Time>,
    pub start: Start,
    /// It was given a `-j` above 1.
    pub has_several_slots: bool,
    /// Another program has run this make, and the make above has watched its commands on its behalf.
    pub is_guest: bool,
    /// The project cannot fix this make's makefile: it comes with gettext, or belonged to a probe and is gone.
    #[serde(skip)]
    pub is_foreign: bool,
    /// It would run one job at a time even under `-j`.
    pub is_serial: bool,
    pub files: Vec<File>,
    /// By the index of the target.
    pub nodes: Vec<Node>,
    /// The makefiles, and then the goals.
    pub goals: Vec<usize>,
    /// The folders in which its makefiles say that sources are.
    pub source_folders: Vec<String>,
    /// The folders that a `$(shell)` makes.
    pub shell_folders: Vec<FileId>,
    /// The patterns of `.NOAUDIT`.
    pub silenced: Vec<String>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct File {
    pub path: String,
    /// When it was last written, as the jobs found it.
    pub changed: i64,
}

#[derive(Serialize, Deserialize)]
pub struct Node {
    pub name: String,
    pub file: FileId,
    /// Where a link of that name leads, or `vpath` found it.
    pub aliases: Vec<FileId>,
    pub traits: Traits,
    pub place: Option<Place>,
    /// The prerequisites. From an edge with `Edge::WAITS` on, none is visited until all earlier ones are done.
    pub edges: Vec<(usize, Edge)>,
    /// What its recipe makes as well.
    pub peers: Vec<usize>,
    /// The prerequisites that it will get from dependency files that this build wrote.
    pub listed: Vec<FileId>,
    pub job: Option<Box<AuditedJob>>,
}

#[derive(Default, Serialize, Deserialize)]
pub struct AuditedJob {
    pub span: Range<Time>,
    pub uses: Vec<(FileId, Use)>,
    /// Also if it was interrupted.
    pub has_failed: bool,
    pub product: Product,
    /// How many of its commands were watched.
    pub watched: u32,
    /// When each of the job's lines that run make was running.
    pub recursive: Vec<(Range<Time>, Recursion)>,
    /// Why parts of the job were not watched. Each reason completes a sentence that begins with "it".
    pub gaps: Vec<String>,
    /// What a `find` with `-delete` or `rm` would have removed, as patterns for absolute paths.
    pub hunts: Vec<String>,
}

/// What a job did to its own target.
#[derive(Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Product {
    Changed,
    /// The target has changed, but its time is from before the job and before a prerequisite.
    Backdated,
    Absent,
    /// The target is unchanged, and so still older than a prerequisite.
    LeftOld,
    #[default]
    Unchanged,
}

/// What kind of target a node is.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Traits(u16);

/// What a job did with a file, as far as the audit cares.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Use(u16);

bitflags! {
    impl Traits: u16 {
        const PHONY = 1 << 0;
        /// The recipe is not blank.
        const HAS_RECIPE = 1 << 1;
        const VISITED = 1 << 2;
        /// It was done before the walk turned from the makefiles to the goals.
        const EARLY = 1 << 3;
        /// It is no intermediate and does not exist, so all that needs it is always remade.
        const MISSING = 1 << 4;
        const MAKEFILE = 1 << 5;
        const ARCHIVE_MEMBER = 1 << 6;
        /// The job of a peer made it.
        const MADE_BY_PEER = 1 << 7;
        /// A dependency file gives it prerequisites that only make could work out.
        const LISTED_BY_VARIABLE = 1 << 8;
        /// Its recipe makes folders only if make finds that they are missing.
        const MAKES_MISSING_FOLDERS = 1 << 9;
        /// A `::` rule without prerequisites.
        const UNCONDITIONAL = 1 << 10;
        const BY_PATTERN = 1 << 11;
        const DOUBLE_COLON = 1 << 12;
    }

    impl Use: u16 {
        /// The job wanted what the file held before it began.
        const READ = 1 << 0;
        /// It asked whether the file is there, or followed it as a link.
        const ASKED = 1 << 1;
        /// It needed the folder to be there.
        const ENTERED = 1 << 2;
        const WROTE = 1 << 3;
        const REMOVED = 1 << 4;
        const MADE_FOLDER = 1 << 5;
        /// The job would have made the folder if it had been missing.
        const ENSURED = 1 << 6;
        /// Nothing was there when the job first came to it.
        const FOUND_NOTHING = 1 << 7;
        /// Nothing was there when the job had ended.
        const LEFT_NOTHING = 1 << 8;
        /// The job would also have worked without the file.
        const DISPENSABLE = 1 << 9;
        /// It removed what was there, or would have.
        const CLEARED = 1 << 10;
        /// It has found the file by listing its folder.
        const COME_ACROSS = 1 << 11;
    }
}

impl Node {
    /// Whether it has any of `traits`.
    pub fn is(&self, traits: Traits) -> bool {
        self.traits.intersects(traits)
    }

    /// Whether it has a recipe that neither its own job nor that of a peer has run.
    pub fn has_unrun_recipe(&self) -> bool {
        self.is(Traits::HAS_RECIPE) && self.job.is_none() && !self.is(Traits::MADE_BY_PEER)
    }

    pub fn files(&self) -> impl Iterator<Item = FileId> {
        [self.file].into_iter().chain(self.aliases.iter().copied())
    }

    pub fn needs(&self) -> impl Iterator<Item = usize> {
        self.edges.iter().filter(|it| !it.1.contains(Edge::ORDER_ONLY)).map(|it| it.0)
    }
}

impl AuditedJob {
    pub fn has_written_target(&self) -> bool {
        matches!(self.product, Product::Changed | Product::Backdated)
    }

    pub fn use_of(&self, file: FileId) -> Use {
        self.uses.iter().find(|it| it.0 == file).map(|it| it.1).unwrap_or_default()
    }
}
