//! Trying proposals, and keeping those that are safe.

use std::collections::BTreeMap;
use std::io;
use std::rc::Rc;

use similar::TextDiff;

use super::document::Document;
use super::edit::Edit;
use super::objection::Objection;
use super::proposal::{Effect, Proposal};
use super::trial::{Plan, Start, compare};
use crate::os::status::Status;
use crate::os::{checkout, files};
use crate::report::{OutputFile, unicode};
use crate::text::path::{absolute, as_path, split_directory};
use crate::text::{HashMap, distinct, grouped};
use crate::tools::is_of_system;

type Contents = BTreeMap<Vec<u8>, Vec<u8>>;

/// Each trial reads the makefiles, so this limit bounds the time that advice can take.
const MOST_FAILED_TRIALS: usize = 200;

pub struct Workshop {
    starts: Vec<Start>,
    /// When the first make began, on the clock of file times.
    began: i64,
    /// For each make, the plan of the unedited makefiles.
    plans: HashMap<usize, Option<Rc<Plan>>>,
    documents: HashMap<Vec<u8>, Result<Document, Objection>>,
    /// The proposals that have passed a trial together.
    accepted: Vec<Proposal>,
    failed_trials: usize,
}

/// The objections from a trial, each with the position of the proposal that caused it, or `None` if no single proposal
/// can be blamed.
type Blame = Vec<(Option<usize>, Objection)>;

impl Workshop {
    pub fn new(starts: Vec<Start>) -> Self {
        let began = starts.iter().map(|it| it.began).min().unwrap_or(0);
        let (plans, documents, accepted, failed_trials) = Default::default();
        Self { starts, began, plans, documents, accepted, failed_trials }
    }

    pub fn start(&self, make: usize) -> &Start {
        &self.starts[make]
    }

    pub fn plan(&mut self, make: usize) -> Result<Rc<Plan>, Objection> {
        let make_plan = || self.starts[make].plan_with(Contents::new()).map(Rc::new);
        self.plans.entry(make).or_insert_with(make_plan).clone().ok_or(Objection::NoTrial)
    }

    /// Accepts the proposals that are safe together with all that were accepted before.
    pub fn consider(&mut self, proposals: &[&Proposal]) -> Vec<Result<(), Objection>> {
        let check = |it: &&Proposal| it.edits.iter().try_for_each(|edit| self.check_file(edit));
        let mut verdicts: Vec<_> = proposals.iter().map(check).collect();
        let open: Vec<_> = (0..proposals.len()).filter(|&at| verdicts[at].is_ok()).collect();
        let mut batches = vec![open];
        // Mostly all are safe, and one trial shows that. A batch with an unknown culprit is halved.
        while let Some(mut batch) = batches.pop() {
            if self.failed_trials >= MOST_FAILED_TRIALS {
                batch.iter().for_each(|&at| verdicts[at] = Err(Objection::TooMany));
                continue;
            }
            let tried: Vec<_> = batch.iter().map(|&at| proposals[at]).collect();
            let mut blame = self.try_out(&tried);
            self.failed_trials += usize::from(!blame.is_empty());
            if blame.is_empty() {
                self.accepted.extend(tried.into_iter().cloned());
            } else if let [only] = batch[..] {
                verdicts[only] = Err(blame.swap_remove(0).1);
            } else if blame.iter().any(|it| it.0.is_some()) {
                for (culprit, objection) in blame.into_iter().rev() {
                    culprit.inspect(|&at| verdicts[batch[at]] = Err(objection));
                }
                batch.retain(|&at| verdicts[at].is_ok());
                batches.push(batch);
            } else {
                let second_half = batch.split_off(batch.len() / 2);
                batches.extend([second_half, batch]);
            }
        }
        verdicts
    }

    /// Whether the file of an edit may be changed at all.
    pub fn check_file(&mut self, edit: &Edit) -> Result<(), Objection> {
        if !self.documents.contains_key(&edit.path) {
            let document = Document::of(edit).and_then(|document| {
                self.check_own(&edit.path)?;
                let is_as_read = Status::of(&edit.path).is_some_and(|it| it.ctime <= self.began);
                is_as_read.then_some(()).ok_or_else(|| Objection::Changed(unicode(&edit.path)))?;
                self.check_not_remade(&edit.path).map(|()| document)
            });
            self.documents.insert(edit.path.clone(), document);
        }
        self.documents[&edit.path].as_ref().map(drop).map_err(Clone::clone)
    }

    fn check_own(&self, path: &[u8]) -> Result<(), Objection> {
        if self.starts.iter().any(|it| it.may_have_written(split_directory(path).1)) {
            return Err(Objection::Generated(unicode(path), "what its $(shell) reads".into()));
        }
        let here = files::real_path(b".").unwrap_or_default();
        let main = self.starts.first().and_then(|it| it.main_makefile.as_deref());
        let tops: Vec<_> =
            [&here[..]].into_iter().chain(main).filter_map(checkout::top_of).collect();
        let is_in = |folder: &[u8]| as_path(path).starts_with(as_path(folder));
        let is_own = is_in(&here)
            || tops.iter().any(|it| is_in(it))
            || tops.is_empty() && !is_of_system(path);
        is_own.then_some(()).ok_or_else(|| Objection::Foreign(unicode(path)))
    }

    fn check_not_remade(&mut self, path: &[u8]) -> Result<(), Objection> {
        let Some(&make) = self.readers(&[path]).first() else { return Ok(()) };
        let plan = self.plan(make)?;
        let mut remade = plan.steps.iter().filter(|it| !it.1.commands.is_empty() && it.1.exists);
        let is_it = |name: &str| {
            files::real_path(&absolute(name.as_bytes(), plan.directory.as_bytes()))
                .is_some_and(|it| it == path)
        };
        // A match-anything rule that forwards targets to another make does not generate the makefile. Such a rule has
        // no file among its prerequisites.
        let is_file = |need: &(String, _)| plan.steps.get(&need.0).is_some_and(|it| it.exists);
        match remade.find(|(name, step)| {
            (!step.is_implicit || step.needs.iter().any(is_file)) && is_it(name)
        }) {
            Some(_) => Err(Objection::Generated(unicode(path), "what its rule reads".into())),
            None => Ok(()),
        }
    }

    fn readers(&self, paths: &[&[u8]]) -> Vec<usize> {
        let reads = |start: &Start| start.makefiles.iter().any(|it| paths.contains(&&it[..]));
        (0..self.starts.len()).filter(|&make| reads(&self.starts[make])).collect()
    }

    fn try_out(&mut self, batch: &[&Proposal]) -> Blame {
        let edited = distinct(batch.iter().flat_map(|it| &it.edits).map(|it| &it.path[..]));
        let makes = batch.iter().filter_map(|it| it.make).chain(self.readers(&edited));
        for make in distinct(makes) {
            let blame = self.try_in(make, batch).unwrap_or_else(|it| vec![(None, it)]);
            if !blame.is_empty() {
                return blame;
            }
        }
        Blame::new()
    }

    fn try_in(&mut self, make: usize, batch: &[&Proposal]) -> Result<Blame, Objection> {
        let before = self.plan(make)?;
        let all = || self.accepted.iter().chain(batch.iter().copied());
        let mut contents = self.edited(all()).ok_or(Objection::Ineffective)?;
        contents.extend(all().flat_map(|it| it.foreseen.iter().cloned()));
        let after = self.starts[make].plan_with(contents).ok_or(Objection::Ineffective)?;
        let allowed: Vec<_> = all().flat_map(|it| &it.effects).collect();
        let due = all().filter(|it| it.make == Some(make)).flat_map(|it| &it.effects);

        // By name, the proposals that change a target, and those that make it a prerequisite.
        let [mut changing, mut adding] = [(); 2].map(|()| HashMap::<&str, Vec<usize>>::default());
        for (at, proposal) in
            batch.iter().enumerate().filter(|it| it.1.make.is_none_or(|it| it == make))
        {
            for effect in &proposal.effects {
                effect.target().into_iter().for_each(|it| changing.entry(it).or_default().push(at));
                if let Effect::Needs { prerequisite, .. } = effect {
                    adding.entry(prerequisite).or_default().push(at);
                }
            }
        }
        let culprits = |target: Option<&str>, objection: &Objection| match objection {
            Objection::NewRecipe(_) => adding.get(target?).cloned(),
            _ => changing
                .get(target?)
                .filter(|all| all.iter().all(|&it| it == all[0]))
                .map(|all| vec![all[0]]),
        };
        let mut blame = Blame::new();
        for (target, objection) in compare(&before, &after, &allowed, &Vec::from_iter(due)) {
            match culprits(target, &objection) {
                Some(all) => blame.extend(all.into_iter().map(|at| (Some(at), objection.clone()))),
                None => blame.push((None, objection)),
            }
        }
        Ok(blame)
    }

    /// The new contents of the edited files. `None` if two edits overlap.
    fn edited<'a>(&self, proposals: impl Iterator<Item = &'a Proposal>) -> Option<Contents> {
        let edits = proposals.flat_map(|it| &it.edits).map(|it| (&it.path, it));
        let edit = |(path, edits): (&Vec<u8>, Vec<_>)| {
            Some((path.clone(), self.documents[path].as_ref().ok()?.with(&edits)?))
        };
        grouped(edits).into_iter().map(edit).collect()
    }

    /// Each file that the accepted proposals change, with what it holds and what it is to hold.
    fn results(&self) -> impl Iterator<Item = (Vec<u8>, &Document, Vec<u8>)> {
        let contents = self.edited(self.accepted.iter()).unwrap_or_default().into_iter();
        contents.filter_map(|(path, new)| {
            let document = self.documents[&path].as_ref().ok()?;
            Some((path, document, new))
        })
    }

    /// Whether the edits work only once a build has written dependency files.
    pub fn foresees_files(&self) -> bool {
        self.accepted.iter().any(|it| !it.foreseen.is_empty())
    }

    pub fn edited_files(&self) -> Vec<Vec<u8>> {
        self.results().map(|it| it.0).collect()
    }

    /// The accepted edits as a unified diff. `name_of` gives the name of a file in it.
    pub fn patch(&self, name_of: impl Fn(&[u8]) -> Vec<u8>) -> Vec<u8> {
        let mut patch = Vec::new();
        for (path, old, new) in self.results() {
            let name = name_of(&path);
            // A tab ends a name that has blanks.
            let end: &[u8] = if name.contains(&b' ') { b"\t\n" } else { b"\n" };
            patch.extend([b"--- a/", &name[..], end, b"+++ b/", &name, end].concat());
            let lines =
                [&old.bytes, &new].map(|it| Vec::from_iter(it.split_inclusive(|&it| it == b'\n')));
            let diff =
                TextDiff::configure().newline_terminated(true).diff_slices(&lines[0], &lines[1]);
            diff.unified_diff().to_writer(&mut patch).expect("a vector takes any bytes");
        }
        patch
    }

    /// Makes the accepted edits. They were tried together, so if one file has changed, none is written.
    pub fn write(&self) -> Result<(), (Vec<u8>, io::Error)> {
        let mut ready = Vec::new();
        for (path, old, new) in self.results() {
            let checked = match old.is_still_at(&path) {
                true => OutputFile::new(&path),
                false => Err(io::Error::other("it has changed since make read it")),
            };
            ready.push((checked.map_err(|error| (path.clone(), error))?, path, new));
        }
        ready
            .into_iter()
            .try_for_each(|(file, path, new)| file.store(&new).map_err(|it| (path, it)))
    }
}
