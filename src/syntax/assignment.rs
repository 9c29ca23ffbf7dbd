//! Assignments, `define` and `undefine`, and the words that may precede them.

use super::references::reference_length;
use crate::text::{is_blank, scan, split_word, trim_start};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    /// `=`
    Recursive,
    /// `:=` and `::=`
    Simple,
    /// `:::=`
    Escaped,
    /// `+=`
    Append,
    /// `?=`
    IfUndefined,
    /// `!=`
    Shell,
}

impl Operator {
    pub fn spelling(self) -> &'static str {
        match self {
            Self::Recursive => "=",
            Self::Simple => ":=",
            Self::Escaped => ":::=",
            Self::Append => "+=",
            Self::IfUndefined => "?=",
            Self::Shell => "!=",
        }
    }

    /// The operator that `text` starts with, and its length.
    #[inline]
    pub fn starting(text: &[u8]) -> Option<(Self, usize)> {
        match text {
            [b'=', ..] => Some((Self::Recursive, 1)),
            [b':', b'=', ..] => Some((Self::Simple, 2)),
            [b':', b':', b'=', ..] => Some((Self::Simple, 3)),
            [b':', b':', b':', b'=', ..] => Some((Self::Escaped, 4)),
            [b'+', b'=', ..] => Some((Self::Append, 2)),
            [b'?', b'=', ..] => Some((Self::IfUndefined, 2)),
            [b'!', b'=', ..] => Some((Self::Shell, 2)),
            _ => None,
        }
    }
}

/// Name and value are as written; neither is expanded yet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Assignment<'a> {
    pub name: &'a [u8],
    pub operator: Operator,
    pub value: &'a [u8],
}

impl<'a> Assignment<'a> {
    pub fn parse(text: &'a [u8]) -> Option<Self> {
        let text = trim_start(text);
        let mut end = 0;
        loop {
            let skipped = scan::find(&text[end..], *b" \t=:#$")?;
            end += skipped;
            match text[end] {
                b'#' => return None,
                b'$' => end += reference_length(&text[end..]),
                b'=' if skipped > 0 && b"+?!".contains(&text[end - 1]) => break end -= 1,
                _ => break,
            }
        }
        let (name, rest) = text.split_at(end);
        let rest = if is_blank(rest[0]) { trim_start(rest) } else { rest };
        let (operator, length) = Operator::starting(rest)?;
        Some(Self { name, operator, value: trim_start(&rest[length..]) })
    }
}

/// What `export` or `unexport` asks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exporting {
    Export,
    Unexport,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Modifiers {
    pub exporting: Option<Exporting>,
    pub overrides: bool,
    pub private: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Definition<'a> {
    Assign(Assignment<'a>),
    /// The header of a `define`. Its value should be empty; the real one follows.
    Define(Assignment<'a>),
    Undefine(&'a [u8]),
}

impl<'a> Definition<'a> {
    pub fn parse(mut text: &'a [u8]) -> Option<(Modifiers, Self)> {
        let mut modifiers = Modifiers::default();
        loop {
            // This comes first because `export = 1` assigns to a variable of that name.
            if let Some(assignment) = Assignment::parse(text) {
                return Some((modifiers, Self::Assign(assignment)));
            }
            let (word, rest) = split_word(text);
            match word {
                b"export" => modifiers.exporting = Some(Exporting::Export),
                b"unexport" => modifiers.exporting = Some(Exporting::Unexport),
                b"override" => modifiers.overrides = true,
                b"private" => modifiers.private = true,
                b"undefine" => return Some((modifiers, Self::Undefine(rest))),
                b"define" => {
                    let bare = Assignment { name: rest, operator: Operator::Recursive, value: &[] };
                    return Some((
                        modifiers,
                        Self::Define(Assignment::parse(rest).unwrap_or(bare)),
                    ));
                }
                _ => return None,
            }
            text = rest;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_value_keeps_trailing_whitespace_only() {
        let expected = Assignment { name: b"$(a b)x", operator: Operator::Escaped, value: b"v " };
        assert_eq!(Assignment::parse(b" $(a b)x :::=  v "), Some(expected));
    }

    #[test]
    fn rules_and_names_of_two_words_are_not_assignments() {
        for text in ["a: b=c", "a b = c", "a:: = b", "$(a=b)"] {
            assert_eq!(Assignment::parse(text.as_bytes()), None, "{text}");
        }
    }

    #[test]
    fn a_modifier_can_be_a_name() {
        let (modifiers, definition) = Definition::parse(b"override export += 1").unwrap();
        assert_eq!(modifiers, Modifiers { overrides: true, ..Modifiers::default() });
        assert!(matches!(definition, Definition::Assign(Assignment { name: b"export", .. })));
    }
}
