//! The parts of the language that one case may use. A case takes only a few, so
//! that they meet often, and so that no common one hides the others.

use bitflags::bitflags;
use fastrand::Rng;

bitflags! {
    /// The grammar tests these as `[name]` and `[!name]`.
    #[derive(Clone, Copy, Default)]
    pub struct Features: u32 {
        const BUILTINS = 1;
        const CANNED = 1 << 1;
        const COLONS = 1 << 2;
        const CYCLES = 1 << 3;
        const EVALS = 1 << 4;
        const FAILURES = 1 << 5;
        const FLAGS = 1 << 6;
        const INCLUDES = 1 << 7;
        const MALFORMED = 1 << 8;
        /// Expanding a variable may print. GNU Make expands exported variables
        /// in the order of its hash table, so such a case exports only one.
        const NOISY = 1 << 9;
        const PATTERNS = 1 << 10;
        const PREFIX = 1 << 11;
        const PROCESSES = 1 << 12;
        const RECURSIVE = 1 << 13;
        const SCOPED = 1 << 14;
        const SEARCH = 1 << 15;
        const SECOND = 1 << 16;
        const SPACING = 1 << 17;
        const SPECIALS = 1 << 18;
        const WRITES = 1 << 19;
        /// `-p`.
        const DATABASE = 1 << 20;
        /// The makefiles come from `graph.grammar`.
        const GRAPH = 1 << 21;
        const LARGE = 1 << 22;
        const PARALLEL = 1 << 23;
        const TERMINAL = 1 << 24;
        /// `.WAIT` and `.NOTPARALLEL`.
        const WAITS = 1 << 25;
        /// Not drawn: the text is in the top makefile.
        const MAIN = 1 << 26;
        /// Not drawn: the text may print or assign as it is expanded.
        const EFFECTS = 1 << 27;
    }
}

const PERCENT_OF_CASES: [(Features, u32); 26] = [
    (Features::BUILTINS, 10),
    (Features::CANNED, 20),
    (Features::COLONS, 15),
    (Features::CYCLES, 12),
    (Features::DATABASE, 5),
    (Features::EVALS, 25),
    (Features::FAILURES, 25),
    (Features::FLAGS, 20),
    (Features::GRAPH, 12),
    (Features::INCLUDES, 20),
    (Features::LARGE, 1),
    (Features::MALFORMED, 7),
    (Features::NOISY, 20),
    (Features::PARALLEL, 20),
    (Features::PATTERNS, 45),
    (Features::PREFIX, 3),
    (Features::PROCESSES, 20),
    (Features::RECURSIVE, 10),
    (Features::SCOPED, 35),
    (Features::SEARCH, 25),
    (Features::SECOND, 20),
    (Features::SPACING, 35),
    (Features::SPECIALS, 40),
    (Features::TERMINAL, 8),
    (Features::WAITS, 5),
    (Features::WRITES, 30),
];

/// A case with the first feature has a further chance, in percent, of the second.
const COMPANIONS: [(Features, Features, u32); 8] = [
    (Features::PARALLEL, Features::GRAPH, 65),
    (Features::PARALLEL, Features::WAITS, 40),
    (Features::TERMINAL, Features::FAILURES, 50),
    (Features::TERMINAL, Features::MALFORMED, 15),
    (Features::GRAPH, Features::COLONS, 35),
    (Features::GRAPH, Features::PATTERNS, 30),
    (Features::GRAPH, Features::SCOPED, 55),
    (Features::GRAPH, Features::SPECIALS, 30),
];

/// What the command line asks of every case.
#[derive(Clone, Copy)]
pub struct Forced {
    pub on: Features,
    pub off: Features,
}

impl Features {
    pub fn draw(rng: &mut Rng, forced: Forced) -> Self {
        let always = PERCENT_OF_CASES.map(|(feature, share)| (Self::empty(), feature, share));
        let mut drawn = forced.on | Self::MAIN | Self::EFFECTS;
        for (given, feature, share) in always.into_iter().chain(COMPANIONS) {
            if rng.u32(..100) < share && drawn.contains(given) {
                drawn |= feature - forced.off;
            }
        }
        drawn
    }

    /// The names of those that can be drawn.
    pub fn names(self) -> impl Iterator<Item = String> {
        (self - Self::MAIN - Self::EFFECTS).iter_names().map(|(name, _)| name.to_lowercase())
    }
}
