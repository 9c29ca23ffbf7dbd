//! One variable: its value, and where that came from.

use std::rc::Rc;

use bitflags::bitflags;

use super::id::id;
use crate::syntax::Parsed;
use crate::syntax::assignment::Exporting;
use crate::text::{Location, VarName, scan};

id! {
    /// One definition of a name: the global one, or that of a target.
    VarId
}

/// Who set a variable, from the weakest to the strongest. A weaker origin cannot overwrite a stronger one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Origin {
    Default,
    Environment,
    Makefile,
    /// The environment, under `-e`.
    EnvironmentOverride,
    CommandLine,
    Override,
    Automatic,
}

impl Origin {
    /// What `$(origin)` says.
    pub fn name(self) -> &'static str {
        match self {
            Self::Default => "default",
            Self::Environment => "environment",
            Self::Makefile => "file",
            Self::EnvironmentOverride => "environment override",
            Self::CommandLine => "command line",
            Self::Override => "override",
            Self::Automatic => "automatic",
        }
    }

    /// From the command line or `-e`, which beats a target's own value.
    pub fn is_imposed(self) -> bool {
        matches!(self, Self::CommandLine | Self::EnvironmentOverride)
    }

    pub fn is_environment(self) -> bool {
        matches!(self, Self::Environment | Self::EnvironmentOverride)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flavor {
    /// The value is used as it is.
    Simple,
    /// The value is expanded at each use.
    Recursive,
}

impl Flavor {
    /// What `$(flavor)` says.
    pub fn name(self) -> &'static str {
        match self {
            Self::Simple => "simple",
            Self::Recursive => "recursive",
        }
    }
}

/// Whether commands get a variable in their environment.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Export {
    /// The variable's origin decides.
    #[default]
    Unstated,
    Always,
    Never,
    /// Exported once the variable has a value other than its built-in one.
    IfSet,
}

impl From<Exporting> for Export {
    fn from(exporting: Exporting) -> Self {
        match exporting {
            Exporting::Export => Self::Always,
            Exporting::Unexport => Self::Never,
        }
    }
}

bitflags! {
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub struct VariableFlags: u8 {
        /// Not inherited by prerequisites.
        const PRIVATE = 1 << 0;
        /// A target's `+=`: the value follows whatever the target inherits.
        const APPENDS = 1 << 1;
        /// The value is being expanded, so another reference to the variable would be a loop.
        const EXPANDING = 1 << 2;
        /// `$(call)` is expanding the variable, and may recurse into it.
        const CALLED = 1 << 3;
        /// The variable is in `Variables::export_candidates`.
        const LISTED = 1 << 4;
        /// The value is known to hold no `$`, so a long value need not be scanned at each use.
        const PLAIN = 1 << 5;
    }
}

#[derive(Clone)]
pub struct Variable {
    pub name: VarName,
    value: Vec<u8>,
    /// The value as a tree, from its first expansion on.
    pub parsed: Option<Rc<Parsed>>,
    pub location: Option<Location>,
    pub origin: Origin,
    pub flavor: Flavor,
    pub(super) export: Export,
    pub flags: VariableFlags,
}

impl Variable {
    pub fn empty(name: VarName) -> Self {
        Self {
            name,
            value: Vec::new(),
            parsed: None,
            location: None,
            origin: Origin::Default,
            flavor: Flavor::Simple,
            export: Export::Unstated,
            flags: VariableFlags::empty(),
        }
    }

    #[inline]
    pub fn value(&self) -> &[u8] {
        &self.value
    }

    pub fn value_mut(&mut self) -> &mut Vec<u8> {
        self.parsed = None;
        self.flags -= VariableFlags::PLAIN;
        &mut self.value
    }

    /// Calls `add` to append `text` to the value, and keeps the `PLAIN` flag up to date.
    #[inline]
    pub fn grow(&mut self, text: &[u8], add: impl FnOnce(&mut Vec<u8>)) {
        const SHORT: usize = 256;
        let is_plain = self.flavor == Flavor::Recursive
            && (self.is(VariableFlags::PLAIN)
                || self.value.len() < SHORT && !scan::has(&self.value, b'$'))
            && !scan::has(text, b'$');
        add(self.value_mut());
        self.flags.set(VariableFlags::PLAIN, is_plain);
    }

    pub fn set_value(&mut self, text: &[u8]) {
        let value = self.value_mut();
        value.clear();
        value.reserve_exact(text.len());
        value.extend_from_slice(text);
    }

    pub fn export(&self) -> Export {
        self.export
    }

    #[inline]
    pub fn is(&self, flag: VariableFlags) -> bool {
        self.flags.contains(flag)
    }

    /// Whether the value is its own expansion.
    #[inline]
    pub fn is_literal(&self) -> bool {
        self.flavor == Flavor::Simple
            || (self.parsed.is_none()
                && !self.is(VariableFlags::APPENDS)
                && (self.is(VariableFlags::PLAIN) || !scan::has(&self.value, b'$')))
    }
}
