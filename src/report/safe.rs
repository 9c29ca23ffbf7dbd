//! Any bytes as text that is safe to print.

use std::fmt::{Display, Write};
use std::path::{Component, Path, PathBuf};

use crate::text::path::absolute;
use crate::text::restore_bytes;

/// For JSON: the text as it is, but each byte that is not UTF-8 is spelled `\xNN`.
pub fn unicode(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        for byte in chunk.invalid() {
            let _ = write!(text, "\\x{byte:02x}");
        }
    }
    text
}

/// Like `unicode`, for one of make's messages. The bytes that `text::show` has encoded are restored first.
pub fn unicode_message(message: impl Display) -> String {
    unicode(&restore_bytes(&message.to_string()))
}

/// The name by which every make of a tree knows a file.
pub fn full_name(name: &[u8], directory: &[u8]) -> String {
    unicode(&absolute(name, directory))
}

/// `path` relative to `from`, where both are absolute. If they share only the root, `path` stays absolute.
pub fn relative(path: &str, from: &str) -> String {
    let [to, from] = [path, from].map(|it| Path::new(it).components());
    let common = to.clone().zip(from.clone()).take_while(|(one, other)| one == other).count();
    let ups = from.skip(common).map(|_| Component::ParentDir);
    if common <= 1 && ups.clone().next().is_some() {
        return path.to_owned();
    }
    let way: PathBuf = ups.chain(to.skip(common)).collect();
    way.to_str().filter(|it| !it.is_empty()).unwrap_or(".").to_owned()
}

/// For a terminal: one line, with nothing in it that moves the cursor or reorders the text.
pub fn printable(bytes: impl AsRef<[u8]>) -> String {
    let mut text = String::new();
    for character in unicode(bytes.as_ref()).chars() {
        let _ = match character {
            '\n' | '\r' | '\t' => write!(text, "{}", character.escape_default()),
            '\0'..='\x1f' | '\x7f' => write!(text, "\\x{:02x}", u32::from(character)),
            '\u{80}'..='\u{9f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => {
                write!(text, "{}", character.escape_unicode())
            }
            _ => text.write_char(character),
        };
    }
    text
}

/// A name in a sentence.
pub fn quoted(name: impl AsRef<[u8]>) -> String {
    format!("'{}'", printable(name))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_bytes_that_are_not_text_are_spelled_out() {
        assert_eq!(unicode(b"caf\xe9 \xc3\xa9\n"), "caf\\xe9 é\n");
    }

    #[test]
    fn nothing_printable_commands_the_terminal() {
        assert_eq!(printable("a\n\x1b[2J\u{9b}\u{202e}é\"\\"), r#"a\n\x1b[2J\u{9b}\u{202e}é"\"#);
    }
}
