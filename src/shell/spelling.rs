//! Telling whether two recipes differ only in ways that a POSIX shell cannot see.
//!
//! Some makefiles save their flags with `echo` and read them back on the next run, which loses
//! needless quotes and spaces. The record of `--track` holds digests of the result, so it must stay
//! the same from one release to the next.

use std::borrow::Cow;

use bstr::ByteSlice;

use super::pieces::{Piece, Pieces};
use super::tokens::piece_length;
use crate::text::is_blank;
use crate::tools::shells;

/// The script without needless quotes and spaces. If `shell` is not known to ignore those, it stays as it is.
pub fn plainly_for<'a>(shell: &[u8], script: &'a [u8]) -> Cow<'a, [u8]> {
    let program = shell.split_str(" ").next().unwrap_or_default();
    if shells::has_plain_quoting(program) { plainly(script).into() } else { script.into() }
}

/// Removes needless quotes and spaces. From the first construct that is hard to parse, the rest
/// stays as it is.
fn plainly(mut script: &[u8]) -> Vec<u8> {
    let mut out = Vec::with_capacity(script.len());
    let mut is_in_word = false;
    while let Some(&first) = script.first() {
        let length = match first {
            b'`' | b'#' => None,
            // The commands in a substitution are read like all others.
            b'$' if script.starts_with(b"$(") => Some(1),
            _ if [&b"<<"[..], b"${", b"$'"].iter().any(|it| script.starts_with(it)) => None,
            _ => piece_length(script, 0).filter(|&length| !may_nest_quotes(&script[..length])),
        };
        let Some(piece) = length.and_then(|length| script.split_off(..length)) else { break };
        let is_plain = |byte: &u8| byte.is_ascii_alphanumeric() || b"_./+-".contains(byte);
        match piece {
            // After `=`, quotes can neither end the name of a variable nor make an empty argument.
            [b'\'' | b'"', inside @ .., _]
                if out.ends_with(b"=") && inside.iter().all(is_plain) =>
            {
                out.extend_from_slice(inside);
            }
            &[byte] if is_blank(byte) => out.extend(is_in_word.then_some(b' ')),
            _ => out.extend_from_slice(piece),
        }
        is_in_word = !is_blank(first);
    }
    out.extend_from_slice(script);
    out
}

fn may_nest_quotes(text: &[u8]) -> bool {
    Pieces::of(text).any(|it| matches!(it, Piece::Expansion([b'`', ..] | [b'$', b'(' | b'{', ..])))
}

#[cfg(test)]
mod tests {
    use super::plainly;

    #[test]
    fn needless_quotes_and_spaces_go() {
        let script = br#"printf "\033 %s"  x; cc -DA=''  -DB="1.0""#;
        assert_eq!(plainly(script), br#"printf "\033 %s" x; cc -DA= -DB=1.0"#);
    }

    #[test]
    fn those_that_may_matter_stay() {
        for script in [
            r#"cc -DA='"x"' -DB="a  b" -DC='$x' '' \  x"#,
            r#"echo "$(echo "a  b")""#,
            "cat <<END\na  b=''\nEND",
            "echo ${x#a  b}",
            "# it's\necho '  '",
            "echo 'a  b",
        ] {
            assert_eq!(plainly(script.as_bytes()), script.as_bytes());
        }
    }
}
