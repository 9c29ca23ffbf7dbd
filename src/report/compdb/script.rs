//! The programs that a shell command would start, as far as that shows without running anything.
//!
//! Every branch counts as taken, and a loop as gone through once.

use super::shell::{Invocation, ShellState, Word, absolute, is_among};
use super::words::WordReader;
use crate::text::HashMap;

const KEYWORDS: &str = "if then elif else while until do { !";

pub fn invocations(script: &[u8], directory: &[u8]) -> Vec<Invocation> {
    let directory = Some(directory.to_vec());
    read(script, ShellState { directory, variables: HashMap::default(), depth: 0 })
}

fn read(mut script: &[u8], mut here: ShellState) -> Vec<Invocation> {
    const DEEPEST: usize = 16;
    here.depth += 1;
    let (mut found, mut words, mut outer) = (Vec::new(), Vec::new(), Vec::new());
    while here.depth < DEEPEST {
        script = match script {
            [] => break,
            [b' ' | b'\t', rest @ ..] | [b'\\', b'\n', rest @ ..] => rest,
            [b'#', ..] => &script[memchr::memchr(b'\n', script).unwrap_or(script.len())..],
            [b'0'..=b'9' | b'&', b'<' | b'>', rest @ ..] | [b'<' | b'>', rest @ ..] => {
                let operator = rest.iter().take_while(|byte| b"<>&| \t".contains(byte)).count();
                WordReader::read(&rest[operator..], &here, read, &mut Vec::new())
            }
            [operator @ (b';' | b'&' | b'|' | b'\n' | b'(' | b')'), rest @ ..] => {
                here.carry_out(std::mem::take(&mut words), &mut found);
                match operator {
                    b'(' => outer.push(here.clone()),
                    b')' => here = outer.pop().unwrap_or(here),
                    _ => {}
                }
                rest
            }
            _ => WordReader::read(script, &here, read, &mut words),
        };
    }
    here.carry_out(words, &mut found);
    found
}

impl ShellState {
    fn carry_out(&mut self, mut words: Vec<Word>, found: &mut Vec<Invocation>) {
        let is_keyword = |word: &&Word| is_among(KEYWORDS, &word.text);
        words.drain(..words.iter().take_while(is_keyword).count());
        let assignments = words.iter().map_while(Word::as_assignment).collect::<Vec<_>>();
        if assignments.len() == words.len() {
            return self.variables.extend(assignments);
        }
        words.drain(..assignments.len());
        let texts: Vec<_> = words.iter().map(|word| &word.text[..]).collect();
        match texts[..] {
            [b"cd", .., place] => {
                let base = self.directory.take().filter(|_| words.iter().all(|it| it.is_known));
                self.directory = base.filter(|_| place != b"-").map(|base| absolute(place, &base));
            }
            [b"for", name, ..] => {
                self.variables.insert(name.to_vec(), Word::unknown(name));
            }
            [b"export", ..] => self.variables.extend(words.iter().filter_map(Word::as_assignment)),
            [b"sh" | b"bash" | b"/bin/sh" | b"/bin/bash", b"-c" | b"-ec", script, ..] => {
                found.extend(read(script, self.clone()));
            }
            _ => found.push(Invocation { directory: self.directory.clone(), words }),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each invocation as `directory: word|word`, with `?` for what is unknown.
    fn summary(script: &str) -> Vec<String> {
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        let describe = |Invocation { directory, words }| {
            let word = |word: &Word| if word.is_known { text(&word.text) } else { "?".into() };
            let words: Vec<_> = words.iter().map(word).collect();
            format!("{}: {}", text(&directory.unwrap_or(b"?".into())), words.join("|"))
        };
        invocations(script.as_bytes(), b"/top").into_iter().map(describe).collect()
    }

    #[test]
    fn quotes_are_removed_as_the_shell_does() {
        assert_eq!(
            summary(r#"cc -DA='"a b"' "-DB=\"\n\"" c\ d '' "#),
            [r#"/top: cc|-DA="a b"|-DB="\n"|c d|"#]
        );
    }

    #[test]
    fn a_subshell_keeps_its_directory_to_itself() {
        assert_eq!(summary("(cd a && x); cd ../b || y; z"), ["/top/a: x", "/b: y", "/b: z"]);
        assert_eq!(summary("cd `pick` && x"), ["?: x"]);
    }

    #[test]
    fn redirections_comments_and_keywords_are_no_arguments() {
        assert_eq!(summary("if A=1 x a 2>&1 >log \\\n b; then y # z"), ["/top: x|a|b", "/top: y"]);
    }

    #[test]
    fn variables_are_known_if_their_values_are() {
        assert_eq!(summary(r#"f='a b'; g=$(x | y); z $f "${f}c" $g.o"#), ["/top: z|a|b|a bc|?"]);
    }

    #[test]
    fn broken_scripts_end() {
        for script in ["x 'a", "x \"a", "x `a", "x $(a", "x ${a", "x \\", "x >", ")))", "x $"] {
            assert!(summary(script).len() <= 1);
        }
        assert_eq!(summary(&format!("x {}{}", "$(".repeat(999), ")".repeat(999))), ["/top: x|?"]);
    }
}
