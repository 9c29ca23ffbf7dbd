//! Finding and opening a makefile.

use std::borrow::Cow;
use std::io::{self, ErrorKind};

use super::reader::Provenance;
use crate::db::{Flavor, Makefile, MakefileRole, Modes, Origin, Site, TargetFlags};
use crate::error::{Problem, Result, Runaway, check_interrupt};
use crate::eval::evaluator::Evaluator;
use crate::events::{Details, Event};
use crate::fs::Mtime;
use crate::limits;
use crate::os::files::{self, Contents, FileError};
use crate::syntax::dependencies::Dependencies;
use crate::syntax::{Decoded, decode};
use crate::text::{Location, SourceFile, VarName, path};

const DEFAULT_INCLUDE_PATH: [&str; 3] = ["/usr/gnu/include", "/usr/local/include", "/usr/include"];

/// A makefile that has been decoded and, if it holds only plain rules, cut into names. That does
/// not depend on other makefiles, so another thread can do it.
pub(super) struct Scanned {
    decoded: Decoded,
    dependencies: Option<Dependencies>,
    mtime: Mtime,
}

impl Scanned {
    pub fn new(Contents { bytes, mtime }: Contents) -> Self {
        let decoded = decode(bytes);
        Self { dependencies: Dependencies::scan(&decoded.text), decoded, mtime }
    }
}

impl Evaluator {
    /// Works out from `-I` where included makefiles are looked for.
    pub fn update_include_path(&mut self) -> Result {
        let given = self.options.include_directories.clone();
        let reset = given.iter().rposition(|name| name == b"-");
        let mut directories = Vec::new();
        for name in &given[reset.map_or(0, |at| at + 1)..] {
            let mut name = self.expand_tilde(name)?.into_owned();
            while name.len() > 1 && name.pop_if(|byte| *byte == b'/').is_some() {}
            self.disk.mention(&name);
            directories.push(name);
        }
        directories
            .extend(DEFAULT_INCLUDE_PATH.into_iter().filter(|_| reset.is_none()).map(Vec::from));
        directories.retain(|name| self.disk.is_directory(name));
        let site = Site::global(Origin::Default, None);
        self.store(VarName::INCLUDE_DIRS, &directories.join(&b' '), Flavor::Simple, site);
        self.reader.include_path = directories;
        Ok(())
    }

    /// Reads a makefile if it can be opened. Either way it is noted, since it may yet be made.
    pub fn read_makefile(&mut self, name: &[u8], role: MakefileRole) -> Result {
        self.reader.is_preloading = role == MakefileRole::Preloaded;
        self.read_opened(name, None, role)
    }

    /// Like `read_makefile`, but uses `at_hand` if the file has been read ahead.
    pub(super) fn read_opened(
        &mut self,
        name: &[u8],
        at_hand: Option<Scanned>,
        role: MakefileRole,
    ) -> Result {
        let may_set_default_goal = !self.reader.is_preloading;
        self.announce(Event::Reading { name, role, may_set_default_goal });
        let (found_as, contents) = match at_hand.filter(|_| self.stand_ins.is_none()) {
            Some(contents) => (name.into(), Ok(contents)),
            None => {
                self.open_makefile(name, role).map(|(name, it)| (name, it.map(Scanned::new)))?
            }
        };
        let id = self.db.targets.enter(&found_as);
        let target = &mut self.db.targets[id];
        target.flags |= TargetFlags::EXPLICIT;
        let (listed_name, requested_at) = (target.name, self.reading);
        let (contents, error) = contents.map_or_else(|it| (None, Some(it)), |it| (Some(it), None));
        self.db.makefiles.push(Makefile { target: id, role, requested_at, error });
        let Some(contents) = contents else {
            self.announce(Event::ReadingEnded);
            return Ok(());
        };
        self.disk.note_mtime(listed_name, contents.mtime);

        let file = SourceFile::new(name);
        let site = Site::global(Origin::Makefile, Some(Location { file, line: 1 }));
        self.add_to_list(VarName::MAKEFILE_LIST, listed_name, Flavor::Recursive, site)?;
        self.read_contents(contents, file)
    }

    fn read_contents(&mut self, contents: Scanned, file: SourceFile) -> Result {
        let Scanned { decoded, dependencies, .. } = contents;
        for line in decoded.nul_lines {
            let message = "warning: NUL character seen; rest of line ignored";
            self.console.warn_at(Some(Location { file, line }), message);
        }
        self.check_inclusion(file.name(), self.reader.include_depth)?;
        self.reader.include_depth += 1;
        let result = match dependencies.filter(|_| self.takes_dependencies()) {
            Some(rules) => self.rule_book().enter_dependencies(&rules, &decoded.text, file),
            None => self.nested(|this| this.read(&decoded.text, Provenance::File(file))),
        };
        self.reader.include_depth -= 1;
        self.announce(Event::ReadingEnded);
        result
    }

    /// The name under which the makefile was found, and its contents or why it cannot be opened.
    fn open_makefile<'n>(
        &mut self,
        name: &'n [u8],
        role: MakefileRole,
    ) -> Result<(Cow<'n, [u8]>, io::Result<Contents>)> {
        let is_absent = |result: &io::Result<Contents>| {
            result.as_ref().is_err_and(|error| error.kind() == ErrorKind::NotFound)
        };
        let contents = self.contents_of(name)?;
        if is_absent(&contents) && role.uses_include_path() && !name.starts_with(b"/") {
            for directory in &self.reader.include_path {
                let candidate = path::join(directory, name);
                let contents = self.contents_of(&candidate)?;
                if !is_absent(&contents) {
                    return Ok((candidate.into(), contents));
                }
            }
        }
        Ok((name.into(), contents))
    }

    /// The inner error means that the file cannot be opened, so make may try to remake it. The
    /// outer error stops make.
    fn contents_of(&self, name: &[u8]) -> Result<io::Result<Contents>> {
        if let Some(stand_ins) = &self.stand_ins {
            let directory = self.console.directory.as_deref().unwrap_or_default();
            let real = files::real_path(name).unwrap_or_else(|| path::absolute(name, directory));
            if let Some(bytes) = stand_ins.makefiles.get(&real).cloned() {
                return Ok(Ok(Contents { bytes, mtime: Mtime::At(0) }));
            }
        }
        match self.disk.read(name, limits::MAKEFILE_SIZE) {
            Ok(contents) => Ok(Ok(contents)),
            Err(FileError::Open(error)) if !files::is_shortage(&error) => Ok(Err(error)),
            Err(FileError::Transfer(error)) if error.kind() == ErrorKind::FileTooLarge => {
                Err(Problem::from(Runaway::MakefileSize(name.into())).at(self.reading))
            }
            Err(FileError::Open(error) | FileError::Transfer(error)) => {
                check_interrupt()?;
                Err(Problem::io(name, error).into())
            }
        }
    }

    /// Whether a dependency file may skip the parser. It may not if its lines could be recipe
    /// lines, if rules are no longer allowed, or if a listener wants to hear each line.
    fn takes_dependencies(&self) -> bool {
        self.db.custom_recipe_prefix.is_none()
            && !self.db.is(Modes::SEALED)
            && !self.wants(Details::LINES)
    }
}
