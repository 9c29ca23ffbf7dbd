//! Interning: each variable name is stored once and known by a number.

use std::hash::{BuildHasher, Hasher};

use bumpalo::Bump;
use hashbrown::HashTable;

use super::scan::same;

/// Copies `bytes` to memory that lasts as long as the process, as the database does.
pub fn keep(bytes: &[u8]) -> &'static [u8] {
    thread_local!(static ARENA: &'static Bump = Box::leak(Box::default()));
    ARENA.with(|arena| &*arena.alloc_slice_copy(bytes))
}

#[inline]
pub fn hash(bytes: &[u8]) -> u64 {
    let mut hasher = foldhash::fast::FixedState::default().build_hasher();
    hasher.write(bytes);
    hasher.finish()
}

/// A 32-bit hash. A table keeps it beside each name, so that the table can grow without reading the names.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct ShortHash(u32);

impl ShortHash {
    #[inline]
    pub fn of(bytes: &[u8]) -> Self {
        Self(hash(bytes) as u32)
    }

    /// The hash table uses both the high and the low bits of a hash, so both must vary.
    #[inline]
    pub fn widened(self) -> u64 {
        u64::from(self.0) << 32 | u64::from(self.0)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct VarName(u32);

macro_rules! known_names {
    ($($constant:ident = $text:literal,)*) => {
        #[allow(non_camel_case_types, clippy::upper_case_acronyms)]
        enum Known { $($constant,)* }
        impl VarName { $(pub const $constant: Self = Self(Known::$constant as u32);)* }
        const KNOWN_NAMES: &[&str] = &[$($text,)*];
    };
}

// The variables that mean something to make itself.
known_names! {
    TARGET = "@",
    MEMBER = "%",
    STEM = "*",
    FIRST_PREREQUISITE = "<",
    NEWER_PREREQUISITES = "?",
    PREREQUISITES = "^",
    REPEATED_PREREQUISITES = "+",
    ORDER_ONLY_PREREQUISITES = "|",
    COMMAND_VARIABLES = "-*-command-variables-*-",
    DEFAULT_GOAL = ".DEFAULT_GOAL",
    EXTRA_PREREQS = ".EXTRA_PREREQS",
    GNUMAKEFLAGS = "GNUMAKEFLAGS",
    GPATH = "GPATH",
    HOME = "HOME",
    IFS = "IFS",
    INCLUDE_DIRS = ".INCLUDE_DIRS",
    LOADED = ".LOADED",
    MAKECMDGOALS = "MAKECMDGOALS",
    MAKEFILES = "MAKEFILES",
    MAKEFILE_LIST = "MAKEFILE_LIST",
    MAKEFLAGS = "MAKEFLAGS",
    MAKELEVEL = "MAKELEVEL",
    MAKEOVERRIDES = "MAKEOVERRIDES",
    MAKE_COMMAND = "MAKE_COMMAND",
    MAKE_RESTARTS = "MAKE_RESTARTS",
    MAKE_TERMERR = "MAKE_TERMERR",
    MAKE_TERMOUT = "MAKE_TERMOUT",
    MFLAGS = "MFLAGS",
    RECIPEPREFIX = ".RECIPEPREFIX",
    RMAKEFLAGS = "RMAKEFLAGS",
    SHELL = "SHELL",
    SHELLFLAGS = ".SHELLFLAGS",
    SHELLSTATUS = ".SHELLSTATUS",
    VARIABLES = ".VARIABLES",
    VPATH = "VPATH",
}

impl VarName {
    /// The variables that each recipe gets.
    pub const AUTOMATIC: [Self; 8] = [
        Self::FIRST_PREREQUISITE,
        Self::STEM,
        Self::TARGET,
        Self::MEMBER,
        Self::REPEATED_PREREQUISITES,
        Self::PREREQUISITES,
        Self::NEWER_PREREQUISITES,
        Self::ORDER_ONLY_PREREQUISITES,
    ];

    /// Whether this is `$^`, `$+`, `$?` or `$|`.
    #[inline]
    pub fn lists_prerequisites(self) -> bool {
        (Self::NEWER_PREREQUISITES..=Self::ORDER_ONLY_PREREQUISITES).contains(&self)
    }

    pub fn index(self) -> usize {
        self.0 as usize
    }

    pub fn from_index(index: usize) -> Self {
        Self(index as u32)
    }
}

pub struct VarNames {
    texts: Vec<&'static [u8]>,
    table: HashTable<(ShortHash, VarName)>,
}

impl Default for VarNames {
    fn default() -> Self {
        const USUAL_COUNT: usize = 400;
        let mut names = Self {
            texts: Vec::with_capacity(USUAL_COUNT),
            table: HashTable::with_capacity(USUAL_COUNT),
        };
        for text in KNOWN_NAMES {
            names.intern(text.as_bytes());
        }
        names
    }
}

impl VarNames {
    #[inline]
    pub fn find(&self, text: &[u8]) -> Option<VarName> {
        self.find_hashed(text, ShortHash::of(text))
    }

    #[inline]
    fn find_hashed(&self, text: &[u8], hash: ShortHash) -> Option<VarName> {
        let is_it =
            |entry: &(_, VarName)| entry.0 == hash && same(self.texts[entry.1.index()], text);
        self.table.find(hash.widened(), is_it).map(|entry| entry.1)
    }

    pub fn intern(&mut self, text: &[u8]) -> VarName {
        let hash = ShortHash::of(text);
        self.find_hashed(text, hash).unwrap_or_else(|| {
            let name = VarName::from_index(self.texts.len());
            self.texts.push(keep(text));
            self.table.insert_unique(hash.widened(), (hash, name), |entry| entry.0.widened());
            name
        })
    }

    pub fn len(&self) -> usize {
        self.texts.len()
    }

    pub fn text(&self, name: VarName) -> &'static [u8] {
        self.texts[name.index()]
    }
}
