//! A makefile that was asked for, and may have to be remade.

use std::io;

use super::target::TargetId;
use crate::syntax::Missing;
use crate::text::Location;

/// How a makefile came to be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MakefileRole {
    /// By `-f`, or under a default name.
    Main,
    /// A default name that is not there, but might be made.
    Absent,
    Included(Missing),
    /// By the `MAKEFILES` variable.
    Preloaded,
    /// An object for the `load` directive. Even after `-load`, it must exist or be made.
    Object,
}

impl MakefileRole {
    /// Whether make goes on if it can neither read nor make the file.
    pub fn is_optional(self) -> bool {
        match self {
            Self::Main | Self::Object => false,
            Self::Absent | Self::Preloaded => true,
            Self::Included(missing) => missing == Missing::IsIgnored,
        }
    }

    pub fn is_required_include(self) -> bool {
        self == Self::Included(Missing::IsError)
    }

    pub fn uses_include_path(self) -> bool {
        matches!(self, Self::Included(_) | Self::Preloaded)
    }
}

pub struct Makefile {
    pub target: TargetId,
    pub role: MakefileRole,
    /// The `include` line.
    pub requested_at: Option<Location>,
    /// Why the file could not be read. This is cleared once the error has been reported.
    pub error: Option<io::Error>,
}
