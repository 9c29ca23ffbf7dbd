//! The times of files, and how exactly a file system gives them.

/// When a file was last modified. The order of the variants is the order of age.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Mtime {
    Missing,
    /// Older than any file, as `-o` asks.
    VeryOld,
    /// Nanoseconds since 1970.
    At(i64),
    /// Newer than any file, as `-W` asks, and as a target is that `-n` pretended to make.
    VeryNew,
}

impl Mtime {
    pub const SECOND: i64 = 1_000_000_000;

    pub fn from_seconds(seconds: i64) -> Self {
        Self::At(seconds.saturating_mul(Self::SECOND))
    }

    /// The time without its fraction of a second.
    pub fn whole_seconds(self) -> Self {
        match self {
            Self::At(time) => Self::At(time.saturating_sub(time.rem_euclid(Self::SECOND))),
            _ => self,
        }
    }

    pub fn exists(self) -> bool {
        self != Self::Missing
    }
}

/// How far the time that a file was given may lie before the true one, to judge by the precision of
/// that time. Two changes within one tick may get the same time.
pub fn tick_of(time: i64) -> i64 {
    /// Linux's clock for files lags by up to 10 ms, and exFAT rounds to another 10.
    const LAG: i64 = Mtime::SECOND / 50;
    /// That of FAT.
    const COARSEST: i64 = 2 * Mtime::SECOND;
    if is_precise(time) { LAG } else { COARSEST + LAG }
}

/// Whether a time comes from a file system that keeps fractions of a second.
pub fn is_precise(time: i64) -> bool {
    time % Mtime::SECOND != 0
}

/// The same as `tick_of`, where the lag of a precise clock does not matter.
pub fn rounding_of(time: i64) -> i64 {
    if is_precise(time) { 0 } else { tick_of(time) }
}
