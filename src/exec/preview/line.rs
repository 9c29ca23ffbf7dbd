//! Choosing how to learn about one command: by reading it, or by running it confined.

use std::io::ErrorKind;

use bstr::ByteSlice;

use super::finding::{Doubt, Impact, Preview};
use super::mentions::{likely_impact, names_make};
use super::reading::{Reader, Shell};
use super::utilities::Environment;
use crate::options::{Options, Parsed, Source, Switches};
use crate::os::files;
use crate::os::observe::{self, Ending, Role, Setting};
use crate::os::process::{CStrings, Command, Exit};
use crate::shell::{self, Link, List};
use crate::text::path::split_directory;
use crate::tools::shells::{are_mild_options, is_bourne};

pub struct Line<'a> {
    pub command: &'a Command,
    /// The command as it is shown.
    pub text: &'a [u8],
    pub directory: &'a [u8],
    /// The name of this make.
    pub program: &'a [u8],
    /// It has the prefix `-`.
    pub ignores_errors: bool,
}

/// What the makefile says about a line that may start a make.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Marking {
    /// Nothing: the line only has the name of a make in it.
    None,
    /// `+` or `$(MAKE)`, in the recipe of a file.
    ForFile,
    /// The same for a phony target.
    ForPhony,
}

impl Line<'_> {
    /// For a line that is not expected to start a make.
    pub fn impact(&self) -> Impact {
        self.refine(match self.read(Environment::default()).map(|it| it.preview) {
            Some(Preview { impact, inputs, .. }) if inputs.is_empty() => impact,
            // A file that it finds missing may have been made by then.
            Some(Preview { impact, .. }) => impact.max(Impact::MayWrite),
            None => Impact::Writes,
        })
    }

    /// `unwritten` are the files that make has only pretended to write.
    pub fn preview(
        &self,
        environment: &CStrings,
        marking: Marking,
        unwritten: Vec<Vec<u8>>,
    ) -> Preview {
        let reader = self.read(Environment(environment.iter().map(Vec::from).collect()));
        let setting = Setting { command: self.command, environment, role: Role::Line, unwritten };
        let mut preview = match reader {
            Some(reader) if !self.may_hide_make(&reader, marking) => reader.preview,
            // What was read still counts if a script keeps the line from getting that far.
            Some(Reader { preview, .. }) => match try_out(&setting) {
                tried if tried.makes.len() >= preview.makes.len() => tried,
                tried => Preview { doubt: tried.doubt, ..preview },
            },
            None => try_out(&setting),
        };
        preview.impact = self.refine(preview.impact);
        // `--run` stands for any command, and reads no makefile.
        if preview.makes.extract_if(.., |it| options_of(it).1.command.is_some()).count() > 0 {
            preview.impact = Impact::Writes;
        }
        // The status of `-q` is an answer, which a query cannot give.
        if preview.makes.iter().any(|it| options_of(it).0.has(Switches::QUESTION)) {
            preview.doubt = preview.doubt.or(Some(Doubt::NeedsMakeResult));
        }
        preview
    }

    fn refine(&self, impact: Impact) -> Impact {
        if impact == Impact::Writes { likely_impact(self.text) } else { impact }
    }

    /// `None` if it is not for a POSIX shell.
    fn parse(&self) -> Option<List> {
        let words: Vec<_> = self.command.arguments.iter().map(Vec::as_slice).collect();
        let (script, invocation) = words.split_last()?;
        if self.command.ends_in_script {
            let starts_with_env = split_directory(invocation.first()?).1 == b"env";
            let (shell, flags) = invocation[usize::from(starts_with_env)..].split_first()?;
            return shell::parse(script).filter(|_| is_bourne(shell) && are_mild_options(flags));
        }
        // Any other shell gets the whole text as its last argument.
        let is_direct = invocation.is_empty() || *script != self.text;
        let quoted = |word: &&[u8]| [b"'", &word.replace("'", r"'\''")[..], b"'"].concat();
        let command = || shell::Command::Simple(words.iter().map(quoted).collect());
        is_direct.then(|| vec![(Link::Then, command())])
    }

    fn read(&self, mut environment: Environment) -> Option<Reader<'_>> {
        let commands = self.parse()?;
        // A shell keeps the name by which its directory was reached, if that is still right.
        let is_here = |name: &&[u8]| {
            name.starts_with(b"/") && files::identity(name) == files::identity(self.directory)
        };
        let directory = environment.get(b"PWD").filter(is_here).unwrap_or(self.directory).to_vec();
        if self.command.ends_in_script {
            environment.set(&[b"PWD=", &directory[..]].concat());
        }
        let shell = Shell { directory, environment, has_exited: false };
        Reader::read(&commands, shell, self.program, self.ignores_errors)
    }

    /// Whether a line that has been read may yet start a make through one of its programs. A `+`
    /// before a compiled program that makes a file only lends it job slots, as for a linker.
    fn may_hide_make(&self, reader: &Reader, marking: Marking) -> bool {
        const LONGEST_SCRIPT: usize = 16 << 20;
        let mentions_make = |path: &Vec<u8>| {
            files::read_if_regular(path, LONGEST_SCRIPT)
                .is_some_and(|it| names_make(&it.bytes, self.program))
        };
        match marking {
            _ if reader.preview.doubt.is_some() => false,
            Marking::None => false,
            _ if !reader.preview.makes.is_empty() => reader.scripts.iter().any(mentions_make),
            Marking::ForFile => !reader.scripts.is_empty(),
            Marking::ForPhony => reader.has_programs,
        }
    }
}

fn try_out(setting: &Setting) -> Preview {
    /// Of a line that starts makes without end.
    const MOST_MAKES: usize = 20;
    let mut trial = match observe::confine(setting) {
        Ok(trial) => trial,
        Err(error) => {
            let is_unsupported = error.kind() == ErrorKind::Unsupported;
            let doubt = Some(if is_unsupported { Doubt::CannotConfine } else { Doubt::Failed });
            return Preview { impact: Impact::Writes, doubt, ..Preview::default() };
        }
    };
    let has_failed = trial.ending != Ending::Exited(Exit::SUCCESS);
    let doubt = Doubt::about(&trial).or(has_failed.then_some(Doubt::Failed));
    if trial.ending == Ending::CutOff {
        trial.makes.truncate(MOST_MAKES);
    }
    let impact = match doubt {
        _ if !trial.written.is_empty() => Impact::Writes,
        Some(_) => Impact::MayWrite,
        None => Impact::Prints,
    };
    Preview { makes: trial.makes, impact, inputs: trial.inputs, doubt }
}

fn options_of(make: &Command) -> (Options, Parsed) {
    let mut options = Options::default();
    let parsed = options.apply(make.arguments.get(1..).unwrap_or_default(), Source::User);
    (options, parsed)
}
