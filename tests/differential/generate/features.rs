//! The parts of the language that one case may use. A case takes only a few, so
//! that they meet often, and so that no common one hides the others.

use bitflags::bitflags;
use fastrand::Rng;

bitflags! {
    /// The grammar tests these as `[name]` and `[!name]`.
    #[derive(Clone, Copy)]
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
        /// Not drawn: the text is in the top makefile.
        const MAIN = 1 << 20;
        /// Not drawn: the text may print or assign as it is expanded.
        const EFFECTS = 1 << 21;
    }
}

const PERCENT_OF_CASES: [(Features, u32); 20] = [
    (Features::BUILTINS, 10),
    (Features::CANNED, 20),
    (Features::COLONS, 15),
    (Features::CYCLES, 12),
    (Features::EVALS, 25),
    (Features::FAILURES, 25),
    (Features::FLAGS, 20),
    (Features::INCLUDES, 20),
    (Features::MALFORMED, 7),
    (Features::NOISY, 20),
    (Features::PATTERNS, 45),
    (Features::PREFIX, 3),
    (Features::PROCESSES, 20),
    (Features::RECURSIVE, 10),
    (Features::SCOPED, 35),
    (Features::SEARCH, 25),
    (Features::SECOND, 20),
    (Features::SPACING, 35),
    (Features::SPECIALS, 40),
    (Features::WRITES, 30),
];

impl Features {
    pub fn draw(rng: &mut Rng) -> Self {
        let drawn = PERCENT_OF_CASES.into_iter();
        let drawn =
            drawn.filter_map(|(feature, share)| (rng.u32(..100) < share).then_some(feature));
        drawn.chain([Self::MAIN, Self::EFFECTS]).collect()
    }
}
