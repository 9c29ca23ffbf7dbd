//! The references in a text, with their places. The parser's tree keeps no places.

use std::ops::Range;

use crate::syntax::Signature;
use crate::text::{is_space, trim_start};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Form {
    /// `$N`
    Short,
    /// `$(NAME)` or `$(NAME:.c=.o)`
    Named,
    /// `$(NAME arguments)`
    Function,
    /// `$(NAME$(MORE))`
    Computed,
}

#[derive(Clone)]
pub struct Reference<'a> {
    pub form: Form,
    /// Of a computed name, the part before its first reference.
    pub name: &'a [u8],
    pub span: Range<usize>,
}

impl<'a> Reference<'a> {
    pub fn calls(&self, function: &str) -> bool {
        self.form == Form::Function && self.name == function.as_bytes()
    }

    /// What follows its name in `text`, up to its closing bracket.
    pub fn arguments(&self, text: &'a [u8]) -> &'a [u8] {
        let range = self.span.start + 2 + self.name.len()..self.span.end - 1;
        trim_start(text.get(range).unwrap_or_default())
    }

    /// The first argument, if it has no reference in it.
    pub fn first_argument(&self, text: &'a [u8]) -> Option<&'a [u8]> {
        let arguments = self.arguments(text);
        let end = arguments.iter().position(|byte| b",$".contains(byte));
        let is_plain = end.is_none_or(|end| arguments[end] == b',');
        is_plain.then(|| arguments[..end.unwrap_or(arguments.len())].trim_ascii())
    }

    /// The variable that it expands.
    pub fn variable(&self, text: &'a [u8]) -> Option<&'a [u8]> {
        match self.form {
            Form::Short | Form::Named => Some(self.name),
            _ if self.calls("call") => self.first_argument(text),
            _ => None,
        }
    }

    pub fn holds(&self, other: &Self) -> bool {
        self.span.start < other.span.start && other.span.end <= self.span.end
    }
}

/// All references, the outer before the inner. A reference that is not closed extends to the end of the text.
pub fn references(text: &[u8]) -> Vec<Reference<'_>> {
    let mut found: Vec<Reference> = Vec::new();
    // For each open bracket, the reference that it begins.
    let (mut round, mut curly) = (Vec::new(), Vec::new());
    let mut at = 0;
    while at < text.len() {
        match text[at..] {
            [b'$', b'$', ..] => at += 1,
            [b'$', opener @ (b'(' | b'{'), ..] => {
                if opener == b'(' { &mut round } else { &mut curly }.push(Some(found.len()));
                let (form, name) = head(&text[at + 2..]);
                found.push(Reference { form, name, span: at..text.len() });
                at += 1;
            }
            [b'$', _, ..] => {
                let name = &text[at + 1..at + 2];
                found.push(Reference { form: Form::Short, name, span: at..at + 2 });
            }
            [b'(', ..] => round.push(None),
            [b'{', ..] => curly.push(None),
            [closer @ (b')' | b'}'), ..] => {
                if let Some(Some(index)) = if closer == b')' { round.pop() } else { curly.pop() } {
                    found[index].span.end = at + 1;
                }
            }
            _ => {}
        }
        at += 1;
    }
    found
}

/// The references that are not inside another.
pub fn outermost(text: &[u8]) -> impl Iterator<Item = Reference<'_>> {
    let mut end = 0;
    references(text).into_iter().filter(move |reference| {
        let is_outermost = reference.span.start >= end;
        end = end.max(reference.span.end);
        is_outermost
    })
}

/// `text` with `filler` for each byte of a reference.
pub fn masked(text: &[u8], filler: u8) -> Vec<u8> {
    let mut plain = text.to_vec();
    outermost(text).for_each(|it| plain[it.span].fill(filler));
    plain
}

fn head(inside: &[u8]) -> (Form, &[u8]) {
    let until = |is_end: fn(u8) -> bool| inside.split(|&byte| is_end(byte)).next().unwrap_or(&[]);
    let word = until(|byte| is_space(byte) || b"\\$:)}".contains(&byte));
    let has_arguments = inside.get(word.len()).is_some_and(|&it| is_space(it) || it == b'\\');
    if has_arguments && Signature::built_in(word).is_some() {
        return (Form::Function, word);
    }
    let name = until(|byte| b"$:)}".contains(&byte));
    (if inside.get(name.len()) == Some(&b'$') { Form::Computed } else { Form::Named }, name)
}
