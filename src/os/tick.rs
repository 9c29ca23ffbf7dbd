//! How exactly a file system dates its files.

use crate::os::files::Mtime;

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
