//! A command that compiles one source to one object, and the command that only preprocesses it.

use bstr::ByteSlice;

use super::c_options::{self, Argument, Meaning};
use super::program::Program;
use super::stages::{self, Family};
use super::{compilers, probes};
use crate::text::path::{split_directory, split_suffix};
use crate::text::{HashSet, fits_any, is_among};

/// With one of these, a compiler may take its stages from anywhere, as with `-B`.
pub const STAGE_PLACES: &str = "COMPILER_PATH GCC_EXEC_PREFIX";

/// How much of the sources shows in an object, beyond what the preprocessor makes of them.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Showing {
    Tokens,
    /// The line and the column of each token.
    Positions,
    /// Every byte, as a checksum or through warnings about comments.
    Bytes,
}

pub struct Compilation<'a> {
    name: &'a [u8],
    pub family: Family,
    arguments: Vec<Argument<'a>>,
    pub source: &'a [u8],
    pub object: Vec<u8>,
}

impl<'a> Compilation<'a> {
    pub fn of(program: &'a Program) -> Option<Self> {
        const SUFFIXES: &str = ".c .cc .cp .cpp .cxx .c++ .C .S .sx";
        let family = stages::family(program)?;
        let (name, words) = program.arguments.split_first()?;
        let arguments = c_options::parse(words, family)?;
        let with = |meaning| arguments.iter().filter(move |it| it.meaning == meaning);
        let [Argument { words: [source], .. }] = Vec::from_iter(with(Meaning::Input))[..] else {
            return None;
        };
        let (stem, suffix) = split_suffix(split_directory(source).1);
        let is_preprocessed = match with(Meaning::Language).count() {
            0 => is_among(SUFFIXES, suffix),
            _ => with(Meaning::Language).all(|it| is_among("c c++", it.value())) && suffix != b".h",
        };
        let named = with(Meaning::Output).next_back().map(|it| it.value().to_vec());
        let object = named.unwrap_or_else(|| [stem, b".o"].concat());
        let makes_object =
            with(Meaning::Object).count() > 0 && with(Meaning::NoObject).count() == 0;
        // Standard output, and the devices that stand for it, are no files to restore.
        let is_stream = |it: &Vec<u8>| it.ends_with(b"-") || it.contains_str("/dev/");
        // `-B` may bring in stages that do more than preprocess.
        let is_unusual = |it: &Vec<u8>| is_stream(it) || it.starts_with(b"-B");
        (is_preprocessed && makes_object && !words.iter().any(is_unusual)).then(|| Self {
            name,
            family,
            source,
            object,
            arguments: arguments.clone(),
        })
    }

    /// The source, and the files that options put before it.
    pub fn named_sources(&self) -> impl Iterator<Item = &'a [u8]> {
        let named = self.arguments.iter().filter_map(|it| {
            let rest = [&b"-include"[..], b"-imacros"]
                .iter()
                .find_map(|name| it.words[0].strip_prefix(*name))?;
            Some(it.words.get(1).map_or(rest, Vec::as_slice))
        });
        named.chain([self.source])
    }

    fn has(&self, meanings: &[Meaning]) -> bool {
        self.arguments.iter().any(|it| meanings.contains(&it.meaning))
    }

    pub fn showing(&self) -> Showing {
        let debugs = self.has(&[Meaning::Debug, Meaning::DebugMacros]);
        let is_assembly = is_among(".S .sx", split_suffix(self.source).1);
        // Clang writes down checksums of files, and under `-flto` offsets in them.
        let counts_bytes =
            self.family == Family::Clang && (debugs || self.has(&[Meaning::Directory]));
        if self.has(&[Meaning::Comments]) || counts_bytes {
            Showing::Bytes
        } else if debugs || is_assembly || self.has(&[Meaning::Positions, Meaning::Directory]) {
            Showing::Positions
        } else {
            Showing::Tokens
        }
    }

    fn without(&self, left_out: &[Meaning]) -> Vec<Vec<u8>> {
        let kept = self.arguments.iter().filter(|it| !left_out.contains(&it.meaning));
        [self.name.to_vec()].into_iter().chain(kept.flat_map(|it| it.words).cloned()).collect()
    }

    /// The command without the definitions, whose effect the preprocessed text shows.
    pub fn without_macros(&self) -> Vec<Vec<u8>> {
        self.without(&[Meaning::Macro])
    }

    /// A command that writes no file, and prints the preprocessed text with each `#include`.
    pub fn preprocessing(&self) -> Vec<Vec<u8>> {
        let mut words = self.without(&[Meaning::Object, Meaning::Output, Meaning::Dependencies]);
        let own = match self.family {
            // `-fno-canonical-system-headers` saves three quarters of the system calls that must be traced.
            Family::Gcc => "-E -dI -fno-working-directory -fno-canonical-system-headers",
            Family::Clang => "-E -dI -Qunused-arguments",
        };
        words.extend(own.split(' ').map(Vec::from));
        if self.has(&[Meaning::DebugMacros]) {
            words.push(b"-dD".into());
        }
        words
    }
}

/// The source that `stage` works on, if `compiler` was asked to print the dependencies of several
/// sources and has started `stage` for one of them.
pub fn scanned_source<'a>(stage: &Program, compiler: &'a Program) -> Option<&'a [u8]> {
    let family = stages::family(compiler)?;
    let is_stage = match family {
        Family::Gcc => is_among("cc1 cc1plus", stage.name()),
        Family::Clang => stage.path == compiler.path,
    };
    let arguments = c_options::parse(compiler.arguments.get(1..).filter(|_| is_stage)?, family)?;
    let has = |patterns| arguments.iter().any(|it| fits_any(patterns, &it.words[0]));
    let inputs = arguments.iter().filter(|it| it.meaning == Meaning::Input).map(|it| &it.words[0]);
    let only_prints = has("-M -MM") && !has("-o* -MF* -MD -MMD -Wp,-M* -B*");
    (only_prints && inputs.clone().count() > 1).then_some(())?;
    inputs.into_iter().find(|it| stage.arguments.contains(it)).map(Vec::as_slice)
}

/// Whether a path is that of a precompiled header. The preprocessor reads the header in its place,
/// which need not say the same.
pub fn is_precompiled(path: &[u8]) -> bool {
    is_among(".gch .pch", split_suffix(path).1)
}

/// Whether a compiler's messages may tell of macros that have left no mark in the preprocessed text.
pub fn tells_of_macros(messages: &[u8]) -> bool {
    ["<command", "did you mean"].iter().any(|it| messages.contains_str(it))
}

/// How many commands among these tell a compiler to make an object, whatever their other options.
pub fn count(programs: &[Program]) -> u32 {
    let compiles = |it: &&Program| {
        compilers::is_compiler(it.name())
            && it.arguments.iter().any(|word| word == b"-c")
            && !probes::is_probe(it)
    };
    // A wrapper passes the same arguments on.
    let commands = programs.iter().filter(compiles).map(|it| (&it.directory, &it.arguments[1..]));
    commands.collect::<HashSet<_>>().len() as u32
}
