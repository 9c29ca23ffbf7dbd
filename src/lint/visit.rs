//! One make's part in `--lint`: checking what it has read, unless another make has.

use std::io;

use bstr::ByteSlice;

use super::checks::check;
use super::early_uses::EarlyUses;
use super::makefiles::Makefiles;
use super::note::Note;
use super::silence::is_silenced;
use crate::db::{Database, MakefileRole};
use crate::os::files;
use crate::os::journal::Journal;
use crate::report::unicode;
use crate::text::{HashMap, distinct, hash};
use crate::written::source::Source;

pub struct Visit {
    /// Each comes with the name that it was read by.
    sources: Vec<(&'static [u8], Source)>,
    /// The makefiles that cannot be read a second time, such as pipes.
    pub unchecked: Vec<&'static [u8]>,
}

impl Visit {
    /// `None` if another make of the query has read the same makefiles in the same directory.
    pub fn begin(db: &Database, journal: &Journal) -> io::Result<Option<Self>> {
        let is_text = |role| !matches!(role, MakefileRole::Absent | MakefileRole::Object);
        let read = db.makefiles.iter().filter(|it| it.error.is_none() && is_text(it.role));
        let names = distinct(read.map(|it| db.targets[it.target].name));

        let directory = files::real_path(b".").unwrap_or_default();
        let entry = Note::Read(hash(&[directory, names.join(&0)].join(&0)));
        let is_repeat = entry.is_in(journal)?;
        journal.add(&entry)?;
        if is_repeat {
            return Ok(None);
        }
        let mut visit = Self { sources: Vec::new(), unchecked: Vec::new() };
        for name in names {
            match Source::read(name) {
                Some(source) => visit.sources.push((name, source)),
                None if name == b"/dev/null" => {}
                None => visit.unchecked.push(name),
            }
        }
        Ok(Some(visit))
    }

    /// Whether a program wrote the first makefile.
    pub fn is_generated(&self) -> bool {
        self.sources.first().is_some_and(|it| it.1.is_generated())
    }

    pub fn report(&self, db: &Database, early: &EarlyUses, journal: &Journal) -> io::Result<()> {
        let sources = self.sources.iter().map(|it| &it.1);
        let written: Vec<_> = sources.filter(|it| !it.is_generated()).collect();
        if written.is_empty() {
            return Ok(());
        }
        let by_path: HashMap<_, _> = written.iter().map(|it| (unicode(&it.path), it)).collect();
        let mut findings = check(&Makefiles::new(&self.sources, db), early);
        findings
            .retain(|it| by_path.get(&it.location.file).is_some_and(|text| !is_silenced(it, text)));
        let findings = findings.into_iter().map(|mut it| {
            let proposal = it.proposal.take();
            Note::Finding(Box::new(it), proposal)
        });
        // A dependency file has no variables, and there may be thousands.
        let with_variables =
            written.iter().filter(|it| it.text().bytes.find_byteset("=$").is_some());
        let paths = with_variables.map(|it| Note::Makefile(it.path.clone()));
        paths.chain(findings).try_for_each(|it| journal.add(&it))
    }
}

/// Whether some sub-make began to read its makefiles and did not come to their end.
pub fn has_unreadable_makefile(journal: &Journal) -> io::Result<bool> {
    let entries = Note::all(journal)?;
    let count = |is_it: fn(&&Note) -> bool| entries.iter().filter(is_it).count();
    // The first make adds `Read` but not `Reading`, so normally there is one more `Read`.
    Ok(count(|it| matches!(it, Note::Reading)) >= count(|it| matches!(it, Note::Read(_))))
}
