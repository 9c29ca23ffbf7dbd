//! `race`: files and folders that one recipe uses and another makes, with nothing to order the two.

use super::fault::{Defect, Fault};
use super::shared::spared;
use crate::audit::build::{Build, Spot};
use crate::audit::order::Order;
use crate::audit::record::{AuditedJob, FileId, Node, Traits, Use};
use crate::text::HashMap;

struct Races<'a> {
    build: &'a Build,
    order: &'a Order<'a>,
    /// For each folder that the build made, the jobs that would make it if it were missing.
    ensurers: HashMap<FileId, Vec<Spot>>,
}

pub fn find(build: &Build, order: &Order) -> Vec<Fault> {
    let mut races = Races { build, order, ensurers: HashMap::default() };
    for (spot, job) in build.each_job() {
        let ensured = job.uses.iter().filter(|it| it.1.contains(Use::ENSURED));
        for &(folder, _) in ensured.filter(|it| !build[it.0].makers.is_empty()) {
            races.ensurers.entry(folder).or_default().push(spot);
        }
    }
    let mut faults = Vec::new();
    for (spot, job) in build.each_job() {
        let uses = job.uses.iter().copied().chain(races.wanted_below(spot));
        let uses = uses.filter(|it| build[it.0].is_in_project);
        faults.extend(uses.filter_map(|(file, how)| races.check(spot, job, file, how)));
    }
    faults
}

impl Races<'_> {
    /// The makefiles that the sub-makes of a job have read, and the files that they found missing. Files that they have
    /// a rule for are left out.
    fn wanted_below(&self, spot: Spot) -> impl Iterator<Item = (FileId, Use)> {
        let build = self.build;
        let nodes = build.makes_below(spot).flat_map(|it| &it.nodes);
        // A dependency file is written on the side, and is not needed before its target exists.
        let is_made_on_purpose = |file: FileId| {
            let mut makers = build[file].makers.iter().map(|it| &build[it.0]);
            makers.any(|it| it.file == file || it.is(Traits::PHONY))
        };
        let is_wanted = move |it: &&Node| match it.is(Traits::MAKEFILE) {
            true => is_made_on_purpose(it.file),
            false => it.is(Traits::MISSING),
        };
        let unruled = nodes.filter(|it| !it.is(Traits::HAS_RECIPE));
        unruled.filter(is_wanted).map(|it| (it.file, Use::ASKED))
    }

    fn check(&self, user: Spot, job: &AuditedJob, file: FileId, how: Use) -> Option<Fault> {
        let makers = &self.build[file].makers;
        if how.intersects(Use::WROTE | Use::ENSURED | Use::DISPENSABLE)
            || !how.intersects(Use::READ | Use::ASKED | Use::ENTERED)
        {
            return None;
        }
        match makers.first() {
            None if job.has_failed && how.contains(Use::FOUND_NOTHING) => {
                self.unmade(user, file, how)
            }
            None => None,
            Some(&(maker, made)) if made.contains(Use::MADE_FOLDER) => {
                let is_racing =
                    how.contains(Use::ENTERED) && !self.has_folder(user, job, file, maker);
                is_racing.then(|| race(Defect::FolderRace, user, file, maker))
            }
            Some(_) => self.check_file(user, job, file, how),
        }
    }

    fn check_file(&self, user: Spot, job: &AuditedJob, file: FileId, how: Use) -> Option<Fault> {
        let Self { build, order, .. } = *self;
        let makers = &build[file].makers;
        // Only the nearest writers need checking: the writers are ordered among themselves, or `shared` reports them.
        let has_begun = |it: &(Spot, Use)| {
            build[it.0].job.as_ref().is_some_and(|it| it.span.start <= job.span.start)
        };
        let later = makers.partition_point(has_begun);
        let nearest = &makers[later.saturating_sub(1)..makers.len().min(later + 1)];
        let has_read = how.contains(Use::READ) && !how.contains(Use::FOUND_NOTHING);
        let mut counted = nearest.iter().filter(|it| has_read || !it.1.contains(Use::LEFT_NOTHING));
        let &(maker, _) = counted.find(|it| !order.are_ordered(it.0, user))?;
        // The user does wait for another rule for the file, so the fault is that two rules make it.
        if spared(file, build).any(|it| order.precedes(it, user) && !order.are_ordered(maker, it)) {
            return None;
        }
        Some(race(Defect::FileRace, user, file, maker))
    }

    /// The job has failed without a file that has a rule, which the walk had not yet come to.
    fn unmade(&self, user: Spot, file: FileId, how: Use) -> Option<Fault> {
        let Self { build, order, .. } = *self;
        let needs_user = |it: Spot| order.needs(it, user) || order.needs(user, it);
        let maker =
            build.rules_for(file).find(|&it| build[it].has_unrun_recipe() && !needs_user(it))?;
        Some(match how.contains(Use::ENTERED) {
            true => race(Defect::FolderRace, user, file, maker),
            false => race(Defect::FileRace, user, file, maker),
        })
    }

    /// Whether the folder is sure to be there when the job begins.
    fn has_folder(&self, user: Spot, job: &AuditedJob, folder: FileId, maker: Spot) -> bool {
        let Self { build, order, .. } = *self;
        let ensurers = self.ensurers.get(&folder).into_iter().flatten().copied();
        let is_by_shell = |it: Spot| build.makes[it.make].shell_folders.contains(&folder);
        // A job that made a file in the folder had the folder, or is reported itself.
        let inside = format!("{}/", build[folder].path);
        let read = job.uses.iter().filter(|it| it.1.contains(Use::READ));
        let inputs = read.filter(|it| build[it.0].path.starts_with(&inside));
        let forerunners = inputs.filter_map(|it| build[it.0].makers.first()).map(|it| it.0);
        let mut providers = spared(folder, build).chain(ensurers).chain(forerunners);
        // A recipe of the same rule would have made the folder too, had it run first.
        let has_makers_rule = user.make == maker.make
            && build[user].place.is_some()
            && build[user].place == build[maker].place
            && build[maker].file != folder;
        order.are_ordered(maker, user)
            || build[user].is(Traits::MAKES_MISSING_FOLDERS)
            || has_makers_rule
            || build.line_of(user).any(is_by_shell)
            || providers.any(|it| it != user && order.precedes(it, user))
    }
}

fn race(problem: Defect, user: Spot, file: FileId, maker: Spot) -> Fault {
    Fault { problem, target: user, file, other: Some(maker) }
}
