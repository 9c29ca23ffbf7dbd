//! Expanding text in a query, once the makefiles are read: `$(file)` changes nothing.

use super::evaluator::Evaluator;
use crate::events::Event;
use crate::limits;
use crate::os::files::WriteMode;
use crate::text::path::absolute;

impl Evaluator {
    fn absolute(&self, name: &[u8]) -> Vec<u8> {
        absolute(name, self.console.directory.as_deref().unwrap_or_default())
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
}
