//! How `MAKEFLAGS` holds several arguments in one string.

use crate::text::{is_blank, trim_start};

/// Splits the expanded value of `MAKEFLAGS` into arguments.
pub fn split(value: &[u8]) -> Vec<Vec<u8>> {
    let mut arguments = Vec::new();
    let mut rest = trim_start(value);
    while !rest.is_empty() {
        let mut word = Vec::new();
        while let Some(&byte) = rest.split_off_first().filter(|&&byte| !is_blank(byte)) {
            let quoted = if byte == b'\\' { rest.split_off_first() } else { None };
            word.push(*quoted.unwrap_or(&byte));
        }
        arguments.push(word);
        rest = trim_start(rest);
    }
    // The first word holds the one-letter options, without a dash.
    if let Some(first) = arguments.first_mut()
        && !first.starts_with(b"-")
        && !first.contains(&b'=')
    {
        first.insert(0, b'-');
    }
    arguments
}

/// The reverse of `split`, with a space before each argument.
pub fn join(arguments: &[Vec<u8>]) -> Vec<u8> {
    let mut value = Vec::new();
    for argument in arguments {
        value.push(b' ');
        quote(argument, &mut value);
    }
    value
}

/// Appends `text` so that it comes back as one word after an expansion and `split`.
pub fn quote(text: &[u8], out: &mut Vec<u8>) {
    for &byte in text {
        match byte {
            b'$' => out.push(b'$'),
            b' ' | b'\t' | b'\\' => out.push(b'\\'),
            _ => {}
        }
        out.push(byte);
    }
}

/// Appends a long option and its value, with a space before them.
pub fn push_option(name: &str, value: &[u8], out: &mut Vec<u8>) {
    out.extend(format!(" --{name}=").bytes());
    quote(value, out);
}
