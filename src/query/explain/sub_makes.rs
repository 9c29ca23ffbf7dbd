//! Passing the question to sub-makes. The journal's first line names a file; the rest are answers.

use std::rc::Rc;

use crate::error::{Problem, Result};
use crate::os::journal::{Journal, entries};
use crate::report::full_name;

pub struct SubMakeQuestion {
    journal: Rc<Journal>,
    file: String,
}

impl SubMakeQuestion {
    pub fn ask(journal: Rc<Journal>, name: &[u8], directory: &[u8]) -> Result<Self> {
        let file = full_name(name, directory);
        add(&journal, &file).map(|()| Self { journal, file })
    }

    pub fn join(journal: Rc<Journal>) -> Result<Self> {
        Ok(Self { file: line(&journal, 0)?.unwrap_or_default(), journal })
    }

    pub fn is_about(&self, name: &[u8], directory: &[u8]) -> bool {
        full_name(name, directory) == self.file
    }

    pub fn reply(&self, answer: &str) -> Result {
        add(&self.journal, answer)
    }

    /// The first reply.
    pub fn answer(&self) -> Result<Option<String>> {
        line(&self.journal, 1)
    }
}

fn add(journal: &Journal, line: &str) -> Result {
    Ok(journal.add(&line).map_err(|error| Problem::io(journal.name(), error))?)
}

fn line(journal: &Journal, index: usize) -> Result<Option<String>> {
    let text = journal.read_from(0).map_err(|error| Problem::io(journal.name(), error))?;
    Ok(entries(&text).nth(index))
}
