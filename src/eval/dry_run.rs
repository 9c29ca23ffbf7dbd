//! Expanding text in a query, once the makefiles are read: `$(file)` and `$(shell)` change nothing.

use std::io;

use bstr::ByteSlice;

use super::evaluator::Evaluator;
use crate::events::Event;
use crate::exec::preview::Doubt;
use crate::limits;
use crate::os::files::WriteMode;
use crate::os::observe::{self, Ending, Role, Setting};
use crate::os::process::{CStrings, Command, Exit};
use crate::os::streams::Stream;
use crate::text::path::push_absolute;

impl Evaluator {
    fn absolute(&self, name: &[u8]) -> Vec<u8> {
        let mut path = Vec::new();
        push_absolute(name, self.console.directory.as_deref().unwrap_or_default(), &mut path);
        path
    }

    /// Keeps in memory what `$(file)` would write, so that it can be read back.
    pub(super) fn pretend_to_write(&mut self, name: &[u8], mode: WriteMode, text: &[u8]) {
        let path = self.absolute(name);
        self.announce(Event::WouldWrite(&path));
        let (Some(dry_run), disk) = (&mut self.dry_run, &self.disk) else { return };
        let on_disk = || match mode {
            WriteMode::Append => disk.read(name, limits::VALUE_SIZE).map(|it| it.bytes).ok(),
            WriteMode::Replace => None,
        };
        let contents = dry_run.files.entry(path).or_insert_with(|| on_disk().unwrap_or_default());
        if matches!(mode, WriteMode::Replace) {
            contents.clear();
        }
        contents.extend_from_slice(text);
    }

    pub(super) fn pretended_contents(&self, name: &[u8]) -> Option<Vec<u8>> {
        self.dry_run.as_ref()?.files.get(&self.absolute(name)).cloned()
    }

    /// The absolute paths of the files that `$(file)` has only pretended to write.
    pub fn unwritten_files(&self) -> Vec<Vec<u8>> {
        self.dry_run.iter().flat_map(|it| it.files.keys().cloned()).collect()
    }

    /// The output and the status of a `$(shell)`. `None` if it is not to be confined, or cannot be.
    pub(super) fn confined_output(
        &mut self,
        command: &Command,
        environment: &CStrings,
    ) -> Option<io::Result<(Vec<u8>, Exit)>> {
        self.dry_run.as_ref()?;
        let environment = &environment.iter().map(without_jobserver).collect();
        let stderr = self.console.redirection(Stream::Err);
        let role = Role::Function { limit: limits::VALUE_SIZE, stderr };
        let setting = Setting { command, environment, role, unwritten: self.unwritten_files() };
        let trial = match observe::confine(&setting) {
            Err(error) if error.kind() == io::ErrorKind::Unsupported => return None,
            Err(error) => return Some(Err(error)),
            Ok(trial) => trial,
        };
        trial.written.iter().for_each(|path| self.announce(Event::WouldWrite(path)));
        if let Some(doubt) = Doubt::about(&trial) {
            self.announce(Event::Doubt(self.place_of_text(), doubt));
        }
        let exit = if let Ending::Exited(exit) = trial.ending { exit } else { Exit::NOT_RUN };
        Some(Ok((trial.output, exit)))
    }
}

/// A confined make could take a token, but not give it back.
fn without_jobserver(entry: &[u8]) -> Vec<u8> {
    if !entry.starts_with(b"MAKEFLAGS=") {
        return entry.to_vec();
    }
    let words = entry.split_str(" ").filter(|word| !word.starts_with(b"--jobserver-auth="));
    bstr::join(" ", words)
}
