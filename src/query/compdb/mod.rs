//! `--compdb`: the compilations among the commands of a dry run, as `compile_commands.json`.
//!
//! Every make adds what it finds to the journal, and the first one puts it together.

mod compilation;
mod files;
mod discovery;

use std::collections::BTreeSet;
use std::io::{BufReader, Read};
use std::rc::Rc;

use bstr::ByteSlice;

use crate::db::{Target, TargetFlags};
use crate::events::{Details, Event, Listener, Scene};
use crate::exec::JobStep;
use crate::options::Options;
use crate::os::journal::{self, Journal};
use crate::os::system;
use crate::report::{printable, unicode};
use crate::shell::{self, Environment, ShellState};
use crate::text::path::absolute;
use crate::tools::compilers::is_compiler;
use crate::verdict::Verdict;
use discovery::{Compilation, Discovery, Gap};
use files::FilesInBuild;

pub struct CommandCollector {
    journal: Rc<Journal>,
    /// The environment of the command that is announced next.
    environment: Option<Environment>,
}

impl CommandCollector {
    pub fn new(journal: Rc<Journal>) -> Self {
        Self { journal, environment: None }
    }

    fn read(&mut self, command: &[u8], target: &Target, directory: &[u8]) -> Vec<Discovery> {
        let files = FilesInBuild { target: absolute(target.name, directory) };
        let reading =
            shell::read(command, ShellState::new(directory, self.environment.take()), &files);
        let is_missed = reading.is_partial && shell::loose_words(command, b"").any(is_compiler);
        let gap = is_missed.then(|| Discovery::Gap(Gap::Command(printable(target.name))));
        let found = reading.invocations.iter().flat_map(|it| compilation::examine(it, target.name));
        found.chain(gap).collect()
    }
}

impl Listener for CommandCollector {
    fn details(&self, _: &Options) -> Details {
        Details::ENVIRONMENTS
    }

    fn hear(&mut self, event: Event, Scene { db, console, .. }: &mut Scene) {
        let directory = console.directory.as_deref().unwrap_or_default();
        let discoveries = match event {
            Event::Job { target, step: JobStep::Command(text) } => {
                self.read(text, &db.targets[target], directory)
            }
            Event::Environment(entries) => {
                let pairs = entries.iter().filter_map(|entry| entry.split_once_str("="));
                self.environment = Some(pairs.map(|it| (it.0.to_vec(), it.1.to_vec())).collect());
                return;
            }
            Event::Verdict { target, verdict: Verdict::Stale(_), .. } => {
                Vec::from_iter(unmade(&db.targets[target], directory))
            }
            _ => return,
        };
        for discovery in discoveries {
            if let Err(error) = self.journal.add(&discovery) {
                console.warn(format_args!("--compdb: {}", system::describe(&error)));
            }
        }
    }
}

fn unmade(target: &Target, directory: &[u8]) -> Option<Discovery> {
    let has_rule = target.recipe.is_some() || target.is(TargetFlags::HAS_RULE);
    (!has_rule && target.name.ends_with(b".o"))
        .then(|| Discovery::Unmade(unicode(&absolute(target.name, directory))))
}

pub struct CompilationDatabase {
    /// Sorted, so that `-j` does not change the file.
    entries: BTreeSet<Compilation>,
    gaps: BTreeSet<Gap>,
}

impl CompilationDatabase {
    pub fn from_journal(text: &[u8]) -> Self {
        let (mut entries, mut gaps, mut unmade) =
            (BTreeSet::new(), BTreeSet::new(), BTreeSet::new());
        for discovery in journal::entries(text) {
            match discovery {
                Discovery::Compilation(entry) => entries.insert(entry),
                Discovery::Gap(gap) => gaps.insert(gap),
                Discovery::Unmade(name) => unmade.insert(name),
            };
        }
        for output in entries.iter().filter_map(|entry: &Compilation| entry.output.as_ref()) {
            unmade.remove(output);
        }
        gaps.extend(unmade.into_iter().map(|name| Gap::Object(printable(name))));
        Self { entries, gaps }
    }

    /// Whether an old file holds more than an empty list.
    pub fn has_entries(file: impl Read) -> bool {
        let mut bytes = BufReader::new(file).bytes().map_while(Result::ok);
        bytes.any(|byte| !byte.is_ascii_whitespace() && !b"[]".contains(&byte))
    }

    pub fn size(&self) -> usize {
        self.entries.len()
    }

    pub fn json(&self) -> std::io::Result<Vec<u8>> {
        Ok([serde_json::to_vec_pretty(&self.entries)?, b"\n".to_vec()].concat())
    }

    /// One warning for each kind of gap.
    pub fn warnings(&self) -> Vec<String> {
        let gaps: Vec<_> = self.gaps.iter().collect();
        let kinds = gaps.chunk_by(|a, b| std::mem::discriminant(*a) == std::mem::discriminant(*b));
        let describe = |kind: &[&Gap]| match kind.len() - 1 {
            0 => kind[0].to_string(),
            others => format!("{} (and {others} more)", kind[0]),
        };
        kinds.map(describe).collect()
    }
}
