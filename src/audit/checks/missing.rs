//! `missing_prerequisite`: files that a recipe reads, and that can change unnoticed.

use super::fault::{Defect, Fault};
use super::remaking::unnoticed;
use crate::audit::build::{Build, Spot};
use crate::audit::record::{AuditedJob, FileId, Product, Traits, Use};
use crate::text::{HashMap, HashSet};

pub fn find(build: &Build) -> Vec<Fault> {
    let mut faults = Vec::new();
    // For a job that runs make, the sources that the jobs below it have read, and who read each.
    let mut below: HashMap<Spot, Vec<(FileId, Spot)>> = HashMap::default();
    for (target, job) in build.each_job().filter(|&(spot, _)| has_made_file(spot, build)) {
        for file in unnoticed(target, inputs(job, build).collect(), build) {
            let problem = Defect::MissingPrerequisite;
            faults.push(Fault { problem, target, file, other: None });
        }
        let callers = build.line_of(target).skip(1).filter(|&it| has_made_file(it, build));
        for caller in callers.filter(|&it| !has_other_way(target, it, build)) {
            let sources = inputs(job, build).filter(|&it| build[it].makers.is_empty());
            below.entry(caller).or_default().extend(sources.map(|file| (file, target)));
        }
    }
    for (target, _) in build.each_job() {
        let Some(sources) = below.remove(&target) else { continue };
        let files = unnoticed(target, sources.iter().map(|it| it.0).collect(), build);
        let mut files: HashSet<_> = files.into_iter().collect();
        for (file, reader) in sources.into_iter().filter(|it| files.remove(&it.0)) {
            let problem = Defect::SubMakeNotRun;
            faults.push(Fault { problem, target, file, other: Some(reader) });
        }
    }
    faults
}

fn has_made_file(spot: Spot, build: &Build) -> bool {
    let is_made = |job: &AuditedJob| !job.has_failed && job.product != Product::Absent;
    !build[spot].is(Traits::PHONY) && build[spot].job.as_deref().is_some_and(is_made)
}

/// Whether a make that `caller` does not run has a rule for the same target.
fn has_other_way(target: Spot, caller: Spot, build: &Build) -> bool {
    let others = build.rules_for(build[target].file).filter(|it| it.make != caller.make);
    others
        .filter(|&it| build[it].is(Traits::VISITED))
        .any(|it| build.line_of(it).all(|above| above != caller))
}

fn inputs(job: &AuditedJob, build: &Build) -> impl Iterator<Item = FileId> {
    let is_input = |&&(id, how): &&(FileId, Use)| {
        let file = &build[id];
        // Such a file was written by a `$(file)`, a `$(shell)` or a line that was not watched.
        let is_of_unknown_origin = file.is_recent && file.makers.is_empty();
        how.contains(Use::READ)
            && !how.intersects(Use::WROTE | Use::REMOVED | Use::FOUND_NOTHING)
            && file.is_in_project
            && file.package.is_none()
            && !is_of_unknown_origin
    };
    job.uses.iter().filter(is_input).map(|it| it.0)
}
