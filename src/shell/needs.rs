//! What a script takes from its environment by itself, apart from the programs that it starts.

use bstr::ByteSlice;

use super::commands::{Call, all_commands};
use super::pieces::{Piece, Pieces, unexpanded};
use super::tokens::unbroken_tokens;
use super::values::name_length;
use crate::text::is_among;
use crate::tools::{compilers, shells};

#[derive(Debug, Default, PartialEq)]
pub struct Needs {
    pub variables: Vec<Vec<u8>>,
    /// The script asks for its directory, or names the project's path outside a compiler's
    /// `-f...-prefix-map`.
    pub uses_path: bool,
}

/// The built-in commands and keywords of the shells in `tools::profile`, except those that
/// `is_plain` handles.
const OTHER_BUILT_INS: &str = ". [[ alias bg bind builtin caller chdir command compgen complete \
    compopt coproc declare dirs disown enable eval fc fg function getopts hash help history jobs kill \
    let local logout mapfile popd pushd readarray readonly select shopt source suspend time times \
    trap type typeset ulimit umask unalias";

/// What a script needs from its environment, or `None` if its text does not tell.
pub fn needs(script: &[u8], project: &[u8]) -> Option<Needs> {
    // Here-documents, arithmetic and indirection use variables in hidden ways. The rest give
    // process ids or flags.
    const UNCLEAR: [&str; 9] = ["<<", "((", "$[", "${!", "@P}", "$$", "${$", "$!", "$-"];
    unbroken_tokens(script).filter(|_| !UNCLEAR.iter().any(|it| script.contains_str(it)))?;
    // In `${a:n}` and `${a[n]}`, the value of `n` may name another variable.
    let counts = |at: usize| match script[at + 2..]
        .trim_start_with(|it| it.is_alphanumeric() || "_#@*".contains(it))
    {
        [b':', next, ..] => !b"-=+?".contains(next),
        rest => rest.starts_with(b"["),
    };
    (!script.find_iter("${").any(counts)).then_some(())?;
    let script = without_maps(script, project);
    let calls = all_commands(&script);
    let variables = named_variables(&script);
    let asks = calls.iter().any(|it| it.runs("pwd"))
        || variables.iter().any(|it| is_among("PWD OLDPWD DIRSTACK", it));
    let is_clear = calls.iter().all(is_plain)
        && !variables.iter().any(|it| shells::may_set_itself(it) || is_among("_ GROUPS SHLVL", it));
    is_clear.then_some(Needs { uses_path: asks || script.contains_str(project), variables })
}

/// For each wildcard pattern in a script, the text before its first wildcard and after its last.
/// Returns `None` if the script's text does not tell, as when an unquoted variable may hold a
/// pattern.
pub fn pattern_ends(script: &[u8]) -> Option<Vec<(Vec<u8>, Vec<u8>)>> {
    needs(script, b"\0")?;
    let mut all = Vec::new();
    for call in all_commands(script) {
        let operands = call.redirections.iter().map(|it| &it.operand);
        for word in call.words.iter().chain(operands).filter(|it| !is_among("[ ]", it)) {
            let (mut pieces, mut is_pattern) = (Pieces::of(word), false);
            while let Some(piece) = pieces.next() {
                match piece {
                    Piece::Expansion(_) if !pieces.is_in_double_quotes => return None,
                    Piece::Bare(byte) => is_pattern |= b"*?[".contains(&byte),
                    _ => {}
                }
            }
            if is_pattern {
                word.find_byteset("$`\\'\"{(").is_none().then_some(())?;
                all.extend(word.split_str("/").filter_map(|part| {
                    let (first, last) = (part.find_byteset("*?[")?, part.rfind_byteset("*?[]")?);
                    Some((part[..first].to_vec(), part[last + 1..].to_vec()))
                }));
            }
        }
    }
    Some(all)
}

/// Each name after a `$`, and each name within `${...}`, even in quotes or a comment.
pub fn named_variables(script: &[u8]) -> Vec<Vec<u8>> {
    let mut names = Vec::new();
    for rest in script.find_iter("$").map(|at| &script[at + 1..]) {
        match rest.strip_prefix(b"{").and_then(|it| it.split_str("}").next()) {
            Some(inside) => names.extend(inside.split(|&it| name_length(&[it]) == 0)),
            None => names.push(&rest[..name_length(rest)]),
        }
    }
    names.retain(|it| name_length(it) > 0);
    names.sort_unstable();
    names.dedup();
    names.into_iter().map(Vec::from).collect()
}

/// Blanks out the `-f...-prefix-map` arguments of compilers that map the project or the working
/// directory. The compiler's own profile accounts for those.
fn without_maps(script: &[u8], project: &[u8]) -> Vec<u8> {
    let mut rest = script.to_vec();
    let calls = all_commands(script).into_iter().filter(|it| compilers::is_compiler(it.program()));
    for word in calls.flat_map(|it| it.words) {
        let bare: Vec<_> = word.iter().copied().filter(|it| !b"\"'".contains(it)).collect();
        let Some((_, old)) = bare.split_once_str("-prefix-map=") else { continue };
        let spellings = [project, b"$PWD", b"${PWD}", b"$(pwd)", b"`pwd`"];
        let after = spellings.iter().find_map(|it| old.strip_prefix(*it));
        if after.is_some_and(|it| it.find_byteset("$`").is_none()) {
            let start = word.as_ptr().addr() - script.as_ptr().addr();
            rest[start..start + word.len()].fill(b'_');
        }
    }
    rest
}

fn is_plain(call: &Call) -> bool {
    let operands = call.redirections.iter().map(|it| &it.operand);
    let mut words = call.leading.iter().chain(&call.words).chain(operands);
    let has_tilde = words.any(|it| Pieces::of(it).any(|it| matches!(it, Piece::Bare(b'~'))));
    if has_tilde || call.leading.iter().any(|it| is_among(OTHER_BUILT_INS, it)) {
        return false;
    }
    let literal = |word: &[u8]| match word {
        b"[" => Some(word.to_vec()),
        _ => Some(unexpanded(word)?.value()?.to_vec()),
    };
    let Some(first) = call.words.first() else { return true };
    let (Some(name), arguments) = (literal(first), call.arguments()) else { return false };
    let has_option =
        || arguments.iter().any(|it| literal(it).is_some_and(|it| it.starts_with(b"-")));
    match &name[..] {
        b"cd" => arguments.len() == 1 && literal(arguments[0]).is_some() && !has_option(),
        b"export" => !arguments.is_empty() && !has_option(),
        b"set" => !arguments.is_empty() && shells::are_mild_options(arguments),
        b"test" | b"[" => {
            arguments.iter().filter_map(|it| literal(it)).all(|it| shells::is_plain_test(&it))
        }
        _ => !is_among(OTHER_BUILT_INS, &name),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn of(script: &str) -> Option<(String, bool)> {
        let Needs { variables, uses_path } = needs(script.as_bytes(), b"/top")?;
        Some((String::from_utf8(variables.join(&b' ')).unwrap(), uses_path))
    }

    #[test]
    fn a_plain_script_needs_the_variables_that_it_names() {
        let script = "b=`echo $A | sed s/a/b/`; cd sub && [ -f ${b:-$C} ] || cc -o \"$b\"";
        assert_eq!(of(script), Some(("A C b".into(), false)));
    }

    #[test]
    fn only_a_compiler_may_be_given_the_path() {
        for script in ["cc -ffile-prefix-map=/top=. a.c", "cc \"-fdebug-prefix-map=$(pwd)=\" a.c"] {
            assert_eq!(of(script), Some((String::new(), false)), "{script}");
        }
        for script in ["echo -ffile-prefix-map=/top=.", "a=$(pwd)", "cc -I/top", "echo ${PWD#/}"] {
            assert!(of(script).unwrap().1, "{script}");
        }
    }

    #[test]
    fn any_other_is_not_known() {
        for script in [
            "$CC a.c",
            "e\\val a",
            "cd",
            "cd -",
            "set",
            "ls ~",
            "echo $UID",
            ": ${a:n}",
            "test -O a",
        ] {
            assert_eq!(of(script), None, "{script}");
        }
    }
}
