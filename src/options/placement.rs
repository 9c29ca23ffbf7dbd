//! What came of `--fixed-path`, as it travels in `RMAKEFLAGS`.

use bstr::ByteSlice;

use super::quoting::push_option;
use crate::text::path_change::PathChange;

/// The same for every machine and user. Builds create nothing in `/srv`, and it has few entries.
pub const USUAL_FIXED_PATH: &str = "/srv/rmake-project";

/// A make that has one does not try again.
#[derive(Clone, Debug, PartialEq)]
pub enum Placement {
    /// From the project's real path to the fixed one.
    Moved(PathChange),
    Refused,
}

impl Placement {
    pub(super) fn parse(text: &[u8]) -> Self {
        text.split_once_str(":").map_or(Self::Refused, |(fixed, real)| {
            Self::Moved(PathChange { from: real.into(), to: fixed.into() })
        })
    }

    /// Adds its option, with a space before that.
    pub fn render(&self, flags: &mut Vec<u8>) {
        let value = match self {
            Self::Moved(change) => [&change.to[..], b":", &change.from].concat(),
            Self::Refused => b"refused".into(),
        };
        push_option("placed", &value, flags);
    }
}
