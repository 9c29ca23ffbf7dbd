//! How a make was started and what its `$(shell)` calls returned, so that a trial can repeat the run without running
//! commands.

use std::collections::BTreeMap;
use std::os::unix::ffi::OsStringExt;

use serde::{Deserialize, Serialize};

use super::plan::Plan;
use crate::db::{Database, Makefile, MakefileRole};
use crate::eval::{ShellAnswer, StandIns};
use crate::events::{Event, Listener, Scene};
use crate::os::process::{Exit, output_of, own_environment};
use crate::os::{files, signals, temporary};
use crate::shell::all_commands;
use crate::text::path::split_directory;

#[derive(Clone, Serialize, Deserialize)]
pub struct Start {
    /// On the clock of file times.
    pub began: i64,
    /// Where it was started, before any `-C`.
    origin: Vec<u8>,
    arguments: Vec<Vec<u8>>,
    environment: Vec<Vec<u8>>,
    /// By the command of `$(shell)`.
    answers: Vec<(Vec<u8>, ShellAnswer)>,
    /// The real paths of the makefiles that the make has read.
    pub makefiles: Vec<Vec<u8>>,
    /// The real path of the first makefile that `-f` or the usual names gave, if it still exists.
    pub main_makefile: Option<Vec<u8>>,
    /// The make has loaded an object with `load`. A trial must not run that code again.
    has_objects: bool,
}

/// What the make of a trial is given.
#[derive(Serialize, Deserialize)]
pub struct Request {
    pub origin: Vec<u8>,
    pub arguments: Vec<Vec<u8>>,
    pub stand_ins: StandIns,
}

impl Request {
    /// The option that starts a trial. Its argument is the file that holds the request.
    pub const OPTION: &[u8] = b"--internal-trial";
}

impl Start {
    /// Whether one of its `$(shell)` calls sends output to a file of this name, in any folder.
    pub fn may_have_written(&self, name: &[u8]) -> bool {
        let calls = self.answers.iter().flat_map(|it| all_commands(&it.0));
        let mut redirections = calls.flat_map(|it| it.redirections);
        redirections.any(|it| it.writes() && split_directory(it.operand).1 == name)
    }

    /// What this make would do if these makefiles held these bytes. `None` if it cannot read them.
    pub fn plan_with(&self, makefiles: BTreeMap<Vec<u8>, Vec<u8>>) -> Option<Plan> {
        if self.has_objects || signals::pending().is_some() {
            return None;
        }
        let stand_ins = StandIns { makefiles, answers: self.answers.iter().cloned().collect() };
        let (origin, arguments) = (self.origin.clone(), self.arguments.clone());
        let request = postcard::to_stdvec(&Request { origin, arguments, stand_ins }).ok()?;
        let file = temporary::File::holding(&request).ok()?;
        let program = std::env::current_exe().ok()?.into_os_string().into_vec();
        let words = [program, Request::OPTION.into(), file.name().into()];
        postcard::from_bytes(&output_of(&words, &self.environment.iter().collect())?).ok()
    }
}

pub struct StartRecorder {
    began: i64,
    origin: Vec<u8>,
    arguments: Vec<Vec<u8>>,
    answers: BTreeMap<Vec<u8>, ShellAnswer>,
}

impl StartRecorder {
    pub fn new(origin: Option<&[u8]>, arguments: &[Vec<u8>]) -> Self {
        let origin = origin.unwrap_or_default().to_vec();
        Self {
            began: files::now(),
            origin,
            arguments: arguments.to_vec(),
            answers: BTreeMap::new(),
        }
    }

    pub fn start(&self, db: &Database) -> Start {
        let read = || db.makefiles.iter().filter(|it| it.error.is_none());
        let path = |it: &Makefile| files::real_path(db.targets[it.target].name);
        Start {
            began: self.began,
            origin: self.origin.clone(),
            arguments: self.arguments.clone(),
            environment: own_environment().collect(),
            answers: self.answers.clone().into_iter().collect(),
            makefiles: read().filter_map(path).collect(),
            main_makefile: read().find(|it| it.role == MakefileRole::Main).and_then(path),
            has_objects: read().any(|it| it.role == MakefileRole::Object),
        }
    }
}

impl Listener for StartRecorder {
    fn hear(&mut self, event: Event, _: &mut Scene) {
        if let Event::ShellAnswer(command, output, exit) = event {
            let status = if let Exit::Code(status) = exit { status } else { 1 };
            self.answers
                .entry(command.into())
                .or_insert_with(|| ShellAnswer { output: output.into(), status });
        }
    }
}
