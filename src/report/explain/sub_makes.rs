//! Passing the question to sub-makes. The journal's first line names a file; the rest are answers.

use std::io;
use std::rc::Rc;

use crate::report::journal::Journal;
use crate::report::safe::absolute;

pub struct SubMakeQuestion {
    journal: Rc<Journal>,
    file: String,
}

impl SubMakeQuestion {
    pub fn ask(journal: Rc<Journal>, name: &[u8], directory: &[u8]) -> io::Result<Self> {
        let file = absolute(name, directory);
        journal.append(&serde_json::to_vec(&file)?)?;
        Ok(Self { journal, file })
    }

    pub fn join(journal: Rc<Journal>) -> io::Result<Self> {
        let file = line(&journal, 0)?.unwrap_or_default();
        Ok(Self { journal, file })
    }

    pub fn is_about(&self, name: &[u8], directory: &[u8]) -> bool {
        absolute(name, directory) == self.file
    }

    pub fn reply(&self, answer: &str) -> io::Result<()> {
        self.journal.append(&serde_json::to_vec(answer)?)
    }

    /// The first reply.
    pub fn answer(&self) -> io::Result<Option<String>> {
        line(&self.journal, 1)
    }
}

fn line(journal: &Journal, index: usize) -> io::Result<Option<String>> {
    let text = journal.read_from(0)?;
    Ok(serde_json::Deserializer::from_slice(&text).into_iter().nth(index).transpose()?)
}
