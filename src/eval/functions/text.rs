//! Functions that search and replace.

use memchr::memmem;

use crate::error::Problem;
use crate::limits::VALUE_SIZE;
use crate::text::{Pattern, WordWriter, is_space, scan, words};

/// Where `needle`, which is not empty, first occurs.
#[inline]
fn find(haystack: &[u8], needle: &[u8]) -> Option<usize> {
    // Preparing a vector search costs more than scanning a short text.
    const SHORT: usize = 128;
    if needle.len() > 1 && haystack.len() > SHORT {
        return memmem::find(haystack, needle);
    }
    scan::positions(haystack, needle[0])
        .find(|&at| haystack.get(at..at + needle.len()).is_some_and(|it| scan::same(it, needle)))
}

pub fn subst(arguments: &[&[u8]], out: &mut Vec<u8>) -> Result<(), Problem> {
    let (from, to, mut text) = (arguments[0], arguments[1], arguments[2]);
    if from.is_empty() {
        // The empty string is found once, at the end.
        out.extend_from_slice(text);
        out.extend_from_slice(to);
        return Ok(());
    }
    while let Some(at) = find(text, from).filter(|_| out.len() <= VALUE_SIZE) {
        out.extend_from_slice(&text[..at]);
        out.extend_from_slice(to);
        text = &text[at + from.len()..];
    }
    out.extend_from_slice(text);
    Ok(())
}

pub fn patsubst(arguments: &[&[u8]], out: &mut Vec<u8>) -> Result<(), Problem> {
    let (from, to) = (Pattern::parse(arguments[0]), Pattern::parse(arguments[1]));
    if from.has_stem() {
        replace_stems(&from, &to, arguments[2], out);
    } else {
        replace_whole_words(from.text(), to.text(), arguments[2], out);
    }
    Ok(())
}

/// Rewrites the words that match `from`, which has a `%`.
pub fn replace_stems(from: &Pattern, to: &Pattern, text: &[u8], out: &mut Vec<u8>) {
    let mut list = WordWriter::new(out);
    for word in words(text) {
        match from.stem(word) {
            None => list.push(word),
            Some(_) if to.text().is_empty() => {}
            Some(_) if list.size() > VALUE_SIZE => return,
            Some(stem) => to.fill(stem, list.begin()),
        }
    }
}

/// `$(patsubst)` without a `%` replaces whole words, and leaves the whitespace between them as it
/// is.
fn replace_whole_words(from: &[u8], to: &[u8], text: &[u8], out: &mut Vec<u8>) {
    if from.is_empty() {
        out.extend_from_slice(text);
        if text.last().is_none_or(|&byte| is_space(byte)) {
            out.extend_from_slice(to);
        }
        return;
    }
    let mut done = 0;
    while let Some(found) = find(&text[done..], from).filter(|_| out.len() <= VALUE_SIZE) {
        let (start, end) = (done + found, done + found + from.len());
        let is_edge = |byte: Option<&u8>| byte.is_none_or(|&byte| is_space(byte));
        let is_word = is_edge(text[..start].last()) && is_edge(text.get(end));
        out.extend_from_slice(&text[done..start]);
        out.extend_from_slice(if is_word { to } else { from });
        done = end;
    }
    out.extend_from_slice(&text[done..]);
}

pub fn strip(arguments: &[&[u8]], out: &mut Vec<u8>) -> Result<(), Problem> {
    WordWriter::new(out).push_all(words(arguments[0]));
    Ok(())
}

pub fn findstring(arguments: &[&[u8]], out: &mut Vec<u8>) -> Result<(), Problem> {
    if !arguments[0].is_empty() && find(arguments[1], arguments[0]).is_some() {
        out.extend_from_slice(arguments[0]);
    }
    Ok(())
}
