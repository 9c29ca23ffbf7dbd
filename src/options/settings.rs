//! What the options add up to.

use bitflags::bitflags;

use super::extensions::Extensions;
use super::words::words;
use crate::error::Problem;

bitflags! {
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub struct Switches: u16 {
        const ALWAYS_MAKE = 1 << 0;
        const DEBUG_ALL = 1 << 1;
        const ENVIRONMENT_OVERRIDES = 1 << 2;
        const HELP = 1 << 3;
        const IGNORE_ERRORS = 1 << 4;
        const CHECK_SYMLINKS = 1 << 5;
        const DRY_RUN = 1 << 6;
        const PRINT_DATABASE = 1 << 7;
        const QUESTION = 1 << 8;
        const NO_BUILTIN_RULES = 1 << 9;
        const NO_BUILTIN_VARIABLES = 1 << 10;
        const TOUCH = 1 << 11;
        const VERSION = 1 << 12;
        const TRACE = 1 << 13;
        const WARN_UNDEFINED = 1 << 14;
    }

    /// The topics of `--debug`.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub struct Debug: u8 {
        const BASIC = 1 << 0;
        const VERBOSE = 1 << 1;
        const JOBS = 1 << 2;
        const IMPLICIT = 1 << 3;
        const PRINT = 1 << 4;
        const WHY = 1 << 5;
        const MAKEFILES = 1 << 6;
    }
}

impl Switches {
    /// The modes in which recipes do not really run.
    pub const PRETEND: Self = Self::DRY_RUN.union(Self::QUESTION).union(Self::TOUCH);
}

/// Who gave an option. Of `-k` and `-S`, and like pairs, the stronger source wins.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Source {
    /// `GNUMAKEFLAGS` and `MAKEFLAGS` as the makefiles left them.
    AfterReading,
    Makefile,
    /// The command line, or `MAKEFLAGS` in the environment.
    User,
    Override,
}

/// Options that come as a pair, one of which cancels the other.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Toggle {
    KeepGoing,
    Silent,
    PrintDirectory,
}

/// Options that may be given several times.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum List {
    Evaluations,
    Directories,
    Makefiles,
    IncludeDirectories,
    OldFiles,
    NewFiles,
    DebugLevels,
}

/// Options of which the last value counts.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Setting {
    Jobs,
    Load,
    OutputSync,
    JobserverAuth,
    JobserverStyle,
    SyncMutex,
    StoredStdin,
    Shuffle,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Jobs {
    AtMost(u32),
    Unlimited,
}

words!(#[derive(Default)] OutputSync {
    #[default]
    None = "none",
    Line = "line",
    Target = "target",
    Recurse = "recurse",
});

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shuffle {
    Seed(u32),
    Reverse,
    Identity,
}

impl Shuffle {
    pub(super) fn parse(text: &[u8]) -> Result<Option<Self>, Problem> {
        Ok(Some(match &*String::from_utf8_lossy(text).to_ascii_lowercase() {
            "none" => return Ok(None),
            "reverse" => Self::Reverse,
            "identity" => Self::Identity,
            "random" => Self::Seed(fastrand::u32(1..)),
            seed => match seed.parse::<i64>() {
                Ok(seed) => Self::Seed(seed as u32),
                Err(_) => return Err(Problem::InvalidShuffle(text.into())),
            },
        }))
    }
}

impl std::fmt::Display for Shuffle {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Self::Seed(seed) => seed.fmt(f),
            Self::Reverse => f.write_str("reverse"),
            Self::Identity => f.write_str("identity"),
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Options {
    pub switches: Switches,
    /// For each `Toggle`, its value and who chose it.
    pub(super) toggles: [Option<(bool, Source)>; 3],
    pub evaluations: Vec<Vec<u8>>,
    pub directories: Vec<Vec<u8>>,
    pub makefiles: Vec<Vec<u8>>,
    pub include_directories: Vec<Vec<u8>>,
    pub old_files: Vec<Vec<u8>>,
    pub new_files: Vec<Vec<u8>>,
    pub(super) debug_levels: Vec<Vec<u8>>,
    pub jobs: Option<Jobs>,
    pub max_load: Option<f64>,
    /// `-O` as it was given, which sub-makes inherit even if this make has no use for it.
    pub(super) output_sync_text: Option<Vec<u8>>,
    pub(super) shuffle_text: Option<Vec<u8>>,
    pub jobserver_auth: Option<Vec<u8>>,
    pub jobserver_style: Option<Vec<u8>>,
    pub sync_mutex: Option<Vec<u8>>,
    /// The file that holds the makefile which was read from standard input.
    pub stored_stdin: Option<Vec<u8>>,
    pub extensions: Extensions,

    // Worked out from the above by `resolve`.
    pub debug: Debug,
    pub output_sync: OutputSync,
    pub shuffle: Option<Shuffle>,
}

impl Options {
    #[inline]
    pub fn has(&self, switches: Switches) -> bool {
        self.switches.intersects(switches)
    }

    pub(super) fn toggle(&self, toggle: Toggle) -> Option<bool> {
        self.toggles[toggle as usize].map(|(value, _)| value)
    }

    pub fn keep_going(&self) -> bool {
        self.toggle(Toggle::KeepGoing) == Some(true)
    }

    pub fn silent(&self) -> bool {
        self.toggle(Toggle::Silent) == Some(true)
    }

    /// Whether a question is answered in place of a build.
    pub fn is_query(&self) -> bool {
        self.extensions.query.is_some()
    }

    /// Whether the goals count as out of date. Some queries force them as `-B` does, but without
    /// remaking the makefiles.
    pub fn forces_goals(&self) -> bool {
        self.has(Switches::ALWAYS_MAKE) || self.extensions.needs_all_commands()
    }

    /// Whether a make at `level` names its working directory.
    pub fn names_directory(&self, level: u32) -> bool {
        let implied =
            !self.silent() && !self.is_query() && (level > 0 || !self.directories.is_empty());
        self.toggle(Toggle::PrintDirectory).unwrap_or(implied)
    }

    /// The built-in rules are no use without the built-in variables.
    pub fn imply_no_built_in_rules(&mut self) {
        if self.has(Switches::NO_BUILTIN_VARIABLES) {
            self.switches |= Switches::NO_BUILTIN_RULES;
        }
    }

    /// Switches on `-Otarget`, unless the user has chosen a kind of `-O`.
    pub fn keep_output_whole(&mut self) {
        self.output_sync_text.get_or_insert_with(|| b"target".to_vec());
    }

    /// Checks the values that are words, and works out what they mean.
    pub fn resolve(&mut self) -> Result<(), Problem> {
        self.debug = self.debug_topics()?;
        if let Some(text) = &self.output_sync_text {
            let unknown = |_| Problem::UnknownOutputSync(text[..].into());
            self.output_sync = OutputSync::parse(text, "output-sync").map_err(unknown)?;
        }
        if let Some(text) = &self.shuffle_text {
            self.shuffle = Shuffle::parse(text)?;
            // Sub-makes get the seed that `random` chose.
            self.shuffle_text = self.shuffle.map(|shuffle| shuffle.to_string().into());
        }
        Ok(())
    }

    fn debug_topics(&self) -> Result<Debug, Problem> {
        let mut topics = Debug::empty();
        topics.set(Debug::PRINT | Debug::WHY, self.has(Switches::TRACE));
        if self.has(Switches::DEBUG_ALL) {
            topics = Debug::all();
        }
        let levels = self.debug_levels.iter();
        for level in levels.flat_map(|list| list.split_inclusive(|byte| b", ".contains(byte))) {
            topics = match level[0].to_ascii_lowercase() {
                b'a' => Debug::all(),
                b'b' => topics | Debug::BASIC,
                b'i' => topics | Debug::BASIC | Debug::IMPLICIT,
                b'j' => topics | Debug::JOBS,
                b'm' => topics | Debug::BASIC | Debug::MAKEFILES,
                b'n' => Debug::empty(),
                b'p' => topics | Debug::PRINT,
                b'v' => topics | Debug::BASIC | Debug::VERBOSE,
                b'w' => topics | Debug::WHY,
                _ => return Err(Problem::UnknownDebugLevel(level.into())),
            };
        }
        Ok(topics)
    }
}
