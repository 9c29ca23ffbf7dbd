//! From a file as it was saved to text with Unix line ends.

use crate::text::scan;
use bstr::ByteSlice;

pub struct Decoded {
    pub text: Vec<u8>,
    /// The lines that began with a NUL, and were dropped.
    pub nul_lines: Vec<u32>,
}

pub fn decode(bytes: Vec<u8>) -> Decoded {
    let mut text = match &bytes[..] {
        [0xFF, 0xFE, rest @ ..] => from_utf16(rest, u16::from_le_bytes),
        [0xFE, 0xFF, rest @ ..] => from_utf16(rest, u16::from_be_bytes),
        _ => bytes,
    };
    let mut nul_lines = Vec::new();
    if scan::has(&text, [b'\r', 0]) {
        let line_end = if text.contains(&b'\n') { "\r\n" } else { "\r" };
        text = cut_at_nuls(&text.replace(line_end, "\n"), &mut nul_lines);
    }
    Decoded { text, nul_lines }
}

fn from_utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Vec<u8> {
    let units: Vec<u16> = bytes.as_chunks().0.iter().copied().map(unit).collect();
    String::from_utf16_lossy(&units).into_bytes()
}

/// A NUL hides the rest of its line. In mid-line it hides the line end too, as in GNU Make.
fn cut_at_nuls(text: &[u8], nul_lines: &mut Vec<u32>) -> Vec<u8> {
    let mut kept = Vec::with_capacity(text.len());
    let mut number = 1;
    for line in text.lines_with_terminator() {
        match scan::find(line, 0) {
            None => kept.extend_from_slice(line),
            Some(0) => {
                nul_lines.push(number);
                kept.push(b'\n');
            }
            Some(nul) => kept.extend_from_slice(&line[..nul]),
        }
        number += u32::from(scan::find(line, 0).is_none_or(|nul| nul == 0));
    }
    kept
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lone_carriage_return_ends_a_line_only_if_nothing_else_does() {
        assert_eq!(decode(b"a\r\nb\rc\n".to_vec()).text, b"a\nb\rc\n");
        assert_eq!(decode(b"a\rb\r".to_vec()).text, b"a\nb\n");
    }

    #[test]
    fn utf16_is_read_in_either_byte_order() {
        assert_eq!(decode(b"\xff\xfe\xe9\0\r\0\n\0".to_vec()).text, "é\n".as_bytes());
        assert_eq!(decode(b"\xfe\xff\0\xe9\0\n".to_vec()).text, "é\n".as_bytes());
    }
}
