//! Bytes in `format!` without loss.
//!
//! A byte that is not UTF-8 is formatted as a private-use character, and the console turns it
//! back. Messages can thus use ordinary formatting and still print a Latin-1 name as it is.

use std::borrow::Cow;
use std::fmt::{self, Write};

const FIRST_STAND_IN: u32 = 0x10_FE00;
/// The first byte in the UTF-8 encoding of each of those private-use characters.
const STAND_IN_LEAD: u8 = 0xF4;

#[derive(Clone, Copy, Debug)]
pub struct Shown<T>(pub T);

/// Text from a makefile inside an error.
pub type Text = Shown<Vec<u8>>;

pub fn show(bytes: &[u8]) -> Shown<&[u8]> {
    Shown(bytes)
}

impl From<&[u8]> for Text {
    fn from(bytes: &[u8]) -> Self {
        Self(bytes.to_vec())
    }
}

impl<T: AsRef<[u8]>> fmt::Display for Shown<T> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        for chunk in self.0.as_ref().utf8_chunks() {
            let valid = chunk.valid();
            if valid.as_bytes().contains(&STAND_IN_LEAD) {
                write_stand_ins(valid.as_bytes(), f)?;
            } else {
                f.write_str(valid)?;
            }
            write_stand_ins(chunk.invalid(), f)?;
        }
        Ok(())
    }
}

fn write_stand_ins(bytes: &[u8], f: &mut fmt::Formatter) -> fmt::Result {
    bytes
        .iter()
        .filter_map(|&byte| char::from_u32(FIRST_STAND_IN + u32::from(byte)))
        .try_for_each(|stand_in| f.write_char(stand_in))
}

/// The bytes that formatted text stands for.
pub fn restore_bytes(text: &str) -> Cow<'_, [u8]> {
    if !text.as_bytes().contains(&STAND_IN_LEAD) {
        return Cow::Borrowed(text.as_bytes());
    }
    let mut bytes = Vec::with_capacity(text.len());
    for character in text.chars() {
        match u8::try_from(u32::from(character).wrapping_sub(FIRST_STAND_IN)) {
            Ok(byte) => bytes.push(byte),
            Err(_) => bytes.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes()),
        }
    }
    Cow::Owned(bytes)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_bytes_survive_formatting() {
        for bytes in [&b"caf\xe9"[..], "é\u{10FE41}".as_bytes(), b"\xf4\xff plain"] {
            assert_eq!(restore_bytes(&show(bytes).to_string()), bytes);
        }
    }
}
