//! `ifdef`, `ifeq` and their kin.

use crate::text::scan;
use crate::text::{trim_end_blanks, trim_start};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Keyword {
    Ifdef,
    Ifndef,
    Ifeq,
    Ifneq,
}

impl Keyword {
    pub fn named(word: &[u8]) -> Option<Self> {
        match word {
            b"ifdef" => Some(Self::Ifdef),
            b"ifndef" => Some(Self::Ifndef),
            b"ifeq" => Some(Self::Ifeq),
            b"ifneq" => Some(Self::Ifneq),
            _ => None,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Ifdef => "ifdef",
            Self::Ifndef => "ifndef",
            Self::Ifeq => "ifeq",
            Self::Ifneq => "ifneq",
        }
    }
}

/// A line that opens, continues or closes a conditional, with the text after its keyword.
#[derive(Debug, PartialEq, Eq)]
pub enum Directive<'a> {
    If(Keyword, &'a [u8]),
    Else(&'a [u8]),
    Endif(&'a [u8]),
}

/// The operands of `ifeq`, not yet expanded.
#[derive(Debug, PartialEq, Eq)]
pub struct Comparison<'a> {
    pub left: &'a [u8],
    /// The right operand and the text after it, or `None` if the operand is malformed. The error is
    /// raised later, because the left operand is expanded first and may have side effects.
    pub right: Option<(&'a [u8], &'a [u8])>,
}

impl<'a> Comparison<'a> {
    pub fn parse(text: &'a [u8]) -> Option<Self> {
        if let Some(inner) = text.strip_prefix(b"(") {
            let (left, rest) = split_unnested(inner, b',')?;
            let right = split_unnested(trim_start(rest), b')');
            return Some(Self { left: trim_end_blanks(left), right });
        }
        let (left, rest) = split_quoted(text)?;
        Some(Self { left, right: split_quoted(trim_start(rest)) })
    }
}

fn split_unnested(text: &[u8], end: u8) -> Option<(&[u8], &[u8])> {
    let mut depth = 0isize;
    let at = text.iter().position(|&byte| {
        let found = byte == end && depth <= 0;
        depth += isize::from(byte == b'(') - isize::from(byte == b')');
        found
    })?;
    Some((&text[..at], &text[at + 1..]))
}

fn split_quoted(text: &[u8]) -> Option<(&[u8], &[u8])> {
    let [quote @ (b'"' | b'\''), inner @ ..] = text else { return None };
    let at = scan::find(inner, *quote)?;
    Some((&inner[..at], &inner[at + 1..]))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_whitespace_around_the_comma_is_dropped() {
        let expected = Comparison { left: b" $(a,b)", right: Some((b"(c) ", b" x")) };
        assert_eq!(Comparison::parse(b"( $(a,b) , (c) ) x"), Some(expected));
    }

    #[test]
    fn the_two_kinds_of_quotes_mix() {
        let expected = Comparison { left: b"a'", right: Some((b"b", b"")) };
        assert_eq!(Comparison::parse(br#""a'" 'b'"#), Some(expected));
    }
}
