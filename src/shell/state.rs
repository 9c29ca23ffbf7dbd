//! What a shell remembers between commands, and a subshell gets a copy of.

use std::rc::Rc;

use super::grammar::Command;
use super::values::Word;
use crate::text::path::absolute;
use crate::text::{HashMap, HashSet};
use crate::tools::launchers::Change;
use crate::tools::shells;

pub type Environment = HashMap<Vec<u8>, Vec<u8>>;

#[derive(Clone, PartialEq, Eq)]
pub enum Value {
    Unset,
    Known(Vec<u8>),
    Unknown,
}

impl From<Word> for Value {
    fn from(word: Word) -> Self {
        if word.is_known { Self::Known(word.text) } else { Self::Unknown }
    }
}

impl From<Option<Vec<u8>>> for Value {
    fn from(text: Option<Vec<u8>>) -> Self {
        text.map_or(Self::Unknown, Self::Known)
    }
}

#[derive(Clone, Default)]
pub struct ShellState {
    /// `None` after a `cd` to a place that only the shell knows.
    pub directory: Option<Vec<u8>>,
    /// What `pushd` has put aside.
    pub pushed: Vec<Option<Vec<u8>>>,
    /// `$1` and so on; `None` if even their number is unknown.
    pub arguments: Option<Vec<Word>>,
    pub functions: HashMap<Vec<u8>, Rc<Command>>,
    /// `None` if the environment is unknown, or a file that was sourced may have set anything.
    pub environment: Option<Rc<Environment>>,
    variables: HashMap<Vec<u8>, Value>,
    exported: HashSet<Vec<u8>>,
}

impl ShellState {
    pub fn new(directory: &[u8], environment: Option<Environment>) -> Self {
        Self {
            directory: Some(directory.to_vec()),
            arguments: Some(Vec::new()),
            environment: environment.map(Rc::new),
            ..Self::default()
        }
    }

    pub fn get(&self, name: &[u8]) -> Value {
        if let Some(position) = str::from_utf8(name).ok().and_then(|it| it.parse::<usize>().ok()) {
            let arguments = self.arguments.as_ref().zip(position.checked_sub(1));
            let argument = arguments.map(|(all, index)| all.get(index).cloned());
            return argument.map_or(Value::Unknown, |it| it.map_or(Value::Unset, Value::from));
        }
        match (self.variables.get(name), &self.environment) {
            _ if name == b"PWD" => self.directory.clone().into(),
            (Some(value), _) => value.clone(),
            (None, Some(environment)) => match environment.get(name) {
                Some(text) => Value::Known(text.clone()),
                None if shells::may_set_itself(name) => Value::Unknown,
                None => Value::Unset,
            },
            (None, None) => Value::Unknown,
        }
    }

    pub fn set(&mut self, name: &[u8], value: Value) {
        self.variables.insert(name.to_vec(), value);
    }

    pub fn export(&mut self, name: &[u8]) {
        self.exported.insert(name.to_vec());
    }

    /// Does what a program such as `env` does before it starts another.
    pub fn apply(&mut self, change: Change<Word>) {
        match change {
            Change::Clear => {
                (self.environment, self.variables) = (Some(Rc::default()), HashMap::default());
            }
            Change::Enter(word, start) => self.enter(word.after(start).into()),
            Change::Unset(word, start) => self.set(&word.text[start..], Value::Unset),
            Change::Set(word) => {
                let Some((name, value)) = word.as_assignment() else { return };
                self.set(&name, value.into());
                self.export(&name);
            }
            Change::Unknown => {}
        }
    }

    pub fn enter(&mut self, place: Value) {
        let next = match place {
            Value::Known(place) if place.starts_with(b"/") => Some(absolute(&place, b"/")),
            Value::Known(place) => self.directory.as_ref().map(|base| absolute(&place, base)),
            Value::Unset | Value::Unknown => None,
        };
        let previous = std::mem::replace(&mut self.directory, next);
        self.set(b"OLDPWD", previous.into());
    }

    /// The state in which a program that is started here begins.
    pub fn for_child(&self) -> Self {
        let is_inherited = |name| self.environment.as_ref().is_some_and(|it| it.contains_key(name));
        let passed =
            self.variables.iter().filter(|it| self.exported.contains(it.0) || is_inherited(it.0));
        Self {
            directory: self.directory.clone(),
            environment: self.environment.clone(),
            variables: passed.map(|(name, value)| (name.clone(), value.clone())).collect(),
            exported: self.exported.clone(),
            ..Self::default()
        }
    }

    /// Keeps only what is the same in both states, for when either of two branches may have been taken.
    pub fn merge(&mut self, other: Self) {
        let names = self.variables.keys().chain(other.variables.keys());
        let differing: Vec<_> = names.filter(|it| self.get(it) != other.get(it)).cloned().collect();
        differing.iter().for_each(|name| self.set(name, Value::Unknown));
        self.directory.take_if(|it| Some(&*it) != other.directory.as_ref());
        self.arguments.take_if(|it| Some(&*it) != other.arguments.as_ref());
        self.environment.take_if(|_| other.environment.is_none());
        if self.pushed != other.pushed {
            self.pushed.fill(None);
        }
        self.functions.extend(other.functions);
        self.exported.extend(other.exported);
    }
}
