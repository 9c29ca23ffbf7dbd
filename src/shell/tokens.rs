//! Cutting a shell script into words, operators and redirections. Comments and the text of
//! here-documents are left out.

use bstr::ByteSlice;

/// No script that a person wrote nests deeper.
pub const DEEPEST: usize = 48;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Token<'a> {
    /// A word as it was written, with its quotes.
    Word(&'a [u8]),
    Operator(&'static str),
    Redirection(Redirection<&'a [u8]>),
    /// A quote or a bracket that is never closed, or a redirection without a file.
    Broken,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Redirection<T> {
    /// The operator includes the number of its stream, as in `2>>`.
    pub operator: T,
    pub operand: T,
}

impl<T: AsRef<[u8]>> Redirection<T> {
    /// Whether standard output goes elsewhere.
    pub fn diverts_output(&self) -> bool {
        matches!(self.operator.as_ref(), [b'>' | b'1' | b'&', ..])
    }

    /// Whether it opens its operand for writing.
    pub fn writes(&self) -> bool {
        matches!(self.operator.as_ref(), [.., b'>' | b'|'])
    }
}

const OPERATORS: [&str; 12] = [";;&", ";;", ";&", "&&", "||", "|&", ";", "&", "|", "(", ")", "\n"];

pub fn tokens(mut script: &[u8]) -> Vec<Token<'_>> {
    let (mut tokens, mut delimiters) = (Vec::new(), Vec::new());
    while !script.is_empty() {
        let operator = OPERATORS.into_iter().find(|it| script.starts_with(it.as_bytes()));
        script = match (script, operator) {
            ([b' ' | b'\t', rest @ ..] | [b'\\', b'\n', rest @ ..], _) => rest,
            ([b'#', ..], _) => &script[script.find_byte(b'\n').unwrap_or(script.len())..],
            ([b'0'..=b'9' | b'&', b'<' | b'>', ..] | [b'<' | b'>', ..], _)
                if script.get(1) != Some(&b'(') =>
            {
                let length = 1 + script[1..].iter().take_while(|it| b"<>&|".contains(it)).count();
                let (operator, mut rest) = script.split_at(length);
                let is_document = operator.ends_with(b"<<") && !operator.ends_with(b"<<<");
                rest = rest.strip_prefix(b"-").filter(|_| is_document).unwrap_or(rest);
                rest = rest.trim_start_with(|it| it == ' ' || it == '\t');
                let (operand, rest) = rest.split_at(word_length(rest));
                delimiters.extend(is_document.then_some(operand));
                tokens.push(match operand {
                    [] => Token::Broken,
                    _ => Token::Redirection(Redirection { operator, operand }),
                });
                rest
            }
            (_, Some(operator)) => {
                tokens.push(Token::Operator(operator));
                let rest = &script[operator.len()..];
                if operator == "\n" { delimiters.drain(..).fold(rest, skip_document) } else { rest }
            }
            (_, None) => {
                let word = &script[..word_length(script)];
                tokens.push(if word.is_empty() { Token::Broken } else { Token::Word(word) });
                &script[word.len().max(1)..]
            }
        };
    }
    tokens
}

/// `None` if a quote or a bracket is not closed.
pub fn unbroken_tokens(script: &[u8]) -> Option<Vec<Token<'_>>> {
    Some(tokens(script)).filter(|it| !it.contains(&Token::Broken))
}

/// A rough split into words, ignoring quoting, for text that need not be a whole script. The bytes
/// in `also` separate words too.
pub fn loose_words<'a>(text: &'a [u8], also: &[u8]) -> impl Iterator<Item = &'a [u8]> {
    text.split(|byte| b" \t\n;&|()`'\"".contains(byte) || also.contains(byte))
}

fn skip_document<'a>(script: &'a [u8], delimiter: &[u8]) -> &'a [u8] {
    let end: Vec<_> = delimiter.iter().copied().filter(|it| !b"'\"\\".contains(it)).collect();
    let mut length = 0;
    for line in script.lines_with_terminator() {
        length += line.len();
        if line.trim_with(|it| it == '\t' || it == '\n') == end {
            break;
        }
    }
    &script[length..]
}

/// A word also ends before a quote or a bracket that is not closed.
fn word_length(text: &[u8]) -> usize {
    let mut length = 0;
    while let Some(more) = match text[length..] {
        // An array or a process substitution.
        [b'=' | b'<' | b'>', b'(', ..] => enclosed_length(&text[length + 1..], 0).map(|it| it + 1),
        [b' ' | b'\t' | b'\n' | b';' | b'&' | b'|' | b'(' | b')' | b'<' | b'>', ..] => None,
        _ => piece_length(&text[length..], 0),
    } {
        length += more;
    }
    length
}

/// The length of the first byte, escape, quotation or substitution.
pub fn piece_length(text: &[u8], depth: usize) -> Option<usize> {
    match text {
        [b'\\', _, ..] => Some(2),
        [b'\'', rest @ ..] => Some(rest.find_byte(b'\'')? + 2),
        [b'"' | b'`', ..] => enclosed_length(text, depth),
        [b'$', b'(' | b'{', ..] => Some(1 + enclosed_length(&text[1..], depth)?),
        [_, ..] => Some(1),
        [] => None,
    }
}

/// The length of the bracketed or quoted text that starts at the first byte, including both ends.
fn enclosed_length(text: &[u8], depth: usize) -> Option<usize> {
    let opener = *text.first().filter(|_| depth < DEEPEST)?;
    let closer = match opener {
        b'(' => b')',
        b'{' => b'}',
        quote => quote,
    };
    let mut length = 1;
    loop {
        length += match (opener, *text.get(length)?) {
            (_, byte) if byte == closer => return Some(length + 1),
            (b'(', b'(') => enclosed_length(&text[length..], depth + 1)?,
            (b'"', b'\'') | (b'`', b'\'' | b'"' | b'$') => 1,
            _ => piece_length(&text[length..], depth + 1)?,
        };
    }
}
