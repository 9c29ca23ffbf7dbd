//! What a job has learnt about a path that no entry holds: the user's rights, and whether a device is there. The worker
//! notes its answers, and they must be the same on the user's machine.

use bstr::BString;
use rustix::fs::Access;
use serde::{Deserialize, Serialize};

use crate::cache::disk::Project;

#[derive(Serialize, Deserialize)]
pub struct Probe {
    /// As an entry names it.
    pub name: BString,
    question: Question,
    answer: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
enum Question {
    Exists,
    MayRead,
    MayWrite,
    MayRun,
}

impl Question {
    fn ask(self, path: &[u8]) -> bool {
        let access = match self {
            Self::Exists => Access::EXISTS,
            Self::MayRead => Access::READ_OK,
            Self::MayWrite => Access::WRITE_OK,
            Self::MayRun => Access::EXEC_OK,
        };
        rustix::fs::access(path, access).is_ok()
    }
}

impl Probe {
    /// How the path differs on the worker, in words, if it does.
    pub fn difference(&self, project: Project) -> Option<&'static str> {
        (self.question.ask(&project.path(&self.name)) != self.answer).then_some(
            match (self.question, self.answer) {
                (Question::Exists, true) => "is only there",
                (Question::Exists, false) => "is missing there",
                _ => "gives the user other rights there",
            },
        )
    }
}

#[cfg(target_os = "linux")]
pub use on_worker::take;

#[cfg(target_os = "linux")]
mod on_worker {
    use super::{Probe, Project, Question};
    use crate::os::observe::machine::{is_virtual, shows_equipment};
    use crate::os::observe::{Details, Touched, Trace, Uses};
    use crate::os::status::Kind;
    use crate::text::HashSet;
    use crate::text::path::{absolute, split_directory};
    use crate::tools::is_of_system;

    pub fn take(trace: &Trace, project: Project) -> Vec<Probe> {
        let made = trace.files.iter().filter(|it| !stays_as_it_was(it));
        let made = HashSet::from_iter(made.map(|it| &*it.path));
        let mut all = HashSet::default();
        for file in &trace.files {
            all.extend(questions(file, project).into_iter().map(|it| (file.path.to_vec(), it)));
            // A change that has left no trace may have been refused.
            if project.holds(&file.path) && is_fruitless(file) {
                let folder = absolute(split_directory(&file.path).0, b"/");
                all.extend((!made.contains(&*folder)).then_some((folder, Question::MayWrite)));
            }
        }
        let probe = |(path, question): (Vec<u8>, Question)| Probe {
            name: project.name(&path),
            question,
            answer: question.ask(&path),
        };
        all.into_iter().map(probe).collect()
    }

    fn is_fruitless(file: &Touched) -> bool {
        let is_folder = file.before.is_some_and(|it| it.kind == Kind::Folder);
        let idle = if is_folder { Uses::MADE_FOLDER } else { Uses::empty() };
        file.uses.intersects(Uses::CHANGING - idle) && file.after == file.before
    }

    /// Only for such a path does asking after the run give the answer that the job got.
    fn stays_as_it_was(file: &Touched) -> bool {
        let both = file.before.zip(file.after);
        both.is_some_and(|(old, new)| (old.kind, old.mode) == (new.kind, new.mode))
    }

    fn questions(file: &Touched, project: Project) -> Vec<Question> {
        let Touched { path, uses, details, before, .. } = file;
        if is_virtual(path) {
            return Vec::from_iter(shows_equipment(path).then_some(Question::Exists));
        }
        let Some(status) = before.filter(|it| it.kind != Kind::Link && stays_as_it_was(file))
        else {
            return Vec::new();
        };
        // Root on a worker may lack the right to override a mode, and the worker's user owns other folders.
        let may_be_barred = |owners_bit| match project.holds(path) {
            true => status.mode & owners_bit == 0,
            false => status.kind == Kind::Folder && !is_of_system(path),
        };
        let asks_to_use = details.contains(Details::ASKED_TO_USE);
        let reads = uses.intersects(Uses::READ | Uses::LISTED) && may_be_barred(0o400);
        let enters = uses.contains(Uses::PASSED) && may_be_barred(0o100);
        let writes = details.contains(Details::ASKED_TO_WRITE)
            || (project.holds(path) && is_fruitless(file));
        let all = [
            (Question::MayRead, asks_to_use || reads),
            (Question::MayRun, asks_to_use || enters),
            (Question::MayWrite, writes),
        ];
        all.into_iter().filter(|it| it.1).map(|it| it.0).collect()
    }
}
