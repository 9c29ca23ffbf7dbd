//! Scripts whose text shows that they only call known programs, as most in `$(shell)` do.

use bstr::ByteSlice;

use super::commands::{Call, all_commands, commands, is_keyword};
use super::needs::named_variables;
use super::pieces::unexpanded;
use super::tokens::unbroken_tokens;
use crate::text::path::split_directory;
use crate::text::{fits_any, is_among};
use crate::tools::{profile, shells};

/// The words of each command, if the script is one or several joined by `&&`, with nothing to expand.
pub fn plain_commands(script: &[u8]) -> Option<Vec<Vec<Vec<u8>>>> {
    let words = |call: &Call| {
        (call.leading.is_empty() && call.redirections.is_empty()).then_some(())?;
        matches!(call.end, "&&" | "").then_some(())?;
        call.words.iter().map(|word| literal(word)).collect()
    };
    commands(script)?.iter().map(words).collect()
}

/// Whether a script has nothing but `:`, `true`, `set -e` and traps for signals.
pub fn is_empty_script(script: &[u8]) -> bool {
    let is_empty = |it: &Call| match it.words[..] {
        [] => it.end.is_empty(),
        [b":" | b"true", ..] => it.words.iter().all(|word| literal(word).is_some()),
        [b"set", b"-e"] => true,
        [b"trap", text, signal] => {
            literal(text).is_some() && is_among("HUP INT QUIT TERM PIPE", signal)
        }
        _ => false,
    };
    let is_plain = |it: &Call| {
        it.leading.is_empty() && it.redirections.is_empty() && matches!(it.end, ";" | "")
    };
    // The first word is enough to rule out most scripts.
    fits_any(":* true* set*", script)
        && commands(script).is_some_and(|all| all.iter().all(|it| is_empty(it) && is_plain(it)))
}

fn literal(word: &[u8]) -> Option<Vec<u8>> {
    Some(unexpanded(word)?.value()?.to_vec())
}

/// The programs that a script names, if each is known to give repeatable answers and the rest of
/// the script depends only on files and variables. The script may still use its process id.
pub fn programs_of_query(script: &[u8]) -> Option<Vec<Vec<u8>>> {
    const BUILT_IN: &str = ": cd pwd echo export unset exit for case trap type read shift";
    const UNCLEAR: [&str; 6] = ["<<", "$!", "$-", "${!", "@P}", "{$}"];
    let sets_path = script.find_iter("PATH=").any(|at| !script[..at].ends_with(b"_"));
    (unbroken_tokens(script).is_some()
        && !sets_path
        && !UNCLEAR.iter().any(|it| script.contains_str(it))
        && !named_variables(script).iter().any(|it| shells::may_set_itself(it)))
    .then_some(())?;
    // The leading words may include a launcher such as `sudo` or `time`, which is refused.
    let leads_plainly = |word: &&[u8]| word.contains(&b'=') || is_keyword(word);
    let mut programs = Vec::new();
    for call in all_commands(script) {
        (call.end != "&" && call.leading.iter().all(leads_plainly)).then_some(())?;
        let (Some(&first), arguments) = (call.words.first(), call.arguments()) else { continue };
        let name = if first == b"[" { first.to_vec() } else { literal(first)? };
        let is_plain = match &name[..] {
            b"test" | b"[" => arguments.iter().all(|it| shells::is_plain_test(it)),
            b"set" => !arguments.is_empty() && shells::are_mild_options(arguments),
            b"command" => arguments.first() == Some(&&b"-v"[..]),
            _ if is_among(BUILT_IN, &name) => true,
            _ => {
                profile::is_steady(split_directory(&name).1).then(|| programs.push(name)).is_some()
            }
        };
        is_plain.then_some(())?;
    }
    Some(programs)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_empty_script_does_nothing_at_all() {
        assert!(is_empty_script(b"set -e;  trap 'rm -f a; kill -s HUP $$' HUP; "));
        for script in [": >a", "set -e; trap 'rm a' EXIT;", "true; false", "true;;", ": `a`"] {
            assert!(!is_empty_script(script.as_bytes()), "{script}");
        }
    }

    #[test]
    fn a_query_names_only_known_programs() {
        let probe = "set -e; T=.t_$$; trap \"rm -rf $T\" EXIT; mkdir -p $T; \
            if (echo 'int a;' | gcc -xc -c - -o $T/o) >/dev/null 2>&1; then echo y; else echo; fi";
        for script in [probe, "LC_ALL=C cc --version | head -n 1", "cat a 2>&1", "command -v ld"] {
            assert!(programs_of_query(script.as_bytes()).is_some(), "{script}");
        }
        for script in ["date", "./a", "$CC", "echo $RANDOM", "sudo cat a", "cat a &", "echo `id`"] {
            assert!(programs_of_query(script.as_bytes()).is_none(), "{script}");
        }
    }
}
