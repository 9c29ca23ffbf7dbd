//! Reading the entries of format 1, which did not tell the files that a job wrote from those that it only found. An
//! entry is converted if it shows that its job wrote the files, and is forgotten otherwise.

use bstr::BStr;
use serde::Deserialize;

use super::commands::CommandText;
use super::digest::Digest;
use super::entry::{self, Content, Files, JobToken, Making, Name, Role, Start, Summed};

/// The fields and variants are in the order in which they were stored.
#[derive(Deserialize)]
pub(super) struct Entry<'a> {
    job: Option<JobToken>,
    _seal: Option<(Digest, Option<Origin>)>,
    #[serde(borrow)]
    state: State<'a>,
}

#[derive(Deserialize)]
enum State<'a> {
    Running,
    Forgotten,
    Failed(Output),
    #[serde(borrow)]
    Built(Box<Build<'a>>),
}

#[derive(Deserialize)]
struct Output {
    times: Digest,
    content: Option<Digest>,
    _is_empty: bool,
    record_time: i64,
}

#[derive(Deserialize)]
struct Build<'a> {
    output: Output,
    /// `i64::MAX` if no command ran.
    started: i64,
    ended: i64,
    excused_until: Option<i64>,
    #[serde(borrow)]
    ran_for: Option<Name<'a>>,
    shell: &'a BStr,
    recipe: &'a BStr,
    exported: Vec<(&'a BStr, Digest)>,
    commands_after: Option<Digest>,
    commands_unlisted: Option<Digest>,
    dependency_files: Vec<Name<'a>>,
    inputs: Vec<Input<'a>>,
    foreseen: Vec<(Digest, Sample)>,
}

#[derive(Deserialize)]
struct Input<'a> {
    #[serde(borrow)]
    name: Name<'a>,
    listed_in: Option<u32>,
    is_forcing: bool,
    sample: Option<Sample>,
    origin: Option<Origin>,
}

/// A fingerprint and the content.
#[derive(Deserialize)]
struct Sample(Option<Digest>, Digest);

/// `Origin::declared` and `Origin::whole`.
#[derive(Deserialize)]
struct Origin(Digest, Digest);

impl<'a> Entry<'a> {
    pub fn upgrade(self) -> entry::Entry<'a> {
        let began = self.job.map(|job| job.started);
        let state = match self.state {
            State::Running => Some(entry::State::Running(Start::default())),
            State::Forgotten => None,
            State::Failed(output) => {
                began.and_then(|it| output.upgrade(it, i64::MAX)).map(entry::State::Failed)
            }
            State::Built(build) => build.upgrade(began).map(|it| entry::State::Built(it.into())),
        };
        let state = state.unwrap_or(entry::State::Forgotten);
        entry::Entry { job: self.job, seal: None, state, role: Role::Maker }
    }
}

impl Output {
    /// `None` if the content was not recorded, since an edit could then not be detected.
    fn upgrade(self, from: i64, until: i64) -> Option<entry::Output> {
        let summed = Summed { times: self.times, content: self.content?, from, until };
        Some(entry::Output { files: Files::Summed(summed), record_time: self.record_time })
    }
}

impl<'a> Build<'a> {
    fn upgrade(self, began: Option<i64>) -> Option<entry::Build<'a>> {
        let began = (self.started != i64::MAX).then(|| began.unwrap_or(self.started))?;
        let (shell, recipe) = (self.shell.to_vec(), self.recipe.to_vec());
        let upgrade = |it: Sample| entry::Sample { fingerprint: it.0, content: bare(it.1) };
        let input = |Input { name, listed_in, is_forcing, sample, origin }| entry::Input {
            name,
            listed_in,
            is_forcing,
            sample: sample.map(upgrade),
            origin: origin.map(|it| entry::Origin { declared: bare(it.0), whole: bare(it.1) }),
        };
        Some(entry::Build {
            output: self.output.upgrade(began, self.ended)?,
            making: Making::Made,
            began,
            started: self.started,
            ended: self.ended,
            excused_until: self.excused_until,
            ran_for: self.ran_for,
            commands: CommandText { shell, recipe, exported: self.exported }.to_store(),
            commands_after: self.commands_after,
            commands_unlisted: self.commands_unlisted,
            dependency_files: self.dependency_files,
            inputs: self.inputs.into_iter().map(input).collect(),
            foreseen: self.foreseen.into_iter().map(|(path, it)| (path, upgrade(it))).collect(),
        })
    }
}

fn bare(bytes: Digest) -> Content {
    Content { bytes, mode: None }
}
