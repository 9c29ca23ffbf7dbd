//! The comments that describe targets: `## text`, `#: text` and `##@ Section`.

use crate::text::{is_blank, trim, trim_start};

pub(super) enum Comment<'a> {
    Section(&'a [u8]),
    Description(&'a [u8]),
}

impl<'a> Comment<'a> {
    /// Parses a line that holds nothing but a comment.
    pub fn parse(line: &'a [u8]) -> Option<Self> {
        // A comment after a tab belongs to a recipe.
        match trim_start(line) {
            _ if line.starts_with(b"\t") => None,
            [b'#', b'#', b'@', title @ ..] => Some(Self::Section(trim(title))),
            [b'#', b'#' | b':', text @ ..] => prose(text).map(Self::Description),
            _ => None,
        }
    }
}

/// The `## text` at the end of a rule's line.
pub(super) fn trailing_description(line: &[u8]) -> Option<&[u8]> {
    let (mut quote, mut is_recipe) = (None, false);
    let mut bytes = line.iter().enumerate();
    while let Some((at, &byte)) = bytes.next() {
        match byte {
            b'\\' => drop(bytes.next()),
            b';' => is_recipe = true,
            b'"' | b'\'' if is_recipe && quote.is_none() => quote = Some(byte),
            _ if quote.is_some() => quote = quote.filter(|&open| open != byte),
            b'#' if line[at..].starts_with(b"##") && (!is_recipe || is_blank(line[at - 1])) => {
                return prose(&line[at + 2..]);
            }
            _ => {}
        }
    }
    None
}

/// Rows of `#` or `-`, and the banners that they frame, describe nothing.
fn prose(text: &[u8]) -> Option<&[u8]> {
    let is_banner = text.starts_with(b"#") || trim(text).ends_with(b"##");
    let has_words = text.iter().any(|byte| byte.is_ascii_alphanumeric() || !byte.is_ascii());
    (has_words && !is_banner).then(|| trim(text))
}
