//! Passing the question to sub-makes. The journal's first line names a file; the rest are answers.

use std::io;
use std::rc::Rc;

use crate::os::journal::{Journal, entries};
use crate::report::safe::full_name;

pub struct SubMakeQuestion {
    journal: Rc<Journal>,
    file: String,
}

impl SubMakeQuestion {
    pub fn ask(journal: Rc<Journal>, name: &[u8], directory: &[u8]) -> io::Result<Self> {
        let file = full_name(name, directory);
        journal.add(&file)?;
        Ok(Self { journal, file })
    }

    pub fn join(journal: Rc<Journal>) -> io::Result<Self> {
        let file = line(&journal, 0)?.unwrap_or_default();
        Ok(Self { journal, file })
    }

    pub fn is_about(&self, name: &[u8], directory: &[u8]) -> bool {
        full_name(name, directory) == self.file
    }

    pub fn reply(&self, answer: &str) -> io::Result<()> {
        self.journal.add(&answer)
    }

    /// The first reply.
    pub fn answer(&self) -> io::Result<Option<String>> {
        line(&self.journal, 1)
    }
}

fn line(journal: &Journal, index: usize) -> io::Result<Option<String>> {
    Ok(entries(&journal.read_from(0)?).nth(index))
}
