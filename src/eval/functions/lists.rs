//! Functions on lists of words.

use std::io::Write;

use smallvec::SmallVec;

use super::numbers::parse_index;
use crate::error::Problem;
use crate::text::{
    HashSet, Pattern, PatternIndex, WordWriter, common_words, is_space, scan, split_word, trim,
    trim_start, words, words_holding,
};

pub fn filter(arguments: &[&[u8]], out: &mut Vec<u8>) -> Result<(), Problem> {
    /// In a list of this many bytes, searching for a pattern's text beats trying it on each word.
    const LONG: usize = 256;
    if arguments[1].len() >= LONG
        && let (word, []) = split_word(arguments[0])
        && let pattern = Pattern::parse(word)
        && let (head, tail) = pattern.ends().unwrap_or((pattern.text(), &[]))
        && let part @ [_, _, _, ..] = if head.len() > tail.len() { head } else { tail }
    {
        let found = words_holding(arguments[1], part).filter(|word| pattern.matches(word));
        WordWriter::new(out).push_all(found);
    } else {
        select(arguments[0], arguments[1], out, |matches| matches);
    }
    Ok(())
}

pub fn filter_out(arguments: &[&[u8]], out: &mut Vec<u8>) -> Result<(), Problem> {
    select(arguments[0], arguments[1], out, |matches| !matches);
    Ok(())
}

#[inline]
fn select(patterns: &[u8], list: &[u8], out: &mut Vec<u8>, keep: impl Fn(bool) -> bool) {
    /// Up to this many words on either side, comparing each with each beats building an index.
    const FEW: usize = 6;
    /// A hash table of this many words outgrows the processor's cache.
    const VERY_MANY: usize = 1 << 15;
    if trim_start(list).is_empty() {
        return;
    }
    let out = WordWriter::new(out);
    let mut parsed = words(patterns).map(Pattern::parse);
    let mut first = SmallVec::<[Pattern; FEW + 1]>::new();
    parsed.by_ref().take(FEW + 1).for_each(|pattern| first.push(pattern));
    if first.len() <= FEW {
        let matches = |word: &[u8]| first.iter().any(|pattern| pattern.matches(word));
        return out.push_all(words(list).filter(|word| keep(matches(word))));
    }
    let all = first.into_iter().chain(parsed);
    let mut few: SmallVec<[_; FEW + 1]> = words(list).take(FEW + 1).map(|w| (w, false)).collect();
    if few.len() <= FEW {
        for pattern in all {
            few.iter_mut().for_each(|(word, matches)| *matches |= pattern.matches(word));
        }
        return out.push_all(few.into_iter().filter(|entry| keep(entry.1)).map(|entry| entry.0));
    }
    let count = words(patterns).count();
    let is_short_enough = u32::try_from(patterns.len().max(list.len())).is_ok();
    if count >= VERY_MANY && is_short_enough && !scan::has(patterns, [b'%', b'\\']) {
        let judged = words(list).zip(common_words(list, patterns, count));
        return out.push_all(judged.filter(|entry| keep(entry.1)).map(|entry| entry.0));
    }
    let (mut exact, mut with_stem) = (HashSet::default(), PatternIndex::default());
    exact.reserve(count);
    for pattern in all {
        if pattern.has_stem() {
            with_stem.insert(pattern, ());
        } else {
            exact.insert(pattern.into_text());
        }
    }
    let matches = |word: &[u8]| {
        let mut matches = exact.contains(word);
        with_stem.for_each_match(word, |()| matches = true);
        matches
    };
    out.push_all(words(list).filter(|word| keep(matches(word))));
}

pub fn sort(arguments: &[&[u8]], out: &mut Vec<u8>) -> Result<(), Problem> {
    // GNU Make compares the first byte as a C `char`, which is signed on some processors.
    let first = |word: &[u8]| word[0] as std::ffi::c_char;
    let mut list: Vec<_> = words(arguments[0]).collect();
    list.sort_unstable_by(|a, b| first(a).cmp(&first(b)).then_with(|| a.cmp(b)));
    list.dedup();
    WordWriter::new(out).push_all(list);
    Ok(())
}

pub fn word(arguments: &[&[u8]], out: &mut Vec<u8>) -> Result<(), Problem> {
    let number = parse_index(arguments[0], "invalid first argument to 'word' function")?;
    let index = usize::try_from(number.saturating_sub(1)).map_err(|_| Problem::WordZero)?;
    out.extend_from_slice(words(arguments[1]).nth(index).unwrap_or_default());
    Ok(())
}

pub fn wordlist(arguments: &[&[u8]], out: &mut Vec<u8>) -> Result<(), Problem> {
    let bound = |text, argument, least| {
        let number = parse_index(text, argument)?;
        let too_small =
            || Problem::BadNumber { argument, text: number.to_string().as_bytes().into() };
        usize::try_from(number).ok().filter(|&number| number >= least).ok_or_else(too_small)
    };
    let first = bound(arguments[0], "invalid first argument to 'wordlist' function", 1)?;
    let last = bound(arguments[1], "invalid second argument to 'wordlist' function", 0)?;
    // The whitespace between the chosen words stays as it is.
    let start = skip_words(trim_start(arguments[2]), first - 1);
    let end = skip_words(start, (last + 1).saturating_sub(first));
    out.extend_from_slice(trim(&start[..start.len() - end.len()]));
    Ok(())
}

fn skip_words(mut text: &[u8], count: usize) -> &[u8] {
    // Each word takes at least a byte.
    if count >= text.len() {
        return &[];
    }
    for _ in 0..count {
        text = split_word(text).1;
    }
    text
}

pub fn count(arguments: &[&[u8]], out: &mut Vec<u8>) -> Result<(), Problem> {
    write!(out, "{}", words(arguments[0]).count()).map_err(|error| Problem::io(b"words", error))
}

pub fn firstword(arguments: &[&[u8]], out: &mut Vec<u8>) -> Result<(), Problem> {
    out.extend_from_slice(words(arguments[0]).next().unwrap_or_default());
    Ok(())
}

pub fn lastword(arguments: &[&[u8]], out: &mut Vec<u8>) -> Result<(), Problem> {
    out.extend_from_slice(trim(arguments[0]).rsplit(|&byte| is_space(byte)).next().unwrap_or(&[]));
    Ok(())
}

pub fn join(arguments: &[&[u8]], out: &mut Vec<u8>) -> Result<(), Problem> {
    let (mut heads, mut tails) = (words(arguments[0]), words(arguments[1]));
    let mut list = WordWriter::new(out);
    while let pair @ ([Some(_), _] | [_, Some(_)]) = [heads.next(), tails.next()] {
        let word = list.begin();
        pair.into_iter().flatten().for_each(|part| word.extend_from_slice(part));
    }
    Ok(())
}
