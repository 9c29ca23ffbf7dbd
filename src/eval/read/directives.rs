//! `include`, `load` and `vpath`.

use super::makefile::Scanned;
use super::reader::Reader;
use crate::db::{MakefileRole, SearchPath, SearchPaths};
use crate::error::Result;
use crate::eval::file_names::NameUse;
use crate::fs::look_ahead::FilesAhead;
use crate::syntax::Missing;
use crate::text::{NameList, Pattern, split_word};

impl Reader<'_, '_> {
    /// For a long list, another thread reads the files ahead. Its results are dropped if the disk
    /// may have changed.
    pub(super) fn include(&mut self, missing: Missing, text: &[u8]) -> Result {
        /// For fewer files than this, a thread costs more than it saves.
        const LEAST_FILES: usize = 48;
        let (names, role) = (self.named_files(text)?, MakefileRole::Included(missing));
        let (mut ahead, mut next_start) = (None, 0);
        for (index, name) in names.iter().enumerate() {
            let epoch = self.eval.disk.epoch();
            ahead.take_if(|(_, started)| *started != epoch);
            if ahead.is_none() && index >= next_start && names.len() - index >= LEAST_FILES {
                // An included file that runs commands voids the thread's work, so each restart is
                // put off for longer.
                next_start = index + index / 4 + LEAST_FILES;
                let rest = names.iter().skip(index).map(Vec::from).collect();
                ahead = FilesAhead::start(rest, Scanned::new).map(|files| (files, epoch));
            }
            self.eval.read_opened(name, ahead.as_mut().and_then(|it| it.0.take()), role)?;
        }
        Ok(())
    }

    pub(super) fn load(&mut self, missing: Missing, text: &[u8]) -> Result {
        self.named_files(text)?.iter().try_for_each(|word| self.eval.load(word, missing))
    }

    fn named_files(&mut self, text: &[u8]) -> Result<NameList> {
        let (mut names, usage) = (NameList::default(), NameUse::Directive);
        self.eval.with_expanded(text, |eval, text| eval.file_names(text, usage, &mut names))?;
        Ok(names)
    }

    pub(super) fn vpath(&mut self, text: &[u8]) -> Result {
        let text = self.eval.expand(text)?;
        let paths = self.eval.db.search_paths.selective_mut();
        match split_word(&text) {
            (b"", _) => paths.clear(),
            (pattern, b"") => paths.retain(|path| path.pattern != Pattern::parse(pattern)),
            (pattern, list) => {
                let directories = SearchPaths::split(list);
                if !directories.is_empty() {
                    paths.push(SearchPath { pattern: Pattern::parse(pattern).keep(), directories });
                }
            }
        }
        Ok(())
    }
}
