//! The structure of a shell script: its lists, branches, loops and functions.

use std::rc::Rc;

use super::tokens::{DEEPEST, Redirection, Token, unbroken_tokens};
use crate::text::is_among;

/// A word as it was written.
pub type Written = Vec<u8>;

pub type List = Vec<(Link, Command)>;

pub enum Command {
    Simple(Vec<Written>),
    Redirected(Box<Command>, Vec<Redirection<Written>>),
    List(List),
    Not(Box<Command>),
    Pipeline(Vec<Command>),
    Subshell(List),
    Background(Box<Command>),
    /// Each condition with its branch. The condition of `else` is an empty list.
    If(Vec<(Command, Command)>),
    While(Box<Command>, Box<Command>),
    For(Written, Vec<Written>, Box<Command>),
    Case(Written, Vec<(Vec<Written>, Command)>),
    Function(Written, Rc<Command>),
}

/// What comes before a command in a list.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Link {
    Then,
    And,
    Or,
}

/// Parses a script. Returns `None` if it has syntax that this parser does not know.
pub fn parse(script: &[u8]) -> Option<List> {
    let tokens = unbroken_tokens(script)?;
    let mut parser = Parser { rest: &tokens, depth: 0 };
    parser.links().filter(|_| parser.rest.is_empty())
}

struct Parser<'a> {
    rest: &'a [Token<'a>],
    depth: usize,
}

impl Parser<'_> {
    /// Takes the next token if it is this operator or keyword.
    fn take(&mut self, text: &str) -> Option<()> {
        let is_it = match self.rest.first()? {
            Token::Word(word) => *word == text.as_bytes(),
            Token::Operator(operator) => *operator == text,
            Token::Redirection(_) | Token::Broken => false,
        };
        is_it.then(|| self.rest = &self.rest[1..])
    }

    fn takes(&mut self, choices: &[&str]) -> bool {
        choices.iter().any(|it| self.take(it).is_some())
    }

    fn skip(&mut self, choices: &[&str]) {
        while self.takes(choices) {}
    }

    fn word(&mut self) -> Option<Written> {
        let [Token::Word(word), rest @ ..] = self.rest else { return None };
        self.rest = rest;
        Some(word.to_vec())
    }

    fn list(&mut self) -> Option<Command> {
        self.links().map(Command::List)
    }

    fn links(&mut self) -> Option<List> {
        let (mut commands, mut link) = (Vec::new(), Link::Then);
        loop {
            self.skip(&["\n", ";"]);
            match self.rest.first() {
                None | Some(Token::Operator(")" | ";;" | ";&" | ";;&")) => break,
                Some(Token::Word(it)) if is_among("then elif else fi do done esac }", it) => break,
                _ => {}
            }
            let command = self.pipeline()?;
            let is_apart = self.takes(&["&"]);
            commands
                .push((link, if is_apart { Command::Background(command.into()) } else { command }));
            link = match () {
                _ if self.takes(&["&&"]) => Link::And,
                _ if self.takes(&["||"]) => Link::Or,
                _ => Link::Then,
            };
        }
        Some(commands)
    }

    fn list_until(&mut self, end: &str) -> Option<Command> {
        self.list().filter(|_| self.takes(&[end]))
    }

    fn pipeline(&mut self) -> Option<Command> {
        let is_negated = self.takes(&["!"]);
        let mut commands = vec![self.command()?];
        while self.takes(&["|", "|&"]) {
            self.skip(&["\n"]);
            commands.push(self.command()?);
        }
        let whole = if commands.len() == 1 { commands.pop()? } else { Command::Pipeline(commands) };
        Some(if is_negated { Command::Not(whole.into()) } else { whole })
    }

    fn command(&mut self) -> Option<Command> {
        self.depth = Some(self.depth + 1).filter(|&depth| depth < DEEPEST)?;
        let ahead = self.rest;
        let command = match ahead {
            _ if self.takes(&["("]) => {
                Command::Subshell(self.links().filter(|_| self.takes(&[")"]))?)
            }
            _ if self.takes(&["{"]) => self.list_until("}")?,
            _ if self.takes(&["if"]) => self.branches()?,
            _ if self.takes(&["for"]) => self.each()?,
            _ if self.takes(&["case"]) => self.cases()?,
            _ if self.takes(&["while"]) => self.repetition(|it| it)?,
            _ if self.takes(&["until"]) => self.repetition(|it| Command::Not(it.into()))?,
            _ if self.takes(&["function"]) => self.function()?,
            [Token::Word(_), Token::Operator("("), Token::Operator(")"), ..] => self.function()?,
            [Token::Word(b"[["), ..] => self.double_bracket()?,
            _ => self.simple()?,
        };
        self.depth -= 1;
        let length = self.rest.iter().take_while(|it| matches!(it, Token::Redirection(_))).count();
        Some(redirected(command, self.rest.split_off(..length)?))
    }

    fn simple(&mut self) -> Option<Command> {
        let length = self.rest.iter().take_while(|it| !matches!(it, Token::Operator(_))).count();
        let own = self.rest.split_off(..length).filter(|own| !own.is_empty())?;
        Some(redirected(Command::Simple(own.iter().filter_map(written).collect()), own))
    }

    /// Inside `[[ ]]`, `&&` and its like are operands.
    fn double_bracket(&mut self) -> Option<Command> {
        let end = self.rest.iter().position(|&it| it == Token::Word(b"]]"))?;
        let own = self.rest.split_off(..=end)?;
        let operand = |token| written(token).unwrap_or_else(|| b"-a".to_vec());
        Some(Command::Simple(own.iter().map(operand).collect()))
    }

    fn branches(&mut self) -> Option<Command> {
        let mut branches = vec![(self.list_until("then")?, self.list()?)];
        while self.takes(&["elif"]) {
            branches.push((self.list_until("then")?, self.list()?));
        }
        if self.takes(&["else"]) {
            branches.push((Command::List(Vec::new()), self.list()?));
        }
        self.take("fi").map(|()| Command::If(branches))
    }

    fn repetition(&mut self, sense: fn(Command) -> Command) -> Option<Command> {
        let condition = sense(self.list_until("do")?);
        Some(Command::While(condition.into(), self.list_until("done")?.into()))
    }

    fn each(&mut self) -> Option<Command> {
        let name = self.word()?;
        self.skip(&["\n"]);
        let items = match self.take("in") {
            Some(()) => std::iter::from_fn(|| self.word()).collect(),
            None => vec![b"\"$@\"".to_vec()],
        };
        self.skip(&["\n", ";"]);
        self.take("do")?;
        Some(Command::For(name, items, self.list_until("done")?.into()))
    }

    fn cases(&mut self) -> Option<Command> {
        let (subject, mut arms) = (self.word()?, Vec::new());
        self.skip(&["\n"]);
        self.take("in")?;
        loop {
            self.skip(&["\n", ";;", ";&", ";;&"]);
            if self.takes(&["esac"]) {
                return Some(Command::Case(subject, arms));
            }
            self.take("(");
            let mut patterns = vec![self.word()?];
            while self.takes(&["|"]) {
                patterns.push(self.word()?);
            }
            self.take(")")?;
            arms.push((patterns, self.list()?));
        }
    }

    fn function(&mut self) -> Option<Command> {
        let name = self.word()?;
        if let [Token::Operator("("), Token::Operator(")"), rest @ ..] = self.rest {
            self.rest = rest;
        }
        self.skip(&["\n"]);
        Some(Command::Function(name, self.command()?.into()))
    }
}

/// Wraps `command` in the redirections among `tokens`, if there are any.
fn redirected(command: Command, tokens: &[Token]) -> Command {
    let redirection = |token: &Token| match token {
        Token::Redirection(Redirection { operator, operand }) => {
            Some(Redirection { operator: operator.to_vec(), operand: operand.to_vec() })
        }
        _ => None,
    };
    let all: Vec<_> = tokens.iter().filter_map(redirection).collect();
    if all.is_empty() { command } else { Command::Redirected(command.into(), all) }
}

fn written(token: &Token) -> Option<Written> {
    if let Token::Word(word) = token { Some(word.to_vec()) } else { None }
}
