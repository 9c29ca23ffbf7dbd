//! The members of `ar` archives and their times, for targets such as `lib.a(x.o)`.

mod file;
mod index;
mod member;
mod scan;
#[cfg(test)]
mod tests;

pub use file::{member_time, open, touch_member};
pub use index::Index;
pub use member::{ArchiveError, Member};
