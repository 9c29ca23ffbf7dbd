//! Cutting a shell script into words and operators, if it is no more than a list of commands.
//!
//! Whatever is not understood for certain, such as a command substitution, a here-document or `&`,
//! makes the whole script unreadable.

#[derive(Debug, PartialEq, Eq)]
pub enum Token {
    Word(Word),
    /// A redirection that writes to a file. The others are left out.
    Output,
    And,
    Or,
    Pipe,
    /// `;` or a newline.
    End,
    Open,
    Close,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Word {
    /// Without its quoting.
    pub text: Vec<u8>,
    /// It has a variable or a pattern in it, so only the shell knows what it stands for.
    pub is_computed: bool,
    /// It begins with an unquoted `NAME=`.
    pub is_assignment: bool,
}

pub fn tokens(mut script: &[u8]) -> Option<Vec<Token>> {
    let mut tokens = Vec::new();
    loop {
        let (token, rest) = match script {
            [] => return Some(tokens),
            [b' ' | b'\t', rest @ ..] | [b'\\', b'\n', rest @ ..] => (None, rest),
            [b'#', ..] => (None, &script[memchr::memchr(b'\n', script).unwrap_or(script.len())..]),
            [b'&', b'&', rest @ ..] => (Some(Token::And), rest),
            [b'|', b'|', rest @ ..] => (Some(Token::Or), rest),
            [b'&', ..] | [b';', b';', ..] | [b'(', b'(', ..] => return None,
            [b'|', rest @ ..] => (Some(Token::Pipe), rest),
            [b';' | b'\n', rest @ ..] => (Some(Token::End), rest),
            [b'(', rest @ ..] => (Some(Token::Open), rest),
            [b')', rest @ ..] => (Some(Token::Close), rest),
            [b'0'..=b'9', b'<' | b'>', ..] => redirection(&script[1..])?,
            [b'<' | b'>', ..] => redirection(script)?,
            _ => word(script).map(|(word, rest)| (Some(Token::Word(word)), rest))?,
        };
        tokens.extend(token);
        script = rest;
    }
}

fn redirection(text: &[u8]) -> Option<(Option<Token>, &[u8])> {
    let (operator, rest) = text.split_at(text.iter().take_while(|it| b"<>&".contains(it)).count());
    let (file, rest) = word(rest.trim_ascii_start())?;
    let is_stream = matches!(&file.text[..], b"/dev/null" | b"/dev/stdout" | b"/dev/stderr");
    match (operator, &file.text[..]) {
        (b"<", _) | (b"<&" | b">&", [b'0'..=b'9' | b'-']) => Some((None, rest)),
        (b">" | b">>", _) => Some(((!is_stream).then_some(Token::Output), rest)),
        _ => None,
    }
}

fn word(text: &[u8]) -> Option<(Word, &[u8])> {
    let name = text.iter().take_while(|&&byte| is_name_byte(byte)).count();
    let is_assignment = name > 0 && !text[0].is_ascii_digit() && text.get(name) == Some(&b'=');
    let (mut word, mut rest) = (Word { is_assignment, ..Word::default() }, text);
    let mut is_quoted = false;
    loop {
        let (part, after): (&[u8], _) = match (rest, is_quoted) {
            ([], true) | ([b'`', ..] | [b'$', b'(', ..] | [b'$', b'\'', ..], _) => return None,
            (
                [] | [b' ' | b'\t' | b'\n' | b';' | b'&' | b'|' | b'<' | b'>' | b'(' | b')', ..],
                false,
            ) => {
                return (rest.len() < text.len()).then_some((word, rest));
            }
            ([b'\\', b'\n', after @ ..], _) => (b"", after),
            ([b'\\', _, after @ ..], false)
            | ([b'\\', b'$' | b'`' | b'"' | b'\\', after @ ..], true) => (&rest[1..2], after),
            ([b'"', after @ ..], _) => {
                is_quoted = !is_quoted;
                (b"", after)
            }
            ([b'\'', after @ ..], false) => {
                let end = memchr::memchr(b'\'', after)?;
                (&after[..end], &after[end + 1..])
            }
            ([b'$', b'{', ..], _) => {
                word.is_computed = true;
                let (reference, after) = rest.split_at(memchr::memchr(b'}', rest)? + 1);
                let is_plain = |byte: &u8| !b"$`'\"\\=?".contains(byte);
                (reference[1..].iter().all(is_plain).then_some(reference)?, after)
            }
            ([b'$', after @ ..], _) | ([b'*' | b'?' | b'[' | b'{' | b'~', after @ ..], false) => {
                word.is_computed = true;
                (&rest[..1], after)
            }
            ([_, after @ ..], _) => (&rest[..1], after),
        };
        word.text.extend_from_slice(part);
        rest = after;
    }
}

fn is_name_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_'
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The tokens with `|` between them, and `?` for a computed word.
    fn summary(script: &str) -> Option<String> {
        let show = |token| match token {
            Token::Word(word) if word.is_computed => "?".to_owned(),
            Token::Word(word) => String::from_utf8(word.text).unwrap(),
            operator => format!("{operator:?}"),
        };
        Some(tokens(script.as_bytes())?.into_iter().map(show).collect::<Vec<_>>().join("|"))
    }

    #[test]
    fn quotes_are_removed() {
        let script = r#"a 'b  $c' "d\"\e" f\ g '' "$h" *.c"#;
        assert_eq!(summary(script).unwrap(), r#"a|b  $c|d"\e|f g||?|?"#);
    }

    #[test]
    fn only_redirections_to_files_are_kept() {
        assert_eq!(summary("a <in 2>&1 >/dev/null&&b>>log # c").unwrap(), "a|And|b|Output");
    }

    #[test]
    fn what_needs_a_shell_is_unreadable() {
        for script in ["a `b`", "a \"$(b)\"", "a &", "a <<E", "a 'b", "a \"b", "a >", "${a:=b}"] {
            assert_eq!(summary(script), None, "{script}");
        }
    }
}
