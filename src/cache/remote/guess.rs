//! Which files a job will need. A wrong guess costs only time, since the result is checked.

use std::sync::Arc;

use bstr::BString;

use super::messages::{LastRun, Reply, Request};
use super::order::Need;
use super::parcel::{Found, Parcel};
use super::stay::Stay;
use super::survey::{Reading, Survey, lock};
use crate::cache::disk::Project;
use crate::os::status::{Kind, Status};
use crate::text::HashSet;
use crate::text::path::{absolute, split_directory};
use crate::tools::farms::{USUAL_SETTINGS, companions, possible_paths};
use crate::tools::is_of_system;

pub struct Guesser<'a> {
    pub parcel: Parcel<'a>,
    survey: &'a Survey,
    /// The folders of the project that the job's commands name. A header may be in any of them.
    folders: Vec<Vec<u8>>,
    /// The files whose `#include` lines are yet to be followed.
    unscanned: Vec<(Vec<u8>, Arc<Reading>)>,
    scanned: HashSet<Vec<u8>>,
    /// The names that have been looked for in all `folders`.
    searched: HashSet<BString>,
}

impl<'a> Guesser<'a> {
    pub fn for_first_trip(request: &'a Request, survey: &'a Survey) -> Result<Self, Stay> {
        let Request { task, secrets, prerequisites, last_run } = request;
        let parcel = Parcel::new(survey, Project(&task.project), secrets);
        let (folders, unscanned, scanned, searched) = Default::default();
        let mut this = Self { parcel, survey, folders, unscanned, scanned, searched };
        this.add_surroundings(request);
        this.add_named(request);
        for name in
            prerequisites.iter().filter(|it| !is_of_system(it) || it.starts_with(&task.project))
        {
            this.add(&task.directory, name, Need::Contents)?;
        }
        last_run.iter().try_for_each(|it| this.add_last_run(it))?;
        this.follow_includes();
        Ok(this)
    }

    fn add_last_run(
        &mut self,
        LastRun { used, missed, had_same_command }: &LastRun,
    ) -> Result<(), Stay> {
        let mut unchanged = HashSet::default();
        for (path, need, digest) in used {
            if !self.parcel.project.holds(path) && lock(&self.survey.missing).contains(&path[..]) {
                return Err(Stay::KnownMissing(path.clone()));
            }
            let Some(found) = self.parcel.reach(b"/", path) else { continue };
            let is_same = digest.is_some_and(|it| {
                self.survey.id(&found.0, &found.1).is_some_and(|id| id.digest == it)
            });
            unchanged.extend(is_same.then(|| found.0.clone()));
            // If the command was different, the last run may be that of another project, so this is only a guess.
            match *need == Need::Contents && !is_same && !had_same_command {
                true => self.guess(found),
                false => self.add_found(found, *need)?,
            }
        }
        for path in missed {
            self.parcel.reach(b"/", path).into_iter().for_each(|it| self.guess(it));
        }
        // What an unchanged file includes is known exactly.
        self.unscanned.retain(|it| !(*had_same_command && unchanged.contains(&it.0)));
        Ok(())
    }

    /// What nearly every program looks at.
    fn add_surroundings(&mut self, Request { task, .. }: &Request) {
        let job = task.job();
        let variables = [&b"PWD"[..], b"TMPDIR", b"HOME"].map(|it| job.environment.get(it));
        let usual = ["/tmp", "/bin", "/sbin", "/lib", "/lib64"].map(str::as_bytes);
        for name in
            usual.into_iter().chain(variables.into_iter().flatten()).chain([&task.directory[..]])
        {
            self.parcel.reach(b"/", name);
        }
        let learned = Vec::from_iter(lock(&self.survey.outside).iter().cloned());
        for path in learned.iter().map(Vec::as_slice).chain(USUAL_SETTINGS.map(str::as_bytes)) {
            self.parcel.reach(b"/", path).map(|it| self.parcel.add_needed(&it, Need::Contents));
        }
    }

    fn add_named(&mut self, Request { task, .. }: &Request) {
        let (text, directory) = (task.job().command_text(), &task.directory[..]);
        let words = Vec::from_iter(possible_paths(&text));
        let entered = words.windows(2).filter(|it| it[0] == b"cd");
        let mut bases =
            Vec::from_iter(entered.filter_map(|it| Some(self.parcel.reach(directory, it[1])?.0)));
        bases.push(directory.into());
        let outputs = task.names.iter().filter_map(|it| Some(self.parcel.reach(directory, it)?.0));
        let outputs = Vec::from_iter(outputs);
        self.folders.clone_from(&bases);
        for (base, word) in bases.iter().flat_map(|base| words.iter().map(move |it| (base, it))) {
            let found = self.parcel.reach(base, word);
            match found.filter(|it| self.parcel.project.holds(&it.0) && !outputs.contains(&it.0)) {
                Some((path, status)) if status.kind == Kind::Folder => self.folders.push(path),
                found => found.into_iter().for_each(|it| self.guess(it)),
            }
        }
        self.folders.sort();
        self.folders.dedup();
    }

    fn add(&mut self, folder: &[u8], name: &[u8], need: Need) -> Result<(), Stay> {
        self.parcel.reach(folder, name).map_or(Ok(()), |it| self.add_found(it, need))
    }

    fn add_found(&mut self, found: Found, need: Need) -> Result<(), Stay> {
        for name in companions(&found.0).filter(|_| need == Need::Contents) {
            self.add(&absolute(split_directory(&found.0).0, b"/"), &name, need)?;
        }
        self.unscanned.extend(self.parcel.add_needed(&found, need)?.map(|it| (found.0, it)));
        Ok(())
    }

    fn guess(&mut self, found: Found) {
        if !self.scanned.contains(&found.0) {
            self.unscanned.extend(self.parcel.add_guess(&found).map(|it| (found.0, it)));
        }
    }

    fn follow_includes(&mut self) {
        let folders = std::mem::take(&mut self.folders);
        while let Some((path, reading)) = self.unscanned.pop() {
            let beside = absolute(split_directory(&path).0, b"/");
            for name in self.scanned.insert(path).then_some(&reading.includes).into_iter().flatten()
            {
                let others = if self.searched.insert(name.clone()) { &folders[..] } else { &[] };
                for folder in others.iter().chain([&beside]) {
                    self.parcel.reach(folder, name).into_iter().for_each(|it| self.guess(it));
                }
            }
        }
        self.folders = folders;
    }

    /// Adds what the last trip has lacked, and says what has come of that.
    pub fn for_next_trip(&mut self, sought: &[(BString, Need)]) -> Result<Reply, Stay> {
        self.parcel.forget_statuses();
        let (mut lacked, mut unsendable) = (None, None);
        for (name, need) in sought {
            let (path, before) = (&self.parcel.project.path(name), self.parcel.changes);
            self.add(b"/", path, *need)?;
            let status = Status::of(path);
            if status.is_some_and(|it| !self.parcel.may_go(path, it.kind)) {
                lock(&self.survey.missing).insert(path.clone());
                unsendable.get_or_insert_with(|| name.clone());
            } else if self.parcel.changes > before
                && (status.is_some() || self.parcel.project.holds(path))
            {
                lacked.get_or_insert_with(|| name.clone());
                lock(&self.survey.outside)
                    .extend((!self.parcel.project.holds(path)).then(|| path.clone()));
            }
        }
        self.follow_includes();
        Ok(lacked.map_or(Reply::NothingLacking { unsendable }, Reply::Lacked))
    }
}
