//! Finding the compiler among the programs that are put in front of it.

use super::shell::{Word, is_among};
use crate::text::path::split_directory;

const COMPILERS: &str = "cc c++ CC gcc g++ clang clang++ c89 c99 tcc icc icpc icx icpx nvcc hipcc \
    emcc em++ mpicc mpicxx mpic++ gfortran flang";

/// Programs that run their arguments, after some of their own.
const WRAPPERS: &str = "ccache sccache buildcache distcc icecc gomacc env exec command nice time \
    timeout stdbuf sh bash dash libtool glibtool slibtool doltlibtool compile depcomp cmake xcrun";

/// The name may have a platform before it and a version after it: `arm-none-eabi-gcc-12.2`.
pub fn is_compiler(program: &[u8]) -> bool {
    let parts = split_directory(program).1.rsplit(|&byte| byte == b'-');
    let is_variant = |part: &[u8]| part.is_empty() || matches!(part, b"posix" | b"win" | b"mp");
    let mut names = parts.map(|part| {
        let version =
            part.iter().rev().take_while(|&&it| it.is_ascii_digit() || it == b'.').count();
        if is_among(COMPILERS, part) { part } else { &part[..part.len() - version] }
    });
    names.find(|name| !is_variant(name)).is_some_and(|name| is_among(COMPILERS, name))
}

/// The command without the wrappers in front of the compiler. An unknown wrapper is recognised by
/// the `-c` that follows the compiler.
pub fn unwrap(words: &[Word]) -> Option<&[Word]> {
    let program = split_directory(&words.first()?.text).1;
    if is_compiler(program) {
        return Some(words);
    }
    let has = |option: &[u8]| words.iter().any(|word| word.text == option);
    let is_wrapper = is_among(WRAPPERS, program);
    if matches!(program, b"echo" | b"printf" | b":" | b"true") || !(is_wrapper || has(b"-c")) {
        return None;
    }
    // The `CC` of `libtool --tag CC` is no compiler.
    let is_start = |&at: &usize| {
        let word = &words[at].text;
        !word.starts_with(b"-") && words[at - 1].text != b"--tag" && is_compiler(word)
    };
    let by_name = (1..words.len()).find(is_start);
    // A compiler with an unusual name still takes `-c` and `-o`.
    let by_options = || {
        let is_passed = |word: &Word| {
            is_among(WRAPPERS, split_directory(&word.text).1)
                || word.text.starts_with(b"-")
                || word.as_assignment().is_some()
        };
        let start = words.iter().position(|word| !is_passed(word))?;
        let rest = || words[start..].iter().map(|word| &word.text[..]);
        let names_object = rest().zip(rest().skip(1)).any(|(option, value)| {
            option == b"-o" && [&b".o"[..], b".lo", b".obj"].iter().any(|it| value.ends_with(it))
        });
        (names_object && rest().any(|word| word == b"-c")).then_some(start)
    };
    Some(&words[by_name.or_else(by_options)?..])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn compilers_are_known_under_longer_names() {
        for name in ["/usr/bin/c++", "arm-none-eabi-gcc-12.2", "clang++14", "c99", "x-g++-win32"] {
            assert!(is_compiler(name.as_bytes()), "{name}");
        }
        for name in ["gcc-ar", "clang-format", "ccache", "yacc", "main.cc", "12", ""] {
            assert!(!is_compiler(name.as_bytes()), "{name}");
        }
    }
}
