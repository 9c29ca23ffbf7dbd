//! From a compiler's arguments to one entry for each file that it compiles.

use super::discovery::{Compilation, Discovery, Gap};
use crate::report::{printable, unicode};
use crate::shell::{Invocation, Word};
use crate::text::is_among;
use crate::text::path::absolute;
use crate::tools::compiler_wrappers;
use crate::tools::compilers::{DEPENDENCY_OPTIONS, ONLY_ASK, TAKE_A_VALUE, is_source_name};

/// A file, or an option with its value.
struct Argument<'a> {
    words: &'a [Word],
    is_source: bool,
}

fn group(mut words: &[Word]) -> Vec<Argument<'_>> {
    let (mut arguments, mut has_language) = (Vec::new(), false);
    while let Some(Word { text, .. }) = words.first() {
        let length = if is_among(TAKE_A_VALUE, text) { words.len().min(2) } else { 1 };
        if text.starts_with(b"-x") {
            has_language = !words[length - 1].text.ends_with(b"none");
        }
        let is_file = !matches!(text[..], [] | [b'-' | b'@', ..]) && !text.starts_with(b"/dev/");
        let is_source = is_file && (has_language || is_source_name(text));
        arguments.push(Argument { words: &words[..length], is_source });
        words = &words[length..];
    }
    arguments
}

pub fn examine(invocation: &Invocation, target: &[u8]) -> Vec<Discovery> {
    let Some((compiler, rest)) =
        compiler_wrappers::unwrap(&invocation.words).and_then(<[_]>::split_first)
    else {
        return Vec::new();
    };
    let (known, unknown): (Vec<_>, Vec<_>) =
        group(rest).into_iter().partition(|it| it.words.iter().all(|word| word.is_known));
    let has = |options: &str| known.iter().any(|it| is_among(options, &it.words[0].text));
    if has(ONLY_ASK) {
        return Vec::new();
    }
    let sources: Vec<_> = known.iter().filter(|argument| argument.is_source).collect();
    let Some(directory) =
        invocation.directory.as_ref().filter(|_| !sources.is_empty() && compiler.is_known)
    else {
        // `xargs` and `find` add the sources themselves.
        let has_unseen_source =
            unknown.iter().any(|it| it.is_source) || has("-c") && !has("- /dev/null");
        let is_hidden = !sources.is_empty() || has_unseen_source;
        return Vec::from_iter(is_hidden.then(|| Discovery::Gap(Gap::Command(printable(target)))));
    };
    let output = known.iter().rev().find_map(|argument| match argument.words {
        [option, value] if option.text == b"-o" => Some(&value.text[..]),
        _ => None,
    });
    let entry = |source: &Argument| {
        let others = known.iter().filter(|it| !it.is_source || std::ptr::eq(*it, source));
        let words = [compiler].into_iter().chain(others.flat_map(|argument| argument.words));
        Discovery::Compilation(Compilation {
            file: unicode(&absolute(&source.words[0].text, directory)),
            directory: unicode(directory),
            output: output.map(|output| unicode(&absolute(output, directory))),
            arguments: words.map(|word| unicode(&word.text)).collect(),
        })
    };
    // Where the list of dependencies goes makes no difference to a reader of the source.
    let missed = unknown.iter().filter(|it| !is_among(DEPENDENCY_OPTIONS, &it.words[0].text));
    let gaps = missed.flat_map(|it| it.words.last()).map(|it| Gap::Argument(printable(&it.text)));
    sources.into_iter().map(entry).chain(gaps.map(Discovery::Gap)).collect()
}
