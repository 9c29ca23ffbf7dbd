//! Finding the compiler among the programs that are put in front of it.

use super::automake;
use super::compilers::is_compiler;
use super::options::after_options;
use crate::text::is_among;
use crate::text::path::split_directory;

/// Programs that run a compiler, after some options of their own.
const WRAPPERS: &str = "ccache sccache buildcache distcc icecc gomacc xcrun";

/// Programs for which the name of a compiler is only text, or that would run it on another machine.
const NO_WRAPPERS: &str = "echo printf print logger write wall banner figlet cowsay notify-send \
    grep egrep fgrep zgrep rg ag ack sed awk gawk cat tee head tail cut sort uniq wc diff cmp \
    ls stat file cp mv rm ln touch mkdir install chmod tar zip gzip git which command type hash whereis \
    man info pgrep pkill killall ps apt apt-get dpkg rpm yum dnf brew pacman ssh expr make \
    clang-tidy clang-format cppcheck";

/// The command from its compiler on, if it has one.
pub fn unwrap<W: AsRef<[u8]>>(mut words: &[W]) -> Option<&[W]> {
    let program = |words: &[W]| Some(split_directory(words.first()?.as_ref()).1.to_vec());
    while program(words)
        .is_some_and(|it| is_among(WRAPPERS, &it) || is_among(automake::COMPILER_WRAPPERS, &it))
    {
        words = after_options(&words[1..], "--tag --mode -sdk --sdk --toolchain");
        words = &words[words.iter().take_while(|it| it.as_ref().contains(&b'=')).count()..];
    }
    match program(words)? {
        name if is_compiler(&name) => Some(words),
        name if is_among(NO_WRAPPERS, &name) || name.starts_with(b"-") => None,
        _ => behind_unknown_wrapper(words).or_else(|| makes_object(words).then_some(words)),
    }
}

/// A wrapper that is not known by name shows in the `-c` that follows the compiler.
fn behind_unknown_wrapper<W: AsRef<[u8]>>(words: &[W]) -> Option<&[W]> {
    let is_start = |&at: &usize| {
        let word = words[at].as_ref();
        !word.starts_with(b"-")
            && !word.contains(&b' ')
            && words[at - 1].as_ref() != b"--tag"
            && is_compiler(word)
    };
    let (before, command) = words.split_at((1..words.len()).find(is_start)?);
    let is_text = before.iter().any(|it| is_among("echo printf grep", it.as_ref()));
    (!is_text && command.iter().any(|word| word.as_ref() == b"-c")).then_some(command)
}

/// A compiler with an unusual name still takes `-c` and `-o`.
fn makes_object<W: AsRef<[u8]>>(words: &[W]) -> bool {
    let is_object = |name: &[u8]| [&b".o"[..], b".lo", b".obj"].iter().any(|it| name.ends_with(it));
    words.iter().any(|word| word.as_ref() == b"-c")
        && words.windows(2).any(|pair| pair[0].as_ref() == b"-o" && is_object(pair[1].as_ref()))
}
