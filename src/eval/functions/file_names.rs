//! Functions on file names.

use crate::error::{self, Problem};
use crate::eval::evaluator::Evaluator;
use crate::eval::file_names::NameUse;
use crate::fs::looks::{self, Question};
use crate::limits::VALUE_SIZE;
use crate::os::files;
use crate::syntax::rule::is_plain;
use crate::text::path::{push_absolute, split_directory, split_suffix};
use crate::text::{NameList, WordWriter, words};

#[inline]
fn map_words(
    list: &[u8],
    out: &mut Vec<u8>,
    part: impl Fn(&[u8]) -> Option<&[u8]>,
) -> Result<(), Problem> {
    WordWriter::new(out).push_all(words(list).filter_map(part));
    Ok(())
}

pub fn dir(arguments: &[&[u8]], out: &mut Vec<u8>) -> Result<(), Problem> {
    map_words(arguments[0], out, |name| match split_directory(name).0 {
        b"" => Some(b"./"),
        directory => Some(directory),
    })
}

pub fn notdir(arguments: &[&[u8]], out: &mut Vec<u8>) -> Result<(), Problem> {
    map_words(arguments[0], out, |name| Some(split_directory(name).1))
}

pub fn suffix(arguments: &[&[u8]], out: &mut Vec<u8>) -> Result<(), Problem> {
    map_words(arguments[0], out, |name| Some(split_suffix(name).1).filter(|it| !it.is_empty()))
}

pub fn basename(arguments: &[&[u8]], out: &mut Vec<u8>) -> Result<(), Problem> {
    map_words(arguments[0], out, |name| Some(split_suffix(name).0))
}

pub fn addprefix(arguments: &[&[u8]], out: &mut Vec<u8>) -> Result<(), Problem> {
    concatenate(words(arguments[1]).map(|word| (arguments[0], word)), out)
}

pub fn addsuffix(arguments: &[&[u8]], out: &mut Vec<u8>) -> Result<(), Problem> {
    concatenate(words(arguments[1]).map(|word| (word, arguments[0])), out)
}

#[inline]
fn concatenate<'a>(
    pairs: impl Iterator<Item = (&'a [u8], &'a [u8])>,
    out: &mut Vec<u8>,
) -> Result<(), Problem> {
    let mut list = WordWriter::new(out);
    for (head, tail) in pairs {
        let word = list.begin();
        word.extend_from_slice(head);
        word.extend_from_slice(tail);
        if word.len() > VALUE_SIZE {
            break;
        }
    }
    Ok(())
}

pub fn abspath(eval: &mut Evaluator, arguments: &[&[u8]], out: &mut Vec<u8>) -> error::Result {
    let mut list = WordWriter::new(out);
    for name in words(arguments[0]) {
        match &eval.console.directory {
            Some(directory) => push_absolute(name, directory, list.begin()),
            None if name.starts_with(b"/") => push_absolute(name, &[], list.begin()),
            None => {}
        }
    }
    Ok(())
}

pub fn realpath(eval: &mut Evaluator, arguments: &[&[u8]], out: &mut Vec<u8>) -> error::Result {
    let mut list = WordWriter::new(out);
    for name in words(arguments[0]) {
        eval.disk.mention(name);
        let real = files::real_path(name);
        looks::note(Question::RealPath, name, || looks::of_text(real.as_deref()));
        real.iter().for_each(|path| list.push(path));
    }
    Ok(())
}

pub fn wildcard(eval: &mut Evaluator, arguments: &[&[u8]], out: &mut Vec<u8>) -> error::Result {
    // Most calls only ask whether a file exists.
    if is_plain(arguments[0]) && words(arguments[0]).all(|name| !name.ends_with(b"/")) {
        WordWriter::new(out)
            .push_all(words(arguments[0]).filter(|name| eval.disk.is_reachable(name)));
        return Ok(());
    }
    let mut names = NameList::default();
    eval.file_names(arguments[0], NameUse::Wildcard, &mut names)?;
    WordWriter::new(out).push_all(names.iter());
    Ok(())
}
