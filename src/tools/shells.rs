//! The shells as programs, and how they differ. The module `shell` has their common language.

use bstr::ByteSlice;

use super::options::after_options;
use super::unseen::Unseen;
use crate::text::is_among;
use crate::text::path::split_directory;

/// Whether GNU Make takes `program` for a POSIX shell. Only the file name counts, and GNU Make does
/// not know relatives such as `mksh` and `rbash`.
pub fn is_bourne(program: &[u8]) -> bool {
    let name = split_directory(program).1;
    matches!(name, b"ash" | b"bash" | b"dash" | b"ksh" | b"rksh" | b"sh" | b"zsh")
}

/// Whether it is known that quotes around a plain word mean nothing to this shell.
pub fn has_plain_quoting(program: &[u8]) -> bool {
    is_among("sh bash dash ksh", split_directory(program).1)
}

/// Whether every shell gives this variable a value of its own, whatever the environment holds.
pub fn always_sets(name: &[u8]) -> bool {
    is_among("PWD OLDPWD SHLVL _", name)
}

/// Whether a shell may be running from the file of this name.
pub fn is_shell_file(name: &[u8]) -> bool {
    is_bourne(name) || name == b"busybox"
}

pub enum Script<'a, W> {
    /// The script itself, and its `$1` and so on.
    Text(&'a W, &'a [W]),
    /// The name of the script's file, and then its arguments.
    File(&'a [W]),
}

/// The script that a command runs, if the command's program is a shell.
pub fn script<W: AsRef<[u8]>>(words: &[W]) -> Option<Script<'_, W>> {
    let (_, rest) = words.split_first().filter(|it| is_bourne(it.0.as_ref()))?;
    let operands = after_options(rest, "-o -O -eo -euo -euxo");
    let mut options = rest[..rest.len() - operands.len()].iter().map(W::as_ref);
    let first = operands.first()?;
    Some(match options.any(|it| matches!(it, [b'-', b'a'..=b'z', ..]) && it.contains(&b'c')) {
        true => Script::Text(first, operands.get(2..).unwrap_or_default()),
        false => Script::File(operands),
    })
}

/// Whether some shell gives this variable a value that the environment does not show.
pub fn may_set_itself(name: &[u8]) -> bool {
    is_among("RANDOM SECONDS LINENO PPID UID EUID HOSTNAME HOSTTYPE OSTYPE MACHTYPE IFS", name)
        || name.starts_with(b"BASH")
}

/// Whether `name` is a keyword, or a built-in command that changes what later commands mean.
pub fn steers_shell(name: &[u8]) -> bool {
    const NAMES: &str = "! { } [[ if then elif else fi for while until do done case esac select \
        function . source alias eval exec export readonly local declare typeset unset read shift \
        return break continue pushd popd shopt umask ulimit command builtin";
    is_among(NAMES, name)
}

/// Whether `set` with these arguments only changes what happens on errors, or what is traced.
pub fn are_mild_options(arguments: &[&[u8]]) -> bool {
    arguments.iter().all(|word| match word {
        [b'-' | b'+', letters @ ..] => letters.iter().all(|it| b"ceuvxo".contains(it)),
        _ => matches!(*word, b"pipefail" | b"errexit" | b"nounset" | b"xtrace"),
    })
}

/// The variables that a shell reads whatever its script says. A `*` stands for any ending.
pub const VARIABLES: &str = "BASH_COMPAT BASH_FUNC_* BASH_XTRACEFD BASHOPTS SHELLOPTS CDPATH \
    EXECIGNORE GLOBIGNORE GLOBSORT PS4";

/// Bash first runs the script that this variable names.
pub const START_VARIABLE: &[u8] = b"BASH_ENV";

/// Through these, bash may be told to match patterns in other ways.
pub const PATTERN_VARIABLES: [&[u8]; 2] = [b"BASHOPTS", START_VARIABLE];

/// The name of the function that a variable hands to bash, if it does.
pub fn exported_function(variable: &[u8]) -> Option<&[u8]> {
    Some(variable.strip_prefix(b"BASH_FUNC_")?.trim_end_with(|it| "%()".contains(it)))
}

/// Whether a word of `test` asks nothing about the user, a terminal, an option or a variable.
pub fn is_plain_test(word: &[u8]) -> bool {
    !is_among("-O -G -N -r -w -t -v -R", word)
}

/// The variable in which a shell may give the host's name, whatever the environment holds.
pub const HOST_VARIABLE: &[u8] = b"HOSTNAME";

/// Whether a script may read a descriptor by its number, as `read -u 7` does.
pub fn may_read_by_number(script: &[u8]) -> bool {
    let reads = |line: &[u8]| {
        let mut words = line.fields_with(char::is_whitespace);
        words.any(|it| ["read", "mapfile", "readarray"].iter().any(|name| it.ends_with_str(name)))
            && words.any(|it| it.starts_with(b"-") && it.contains(&b'u'))
    };
    script.lines().any(reads)
}

/// Whether this shell can ask if input is waiting without reading it, as `read -t 0` does.
pub fn can_poll_input(name: &[u8]) -> bool {
    is_among("bash ksh zsh", name)
}

/// Whether the shell in the file of this name opens the terminal as it starts, only to close it.
pub fn probes_terminal(name: &[u8]) -> bool {
    name == b"bash"
}

/// Whether the program with this file name is a shell. A shell copies its standard input only to
/// restore it after a redirection, and asks for the host's name only to set a variable.
pub fn keeps_house(name: &[u8]) -> bool {
    is_shell_file(name) || is_among("mksh lksh ksh93 yash posh", name)
}

const CHANCE_AND_CLOCK: [&str; 6] = ["$RANDOM", "{RANDOM", "(RANDOM", "$SRANDOM", "$EPOCH", "%(%"];

/// As in `{copy}<&0`, which the tracer takes for the shell's own housekeeping.
const NAMED_DESCRIPTOR: &str = "}<&";

const COMPARISONS: [&str; 3] = [" -nt ", " -ot ", " -ef "];

/// The hidden input behind a word from `unseen_words_in_script` or `unseen_words`.
pub fn meaning_of_word(word: &'static str) -> Unseen {
    match word {
        _ if CHANCE_AND_CLOCK.contains(&word) => Unseen::Chance,
        _ if COMPARISONS.iter().any(|it| it.trim() == word) => Unseen::OrderOfTimes,
        _ => Unseen::Other(word),
    }
}

/// The words that make a script depend on times or chance. Lines with `$$` are ignored: scripts
/// such as libtool name temporary files by `$RANDOM` and `$$`, which does not affect their output.
pub fn unseen_words_in_script(script: &[u8]) -> impl Iterator<Item = &'static str> {
    let counts = |at: usize| {
        let start = script[..at].rfind_byte(b'\n').map_or(0, |it| it + 1);
        let line = script[start..].lines().next().unwrap_or_default();
        !line.trim_ascii_start().starts_with(b"#") && !line.contains_str("$$")
    };
    let words = CHANCE_AND_CLOCK.into_iter().chain([NAMED_DESCRIPTOR]);
    comparisons_of_times(script).chain(words.filter(move |it| script.find_iter(it).any(counts)))
}

/// The tests of the times or the identity of files that a script has.
fn comparisons_of_times(script: &[u8]) -> impl Iterator<Item = &'static str> {
    COMPARISONS.into_iter().filter(|it| script.contains_str(it)).map(str::trim)
}

/// The words that make a command depend on times, chance, the machine or all of the environment.
pub fn unseen_words(command: &[u8]) -> impl Iterator<Item = &'static str> {
    const ALL_VARIABLES: [&str; 5] = ["export -p", "declare -p", "declare -x", "${!", "%ENV"];
    let after = |words: &[&'static str], gap: &str, marks: &[u8]| {
        let before = |at: usize| command[..at].trim_end_with(|it| gap.contains(it));
        let is_marked = |at| before(at).last().is_none_or(|it| marks.contains(it));
        words.iter().copied().find(|word| command.find_iter(word).any(is_marked))
    };
    let anywhere = CHANCE_AND_CLOCK.into_iter().chain(ALL_VARIABLES).chain([NAMED_DESCRIPTOR]);
    comparisons_of_times(command)
        .chain(anywhere.filter(|it| command.contains_str(it)))
        .chain(after(&["/proc/", "/sys/"], "", b" \t\n<='\""))
        .chain(after(&["set |", "set >", "set|", "set>"], " ", b";&|({\n"))
}

/// Whether these are the first bytes of a shell script.
pub fn is_shell_script(start: &[u8]) -> bool {
    let line = start.strip_prefix(b"#!").and_then(|it| it.lines().next()).unwrap_or_default();
    line.fields_with(char::is_whitespace).take(2).any(is_bourne)
}
