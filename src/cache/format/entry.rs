//! An entry: what one run of a recipe depended on, and what it left.
//!
//! These types are the stored format. The order of their fields and variants must not change.
//! Formats 1 and 2 have the same, without the last fields of an entry and the last variants.

use std::time::Duration;

use bstr::{BString, ByteSlice};
use serde::{Deserialize, Serialize};

use super::digest::Digest;
use super::object::ObjectId;
use crate::os::sparse::{self, Extents};
use crate::os::streams::Stream;
use crate::tools::version_control::holds_hooks;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct CacheEntry {
    /// Repeated here, so that an entry that is filed under another key is noticed.
    pub key: Digest,
    /// How long the recipe took.
    pub milliseconds: u32,
    pub facts: Vec<(Fact, Digest)>,
    pub inputs: Vec<Input>,
    /// In the order in which they are to get their times. A folder comes before what it holds.
    pub outputs: Vec<Output>,
    /// For each command, what it printed.
    pub printed: Vec<Vec<(Channel, Contents)>>,
    /// The recipe changed a file that other recipes may change too, such as a log. That cannot be replayed while they
    /// run.
    pub needs_serial_build: bool,
    pub audience: Audience,
    /// Two bytes of a digest of each variable that a fact about many variables covers, so that a miss can name the one
    /// that changed.
    pub hints: Vec<(BString, [u8; 2])>,
    /// How many sources it compiled to objects.
    pub compilations: u32,
}

/// A short digest of the checkout's path, the user and the variables, as far as an entry depends on them. The index has
/// it too, so that a job fetches only the entries that it could use.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Audience(pub [u8; 8]);

/// Something that is neither a file nor part of the key, and that the recipe seemed to ask about.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Fact {
    Variable(BString),
    Processor,
    /// The names of the host and its kernel.
    Host,
    /// All the variables outside the key whose names begin like this.
    VariablesFrom(BString),
    /// When an input was last modified, and how many names it has.
    Time(BString),
    /// Whether make's standard input has something to read. A program can ask without reading.
    WaitingInput,
    /// The project's path. The text says why that counts.
    Checkout(BString),
    /// A compiler has written another name in place of the project's path.
    MappedCheckout,
    /// All variables but the volatile ones.
    AllVariables,
    /// The variables that have one of these names and are not volatile. A `*` stands for any ending.
    Variables(Vec<BString>),
    User,
    Umask,
    Architecture,
    /// Whether standard output and error are terminals, and whether they go to one place.
    Output,
    /// Where `PATH` leads for this name.
    Program(BString),
    /// Where the loader's index leads for these names.
    Libraries(Vec<BString>),
    /// The commit of the project, its tags, and what Git has staged.
    Revision,
    /// The width of the terminal.
    Width,
    /// The kernel's version.
    Kernel,
    /// The options that a make takes from its environment, without those of the cache.
    MakeOptions,
}

impl Fact {
    pub fn is_about_variables(&self) -> bool {
        matches!(
            self,
            Self::Variable(_)
                | Self::VariablesFrom(_)
                | Self::AllVariables
                | Self::Variables(_)
                | Self::MakeOptions
        )
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Input {
    /// Relative to the project if it is inside, and otherwise absolute.
    pub path: BString,
    pub state: InputState,
}

/// What a path must hold for a hit.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum InputState {
    Absent,
    /// A file that was read, or whose time could be seen.
    Contents {
        mode: Mode,
        size: u64,
        digest: Digest,
    },
    /// A file of which the run has only learned that it is not a link.
    File {
        mode: Mode,
        size: u64,
    },
    Folder {
        mode: Mode,
    },
    /// A folder with these names in it.
    Listing {
        mode: Mode,
        digest: Digest,
    },
    Link {
        target: BString,
    },
    /// A device, a FIFO or a socket.
    Special,
    /// A file that is overwritten, which keeps its mode.
    Overwritten {
        mode: Mode,
    },
    OverwrittenOrAbsent {
        mode: Mode,
    },
    /// What `rm -f` would get rid of.
    FileOrAbsent,
    /// A path on which `mkdir -p` would succeed.
    FolderOrAbsent,
    /// A folder with these names in it, counting only the names that have one of these pairs of prefix and suffix.
    Matches {
        mode: Mode,
        ends: Vec<Ends>,
        digest: Digest,
    },
    /// A file of which the run has asked no more than `test -s` and `test -x` do.
    Present {
        mode: Mode,
        is_empty: bool,
    },
    /// Which other inputs are newer than this one, and which are not. The numbers are indexes of the entry's inputs.
    Compared {
        newer: Vec<u32>,
        not_newer: Vec<u32>,
    },
}

/// What stands before the first wildcard of a pattern, and after the last.
pub type Ends = (Vec<u8>, Vec<u8>);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Mode(pub u32);

impl Mode {
    /// All that an output may have. Set-user-ID and its kin are left out.
    pub const PERMISSIONS: u32 = 0o777;

    /// What most programs ask for when they make a file.
    pub const FOR_FILES: Self = Self(0o666);

    pub fn masked(self, umask: u32) -> Self {
        Self(self.0 & !umask)
    }

    pub fn is_plain(self) -> bool {
        self.0 & !Self::PERMISSIONS == 0
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Output {
    /// Relative to the project.
    pub path: BString,
    pub effect: Effect,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Effect {
    File {
        mode: Mode,
        contents: Contents,
        writing: Writing,
    },
    /// It is made if it is missing.
    Folder {
        mode: Mode,
    },
    Link {
        target: BString,
    },
    /// Another name for this file of the project, which is an input or an earlier output.
    HardLink {
        original: BString,
    },
    Removed,
    /// Of a file or folder that is otherwise left as it is.
    ModeSet {
        mode: Mode,
    },
    /// A folder gets the present time.
    Touched,
    /// An output that is in place gets a time this many microseconds after that of the earliest.
    Dated {
        rank: u32,
    },
    /// It gets the time that an input has, as after `cp -p`.
    DatedLike {
        input: BString,
        in_whole_seconds: bool,
    },
}

impl Effect {
    /// A restore waits until the latest of the times has passed.
    pub const MOST_RANKS: u32 = 1 << 18;

    /// Whether it only gives a time to what another output has put in place.
    pub fn only_dates(&self) -> bool {
        matches!(self, Self::Dated { .. } | Self::DatedLike { .. })
    }
}

/// How a recipe treats a file that is there already.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Writing {
    /// The recipe writes into the existing file, so any other hard links show the change too.
    InPlace,
    Afresh,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Contents {
    Inline(BString),
    Object(ObjectId),
    /// A file with holes. The object holds its extents, one after the other.
    Sparse {
        size: u64,
        extents: Extents,
        data: ObjectId,
    },
}

impl Contents {
    /// With any holes.
    pub fn size(&self) -> u64 {
        match self {
            Self::Inline(bytes) => bytes.len() as u64,
            Self::Object(ObjectId { size, .. }) | Self::Sparse { size, .. } => *size,
        }
    }

    fn is_well_formed(&self) -> bool {
        let Self::Sparse { size, extents, data } = self else { return true };
        let bounds = extents.iter().flat_map(|it| [it.start, it.end]).chain([*size]);
        bounds.is_sorted() && sparse::length(extents) == data.size
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Channel {
    Out,
    Err,
}

impl From<Stream> for Channel {
    fn from(stream: Stream) -> Self {
        if stream == Stream::Out { Self::Out } else { Self::Err }
    }
}

impl From<Channel> for Stream {
    fn from(channel: Channel) -> Self {
        if channel == Channel::Out { Self::Out } else { Self::Err }
    }
}

impl CacheEntry {
    pub fn stored(&self) -> Vec<u8> {
        postcard::to_stdvec(self).expect("a vector takes any bytes")
    }

    /// `None` if it is malformed, or would write anywhere that it must not.
    pub fn parse(bytes: &[u8]) -> Option<Self> {
        let (entry, rest) = postcard::take_from_bytes::<Self>(bytes).ok()?;
        (rest.is_empty() && entry.outputs.iter().all(Output::is_allowed)).then_some(entry)
    }

    /// Like `parse`, for an entry of format 1 or 2.
    pub fn parse_older(mut bytes: Vec<u8>) -> Option<Self> {
        /// The fields that those formats lack: an audience of zeros, no hints and no compilations.
        const MISSING: [u8; 10] = [0; 10];
        bytes.extend(MISSING);
        Self::parse(&bytes)
    }

    pub fn has(&self, fact: &Fact) -> bool {
        self.facts.iter().any(|it| it.0 == *fact)
    }

    /// How long fetching its objects may take.
    pub fn worth(&self) -> Duration {
        Duration::from_millis(self.milliseconds.into()).min(Duration::from_secs(300))
    }

    /// Changes the mode of each file that it writes, if that is `old`.
    pub fn change_modes(&mut self, old: Mode, new: Mode) {
        let inputs = self.inputs.iter_mut().filter_map(|it| match &mut it.state {
            InputState::Overwritten { mode } | InputState::OverwrittenOrAbsent { mode } => {
                Some(mode)
            }
            _ => None,
        });
        let outputs = self.outputs.iter_mut().filter_map(|it| match &mut it.effect {
            Effect::File { mode, .. } => Some(mode),
            _ => None,
        });
        inputs.chain(outputs).filter(|it| **it == old).for_each(|it| *it = new);
    }

    /// The objects that the entry refers to.
    pub fn objects(&self) -> impl Iterator<Item = ObjectId> {
        self.contents().filter_map(|it| match it {
            Contents::Object(id) | Contents::Sparse { data: id, .. } => Some(*id),
            Contents::Inline(_) => None,
        })
    }

    /// The contents of its output files, and what it printed.
    pub fn contents(&self) -> impl Iterator<Item = &Contents> {
        let files = self.outputs.iter().filter_map(|output| match &output.effect {
            Effect::File { contents, .. } => Some(contents),
            _ => None,
        });
        files.chain(self.printed.iter().flatten().map(|it| &it.1))
    }
}

impl Output {
    fn is_allowed(&self) -> bool {
        is_writable(&self.path)
            && match &self.effect {
                Effect::File { mode, contents, .. } => mode.is_plain() && contents.is_well_formed(),
                Effect::Folder { mode } | Effect::ModeSet { mode } => mode.is_plain(),
                Effect::HardLink { original } => is_writable(original),
                Effect::Link { .. }
                | Effect::Removed
                | Effect::Touched
                | Effect::DatedLike { .. } => true,
                Effect::Dated { rank } => *rank < Effect::MOST_RANKS,
            }
    }
}

/// Whether a path stays below the project. A folder whose files may be run as hooks is barred.
pub fn is_writable(path: &[u8]) -> bool {
    let is_barred = |part: &[u8]| matches!(part, b"" | b"." | b"..") || holds_hooks(part);
    !path.contains(&0) && !path.split_str("/").any(is_barred)
}
