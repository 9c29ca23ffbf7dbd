//! What kind of statement a line is.

use super::assignment::{Definition, Exporting, Modifiers};
use super::conditional::{Directive, Keyword};
use crate::text::{split_word, trim_start};

/// Whether a missing file is an error, as the `-` of `-include` decides.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Missing {
    IsError,
    IsIgnored,
}

/// A line that is not part of a recipe. Each slice is the unexpanded text after the keyword.
#[derive(Debug, PartialEq, Eq)]
pub enum Statement<'a> {
    Blank,
    Variable(Modifiers, Definition<'a>),
    Conditional(Directive<'a>),
    Export(Exporting, &'a [u8]),
    Vpath(&'a [u8]),
    Include(Missing, &'a [u8]),
    Load(Missing, &'a [u8]),
    /// A rule, a target-specific assignment, or text that expands to nothing. Only expanding it
    /// can tell which.
    Other,
}

impl<'a> Statement<'a> {
    /// Parses a line that has been joined and has lost its comment.
    pub fn parse(line: &'a [u8]) -> Self {
        if let Some((modifiers, definition)) = Definition::parse(line) {
            return Self::Variable(modifiers, definition);
        }
        let (word, rest) = split_word(line);
        match word {
            b"" => Self::Blank,
            b"export" => Self::Export(Exporting::Export, rest),
            b"unexport" => Self::Export(Exporting::Unexport, rest),
            b"vpath" => Self::Vpath(rest),
            b"include" => Self::Include(Missing::IsError, rest),
            b"-include" | b"sinclude" => Self::Include(Missing::IsIgnored, rest),
            // Makefiles had targets named `load` before the directive existed, so `load :` stays a
            // rule.
            b"load" | b"-load" if matches!(rest, [b':', ..] | [b'&', b':', ..]) => Self::Other,
            b"load" => Self::Load(Missing::IsError, rest),
            b"-load" => Self::Load(Missing::IsIgnored, rest),
            b"else" => Self::Conditional(Directive::Else(rest)),
            b"endif" => Self::Conditional(Directive::Endif(rest)),
            _ if let Some(test) = Keyword::named(word) => {
                Self::Conditional(Directive::If(test, rest))
            }
            _ => Self::Other,
        }
    }
}

/// A quick test, by its first letters, of whether a line in a skipped branch could be a
/// conditional, or could begin or end a `define`.
#[inline]
pub fn may_affect_skipping(line: &[u8]) -> bool {
    matches!(
        trim_start(line),
        [b'i', b'f', ..] | [b'e', b'l' | b'n' | b'x', ..] | [b'd' | b'o' | b'p' | b'u' | b'\\', ..]
    )
}

/// Whether a line that starts with `word` may be something other than a rule.
#[inline]
pub(super) fn is_keyword(word: &[u8]) -> bool {
    const LONGEST: usize = "unexport".len();
    word.len() <= LONGEST
        && (matches!(word, b"override" | b"private") || Statement::parse(word) != Statement::Other)
}
