//! What a word is made of: quoted text, bare bytes and expansions.

use super::tokens::piece_length;
use super::values::{Word, name_length};

pub enum Piece<'a> {
    /// Text that stands for itself, without its quoting. It may be empty.
    Quoted(&'a [u8]),
    Bare(u8),
    /// A variable or a substitution, as it was written.
    Expansion(&'a [u8]),
}

pub struct Pieces<'a> {
    pub rest: &'a [u8],
    pub is_in_double_quotes: bool,
}

impl<'a> Pieces<'a> {
    pub fn of(word: &'a [u8]) -> Self {
        Self { rest: word, is_in_double_quotes: false }
    }
}

impl<'a> Iterator for Pieces<'a> {
    type Item = Piece<'a>;

    fn next(&mut self) -> Option<Piece<'a>> {
        while let Some(rest) = self.rest.strip_prefix(b"\\\n") {
            self.rest = rest;
        }
        let (text, is_quoted) = (self.rest, self.is_in_double_quotes);
        let expansion = |length| (Piece::Expansion(&text[..length]), length);
        let (piece, length) = match text {
            [] => return None,
            [b'\\', next, ..] if !is_quoted || b"$`\"\\".contains(next) => {
                (Piece::Quoted(&text[1..2]), 2)
            }
            [b'"', ..] => {
                self.is_in_double_quotes ^= true;
                (Piece::Quoted(b""), 1)
            }
            [b'`', ..] | [b'$', b'(' | b'{', ..] => {
                expansion(piece_length(text, 0).unwrap_or(text.len()))
            }
            [b'$', b'0'..=b'9' | b'$' | b'@' | b'*' | b'?' | b'#' | b'!', ..] => expansion(2),
            [b'$', name @ ..] if name_length(name) > 0 => expansion(name_length(name) + 1),
            _ if is_quoted => (Piece::Quoted(&text[..1]), 1),
            // The escapes of `$'...'` are not known here.
            [b'$', b'\'', ..] => expansion(1),
            [b'\'', rest @ ..] => {
                let end = memchr::memchr(b'\'', rest).unwrap_or(rest.len());
                (Piece::Quoted(&rest[..end]), text.len().min(end + 2))
            }
            [byte, ..] => (Piece::Bare(*byte), 1),
        };
        self.rest = &text[length..];
        Some(piece)
    }
}

/// The word without its quoting. It is marked as unknown if it has a variable or a wildcard.
/// Returns `None` if expanding it might run a command, set a variable or fail.
pub fn unexpanded(written: &[u8]) -> Option<Word> {
    let mut word = Word::known(b"");
    for piece in Pieces::of(written) {
        match piece {
            Piece::Quoted(text) => word.text.extend_from_slice(text),
            Piece::Bare(b'(') => return None,
            Piece::Bare(byte) => {
                word.is_known &= !b"$*?[{~".contains(&byte);
                word.text.push(byte);
            }
            Piece::Expansion([b'`', ..] | [b'$', b'(', ..] | [b'$']) => return None,
            Piece::Expansion([b'$', b'{', inside @ ..])
                if inside.iter().any(|it| b"$`'\"\\=?".contains(it)) =>
            {
                return None;
            }
            Piece::Expansion(text) => {
                word.is_known = false;
                word.text.extend_from_slice(text);
            }
        }
    }
    Some(word)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_plain_words_are_known_without_a_shell() {
        let value = |word: &str| Some(unexpanded(word.as_bytes())?.value().map(Vec::from));
        assert_eq!(value(r#"a'b  $(c)'"d\"\e"\ f"#), Some(Some(br#"ab  $(c)d"\e f"#.to_vec())));
        for word in ["\"$a\"", "${a%b}", "*.c", "~"] {
            assert_eq!(value(word), Some(None), "{word}");
        }
        for word in ["`a`", "\"$(a)\"", "${a:=b}", "<(a)", "$'a'"] {
            assert_eq!(value(word), None, "{word}");
        }
    }
}
