//! Passing the question to sub-makes. The journal's first line names a file; the rest are answers.

use std::io;
use std::rc::Rc;

use crate::db::TargetId;
use crate::events::{Event, Listener, Scene};
use crate::exec::JobStep;
use crate::options::Options;
use crate::report::journal::Journal;
use crate::report::safe::absolute;

pub struct SubMakeQuestion {
    journal: Rc<Journal>,
    file: String,
    target: Option<TargetId>,
}

impl SubMakeQuestion {
    pub fn ask(journal: Rc<Journal>, name: &[u8], directory: &[u8]) -> io::Result<Self> {
        let file = absolute(name, directory);
        journal.append(&serde_json::to_vec(&file)?)?;
        Ok(Self { journal, file, target: None })
    }

    pub fn join(journal: Rc<Journal>) -> io::Result<Self> {
        let file = line(&journal, 0)?.unwrap_or_default();
        Ok(Self { journal, file, target: None })
    }

    /// The target that stands for the file, if this make's dry run has reached a command for it.
    pub fn target(&self) -> Option<TargetId> {
        self.target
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

impl Listener for SubMakeQuestion {
    fn is_interested(&self, _: &Options) -> bool {
        true
    }

    fn hear(&mut self, event: Event, Scene { db, console, .. }: &mut Scene) {
        let directory = console.directory.as_deref().unwrap_or_default();
        if let Event::Job { target, step: JobStep::Pretended } = event
            && self.is_about(db.targets[target].name, directory)
        {
            self.target.get_or_insert(target);
        }
    }
}
