//! `include`, `load` and `vpath`.

use super::ahead::Includes;
use super::reader::Reader;
use crate::db::{MakefileRole, SearchPath, SearchPaths};
use crate::error::Result;
use crate::eval::file_names::NameUse;
use crate::syntax::Missing;
use crate::text::{NameList, Pattern, split_word};

impl Reader<'_, '_> {
    pub(super) fn include(&mut self, missing: Missing, text: &[u8]) -> Result {
        let (names, role) = (self.named_files(text)?, MakefileRole::Included(missing));
        let mut ahead = Includes::new(&names);
        for name in names.iter() {
            let contents = ahead.take(self.eval.disk.epoch());
            self.eval.read_opened(name, contents, role)?;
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
