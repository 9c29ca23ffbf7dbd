//! Assignments, `define` and `undefine`, and the words that may precede them.

use super::lines::without_comment;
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

impl Modifiers {
    /// The modifiers that `text` starts with, in any order, and what follows them.
    #[inline]
    fn split(mut text: &[u8]) -> (Self, &[u8]) {
        let mut modifiers = Self::default();
        while let Some((word, rest)) = leading_keyword(text) {
            match word {
                b"export" => modifiers.exporting = Some(Exporting::Export),
                b"override" => modifiers.overrides = true,
                b"private" => modifiers.private = true,
                b"unexport" => modifiers.exporting = Some(Exporting::Unexport),
                _ => break,
            }
            text = rest;
        }
        (modifiers, text)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Definition<'a> {
    Assign(Assignment<'a>),
    /// The header of a `define`. Its value should be empty, since the real value is on the lines that follow.
    Define(Assignment<'a>),
    Undefine(&'a [u8]),
}

impl<'a> Definition<'a> {
    /// A definition is any number of modifiers, and then an assignment, a `define` or an `undefine`.
    pub fn parse(line: &'a [u8]) -> Option<(Modifiers, Self)> {
        let (modifiers, text) = Modifiers::split(line);
        let definition = match leading_keyword(text) {
            Some((b"define", header)) => {
                let bare = Assignment { name: header, operator: Operator::Recursive, value: &[] };
                Self::Define(Assignment::parse(header).unwrap_or(bare))
            }
            Some((b"undefine", name)) => Self::Undefine(name),
            _ => Self::Assign(Assignment::parse(text)?),
        };
        Some((modifiers, definition))
    }
}

/// The first word and the rest, if that word is a keyword of a definition. No word is reserved: in
/// `export = 1`, `export` is the name of a variable.
#[inline]
fn leading_keyword(text: &[u8]) -> Option<(&[u8], &[u8])> {
    // Most lines are ruled out by their first letter.
    let may_be_keyword = matches!(trim_start(text), [b'd' | b'e' | b'o' | b'p' | b'u', ..]);
    let (word, rest) = may_be_keyword.then(|| split_word(text))?;
    let is_keyword = matches!(
        word,
        b"define" | b"export" | b"override" | b"private" | b"undefine" | b"unexport"
    );
    (is_keyword && Assignment::parse(text).is_none()).then_some((word, rest))
}

/// What a line between `define` and `endef` means. A `define` may hold others, so they are counted.
pub enum BodyLine {
    Define,
    Endef { has_extra_text: bool },
    Text,
}

impl BodyLine {
    /// A keyword counts only as the first word of a line that does not look like a recipe line.
    pub fn parse(line: &[u8], recipe_prefix: u8) -> Self {
        if line.first() == Some(&recipe_prefix) {
            return Self::Text;
        }
        let text = trim_start(line);
        if after_word(text, b"define").is_some() {
            return Self::Define;
        }
        after_word(text, b"endef").map_or(Self::Text, |rest| Self::Endef {
            has_extra_text: !trim_start(&without_comment(rest)).is_empty(),
        })
    }
}

/// What follows `word`, if that is the first word of `text`.
#[inline]
fn after_word<'a>(text: &'a [u8], word: &[u8]) -> Option<&'a [u8]> {
    text.strip_prefix(word).filter(|rest| rest.first().is_none_or(|&byte| is_blank(byte)))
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
