//! Which programs a script starts, by its text alone. Every branch counts, and nothing is expanded.

use super::pieces::{Piece, Pieces};
use super::tokens::{DEEPEST, Redirection, Token, tokens, unbroken_tokens};
use super::values::assigned_name;
use crate::text::is_among;
use crate::text::path::split_directory;
use crate::tools::launchers;
use crate::tools::shells::{self, Script};

/// One simple command, in parts of the script's text.
#[derive(Default)]
pub struct Call<'a> {
    /// The keywords, assignments and launchers before the program.
    pub leading: Vec<&'a [u8]>,
    /// The program and its arguments. The head of a `for` or a `case` counts as a command too.
    pub words: Vec<&'a [u8]>,
    pub redirections: Vec<Redirection<&'a [u8]>>,
    /// The operator that ends the command, or "" if there is none.
    pub end: &'static str,
}

impl<'a> Call<'a> {
    /// The name of the program, without its directory.
    pub fn program(&self) -> &'a [u8] {
        self.words.first().map_or(&[], |word| split_directory(word).1)
    }

    pub fn arguments(&self) -> &[&'a [u8]] {
        self.words.get(1..).unwrap_or_default()
    }

    /// Whether the program is one of `programs`, a list with spaces between the names.
    pub fn runs(&self, programs: &str) -> bool {
        is_among(programs, self.program())
    }

    /// Whether its standard output goes elsewhere.
    pub fn is_diverted(&self) -> bool {
        self.redirections.iter().any(Redirection::diverts_output)
    }

    fn ended_by(mut self, end: &'static str) -> Self {
        let mut rest = &self.words[..];
        loop {
            rest = match (rest, launchers::see_through(rest, &mut drop)) {
                ([first, after @ ..], _) if comes_before_program(first) => after,
                (_, launched) if launched.len() < rest.len() => launched,
                _ => break,
            };
        }
        self.leading = self.words.drain(..self.words.len() - rest.len()).collect();
        Self { end, ..self }
    }

    /// The scripts that this command hands to a shell or to `eval`.
    fn scripts(&self) -> impl Iterator<Item = &'a [u8]> {
        // The shell may come after a program that is not known, as in `xargs sh -c`.
        let for_shell =
            (0..self.words.len()).find_map(|at| match shells::script(&self.words[at..])? {
                Script::Text(text, _) => Some(text),
                Script::File(_) => None,
            });
        let for_eval = self.arguments().iter().filter(|_| self.runs("eval"));
        for_shell.into_iter().chain(for_eval).filter_map(|&word| match word {
            [b'\'', inside @ .., b'\''] | [b'"', inside @ .., b'"'] => Some(inside),
            _ => None,
        })
    }
}

/// Whether a word is one of the shell's that may stand before a command.
pub(super) fn is_keyword(word: &[u8]) -> bool {
    is_among("if then elif else fi while until do done esac { } !", word)
}

fn comes_before_program(word: &[u8]) -> bool {
    is_keyword(word) || assigned_name(word).is_some()
}

/// The commands of the script itself. `None` if a quote or a bracket is not closed.
pub fn commands(script: &[u8]) -> Option<Vec<Call<'_>>> {
    unbroken_tokens(script).map(|it| calls(&it))
}

/// Like `commands`, but with the commands in substitutions and in scripts for `sh -c`. A quote or a
/// bracket that is not closed is skipped.
pub fn all_commands(script: &[u8]) -> Vec<Call<'_>> {
    let (mut all, mut scripts) = (Vec::new(), vec![script]);
    for _ in 0..DEEPEST {
        for tokens in std::mem::take(&mut scripts).into_iter().map(tokens) {
            let calls = calls(&tokens);
            let handed_on: Vec<_> = calls.iter().flat_map(Call::scripts).collect();
            let words = tokens.iter().filter_map(|token| match token {
                Token::Word(word) | Token::Redirection(Redirection { operand: word, .. }) => {
                    Some(*word)
                }
                _ => None,
            });
            // A script for `sh -c` or `eval` is skipped here. Its substitutions are found in the next round.
            let is_own =
                |word: &&[u8]| !handed_on.iter().any(|it| it.as_ptr() == word[1..].as_ptr());
            scripts.extend(words.filter(is_own).flat_map(Pieces::of).filter_map(substituted));
            scripts.extend(handed_on);
            all.extend(calls);
        }
    }
    all
}

fn substituted(piece: Piece<'_>) -> Option<&[u8]> {
    match piece {
        Piece::Expansion([b'$', b'(', script @ .., b')'] | [b'`', script @ .., b'`']) => {
            Some(script)
        }
        _ => None,
    }
}

fn calls<'a>(tokens: &[Token<'a>]) -> Vec<Call<'a>> {
    let (mut calls, mut call) = (Vec::new(), Call::default());
    let mut is_in_pattern = false;
    for &token in tokens.iter().chain([&Token::Operator("")]) {
        match token {
            Token::Word(b"esac") | Token::Operator(")") if is_in_pattern => is_in_pattern = false,
            _ if is_in_pattern => {}
            Token::Word(word @ b"case") if call.words.iter().all(|it| comes_before_program(it)) => {
                is_in_pattern = true;
                calls.push(Call { words: vec![word], ..Call::default() });
            }
            Token::Word(word) => call.words.push(word),
            Token::Redirection(redirection) => call.redirections.push(redirection),
            Token::Broken => {}
            Token::Operator(end) => {
                is_in_pattern = end == ";;";
                calls.push(std::mem::take(&mut call).ended_by(end));
            }
        }
    }
    calls
}

#[cfg(test)]
mod tests {
    use super::*;

    fn programs(script: &str) -> String {
        let names = all_commands(script.as_bytes()).into_iter().map(|it| it.program());
        String::from_utf8(bstr::join(" ", names.filter(|it| !it.is_empty()))).unwrap()
    }

    #[test]
    fn what_stands_before_a_program_is_passed_over() {
        assert_eq!(programs("if A=1 nice -n 5 env B=2 /bin/a; then time { b; }; fi"), "a b");
        assert_eq!(programs("case x in a|b) c;; d) command -v e;; esac"), "case c command");
        assert_eq!(programs("command -pv a; time -o log b; bin/env c"), "command time env");
    }

    #[test]
    fn quoted_text_counts_only_if_it_is_run() {
        assert_eq!(programs("a 'b; c' \"$(d `e`)\""), "a d e");
        assert_eq!(programs("xargs sh -ec \"a; b $(c)\""), "xargs a b c");
        assert_eq!(programs("a 'b; c"), "a c");
    }
}
