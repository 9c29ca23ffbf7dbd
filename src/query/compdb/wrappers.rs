//! Finding the compiler among the programs that are put in front of it.

use crate::shell::Word;
use crate::text::is_among;
use crate::text::path::split_directory;
use crate::tools::compilers::is_compiler;
use crate::tools::options::after_options;

/// Programs that run a compiler, after some options of their own.
const WRAPPERS: &str = "ccache sccache buildcache distcc icecc gomacc libtool glibtool slibtool \
    doltlibtool compile depcomp xcrun";

/// Programs for which the name of a compiler is only text, or that would run it on another machine.
const NO_WRAPPERS: &str = "echo printf print logger write wall banner figlet cowsay notify-send \
    grep egrep fgrep zgrep rg ag ack sed awk gawk cat tee head tail cut sort uniq wc diff cmp \
    ls stat file cp mv rm ln touch mkdir install chmod tar zip gzip git which type hash whereis \
    man info pgrep pkill killall ps apt apt-get dpkg rpm yum dnf brew pacman ssh expr make \
    clang-tidy clang-format cppcheck";

/// The command from its compiler on, if it has one.
pub fn unwrap(mut words: &[Word]) -> Option<&[Word]> {
    let program = |words: &[Word]| Some(split_directory(&words.first()?.text).1.to_vec());
    while is_among(WRAPPERS, &program(words)?) {
        words = after_options(&words[1..], "--tag --mode -sdk --sdk --toolchain");
        words = &words[words.iter().map_while(Word::as_assignment).count()..];
    }
    match program(words)? {
        name if is_compiler(&name) => Some(words),
        name if is_among(NO_WRAPPERS, &name) || name.starts_with(b"-") => None,
        _ => behind_unknown_wrapper(words).or_else(|| makes_object(words).then_some(words)),
    }
}

/// A wrapper that is not known by name shows in the `-c` that follows the compiler.
fn behind_unknown_wrapper(words: &[Word]) -> Option<&[Word]> {
    let is_start = |&at: &usize| {
        let word = &words[at].text;
        !word.starts_with(b"-")
            && !word.contains(&b' ')
            && words[at - 1].text != b"--tag"
            && is_compiler(word)
    };
    let (before, command) = words.split_at((1..words.len()).find(is_start)?);
    let is_text = before.iter().any(|it| is_among("echo printf grep", &it.text));
    (!is_text && command.iter().any(|word| word.text == b"-c")).then_some(command)
}

/// A compiler with an unusual name still takes `-c` and `-o`.
fn makes_object(words: &[Word]) -> bool {
    let is_object = |name: &[u8]| [&b".o"[..], b".lo", b".obj"].iter().any(|it| name.ends_with(it));
    words.iter().any(|word| word.text == b"-c")
        && words.windows(2).any(|pair| pair[0].text == b"-o" && is_object(&pair[1].text))
}
