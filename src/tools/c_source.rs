//! The layout of a source in C or C++: what its preprocessed text does not show.
//!
//! Columns go into debug information, and indentation, the use of macros and comments about falling
//! through decide some warnings.

use bstr::ByteSlice;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::text::fits_any;

pub struct Layout {
    pub lines: Vec<Line>,
    /// The source has `#line`, so the preprocessor's line numbers are not the real ones.
    pub is_renumbered: bool,
    /// The source has `__has_builtin`; the next field is for `__is_identifier`. The answers of both
    /// may change as the compiler goes on.
    pub asks_for_builtins: bool,
    pub asks_for_keywords: bool,
}

#[derive(Clone, Copy)]
pub struct Line {
    /// A hash of the line's code and of where each token stands.
    pub exact: u64,
    /// A hash of the line's code and indentation, or 0 if the line has no code.
    pub loose: u64,
    /// How many more parentheses the line opens than it closes.
    pub opened: i32,
    /// The line ends in a backslash, or the next line begins with a parenthesis.
    pub goes_on: bool,
}

impl Layout {
    pub fn of(source: &[u8]) -> Self {
        // A lone carriage return ends a line too, and the trigraph `??/` can join two lines.
        let is_odd = source.find_iter("\r").any(|at| source.get(at + 1) != Some(&b'\n'))
            || source.contains_str("??/");
        let code = if is_odd { source.to_vec() } else { without_comments(source) };
        let (mut lines, mut is_renumbered) = (Vec::<Line>::new(), is_odd);
        let (mut comments, mut indentation_check) = (Vec::new(), IndentationCheck::default());
        for (line, written) in code.split_str("\n").zip(source.split_str("\n")) {
            let blanked = written.iter().zip(line).filter(|(old, new)| old != new);
            comments.extend(blanked.map(|it| *it.0));
            let (line, bare) = (line.trim_ascii_end(), line.trim_ascii());
            let excuse = indentation_check.excuse(line, written);
            if bare.is_empty() {
                lines.push(Line { exact: 0, loose: 0, opened: 0, goes_on: false });
                continue;
            }
            let comments = std::mem::take(&mut comments);
            let lower = comments.to_ascii_lowercase();
            let may_fall_through = lower.contains_str("fall") && lower.contains_str("thr");
            let seed = if may_fall_through { xxh3_64_with_seed(&comments, 0) } else { 0 } ^ excuse;
            let directive = bare.strip_prefix(b"#").map(<[u8]>::trim_ascii_start);
            is_renumbered |= directive.is_some_and(|it| {
                it.starts_with(b"line") || it.first().is_some_and(u8::is_ascii_digit)
            });
            if bare.starts_with(b"(") {
                lines.last_mut().into_iter().for_each(|it| it.goes_on = true);
            }
            let indentation = &line[..line.len() - bare.len()];
            let tokens = bare.iter().filter(|it| !it.is_ascii_whitespace());
            let loose: Vec<_> = indentation.iter().chain(tokens).copied().collect();
            let count = |bracket| memchr::memchr_iter(bracket, bare).count() as i32;
            lines.push(Line {
                exact: xxh3_64_with_seed(line, seed),
                loose: xxh3_64_with_seed(&loose, seed),
                opened: count(b'(') - count(b')'),
                goes_on: bare.ends_with(b"\\"),
            });
        }
        let [asks_for_builtins, asks_for_keywords] =
            ["__has_builtin", "__is_identifier"].map(|it| code.contains_str(it));
        Self { lines, is_renumbered, asks_for_builtins, asks_for_keywords }
    }
}

/// Compilers say nothing of a misleading indentation if a directive, or a comment further to the
/// left, stands between the two statements.
#[derive(Default)]
struct IndentationCheck {
    /// How many lines of code ago there was a condition without a brace, if that was within the last few.
    since_condition: Option<u8>,
    has_directive: bool,
    /// The least indentation of the comments since the last code.
    of_comments: Option<usize>,
}

impl IndentationCheck {
    /// Takes the next line, without and with its comments. Returns a bit for each thing that may
    /// suppress the warning on this line: a directive, or a comment.
    fn excuse(&mut self, code: &[u8], written: &[u8]) -> u64 {
        let indentation = |line: &[u8]| line.len() - line.trim_ascii_start().len();
        let bare = code.trim_ascii();
        match bare {
            [] if written.trim_ascii().is_empty() => {}
            [] => {
                self.of_comments = self.of_comments.into_iter().chain([indentation(written)]).min()
            }
            [b'#', ..] => self.has_directive = true,
            _ => {
                let last = std::mem::take(self);
                let is_condition = fits_any("if* else* for* while* }*", bare)
                    && !bare.ends_with(b"{")
                    && bare != b"}";
                self.since_condition = if is_condition {
                    Some(0)
                } else {
                    last.since_condition.map(|it| it + 1).filter(|&it| it < 4)
                };
                let has_comment = last
                    .since_condition
                    .and(last.of_comments)
                    .is_some_and(|it| it < indentation(code));
                return u64::from(last.has_directive && indentation(code) > 0)
                    + 2 * u64::from(has_comment);
            }
        }
        0
    }
}

/// The text with a space for each byte of a comment, so that all else keeps its place.
pub fn without_comments(source: &[u8]) -> Vec<u8> {
    let (mut code, mut at) = (source.to_vec(), 0);
    while let Some(found) = source.get(at..).and_then(|it| memchr::memchr3(b'/', b'"', b'\'', it)) {
        at += found;
        let rest = &source[at..];
        let length = match rest {
            [b'/', b'*', inside @ ..] => inside.find("*/").map_or(rest.len(), |end| end + 4),
            [b'/', b'/', ..] => length_until(rest, b'\n'),
            [b'/', ..] => {
                at += 1;
                continue;
            }
            _ => {
                at += length_until(rest, rest[0]) + 1;
                continue;
            }
        };
        let comment = code[at..at + length].iter_mut();
        comment.filter(|it| !it.is_ascii_whitespace()).for_each(|it| *it = b' ');
        at += length;
    }
    code
}

/// The length up to the next `end` or line end that has no backslash before it.
fn length_until(text: &[u8], end: u8) -> usize {
    let mut length = 1;
    while let Some(&byte) = text.get(length).filter(|&&it| it != end && it != b'\n') {
        length += if byte == b'\\' { 2 } else { 1 };
    }
    length.min(text.len())
}

/// Whether the code has this name, outside comments and not as part of a longer one.
pub fn has_name(source: &[u8], name: &str) -> bool {
    let is_inside = |byte: &u8| byte.is_ascii_alphanumeric() || *byte == b'_';
    source.contains_str(name)
        && without_comments(source).split(|it| !is_inside(it)).any(|it| it == name.as_bytes())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn hashes(source: &str) -> (Vec<u64>, Vec<u64>) {
        Layout::of(source.as_bytes()).lines.iter().map(|it| (it.exact, it.loose)).unzip()
    }

    #[test]
    fn a_comment_counts_only_by_the_columns_that_it_takes() {
        let [first, same, wider] = ["f(/*a*/ 1); // x", "f(/*b*/ 1);", "f(/*ab*/ 1);"].map(hashes);
        assert_eq!(first, same);
        assert!(first.0 != wider.0 && first.1 == wider.1);
        assert_ne!(hashes("f(\"/*a*/\");").1, hashes("f(\"/*b*/\");").1);
    }

    #[test]
    fn a_comment_about_falling_through_counts() {
        let [marked, spoilt, bare] =
            ["/* FALLTHRU */\ncase 1:", "/* FaLLTHRU */\ncase 1:", "\ncase 1:"].map(hashes);
        assert!(marked.1 != spoilt.1 && marked.1 != bare.1);
    }

    #[test]
    fn a_name_is_found_only_in_code() {
        assert!(has_name(b"char c = '\"'; f(__DATE__);", "__DATE__"));
        assert!(!has_name(b"// \\\n__DATE__\nint a__DATE__; /* __DATE__", "__DATE__"));
    }
}
