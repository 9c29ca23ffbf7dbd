//! `target_not_made`: recipes that leave their target out of date.

use super::fault::{Defect, Fault, Fix};
use crate::audit::build::{Build, Spot};
use crate::audit::record::{AuditedJob, Product, Traits};

pub fn find(build: &Build) -> Vec<Fault> {
    build.each_job().filter_map(|(spot, job)| check(spot, job, build)).collect()
}

fn check(target: Spot, job: &AuditedJob, build: &Build) -> Option<Fault> {
    let node = &build[target];
    // A `FORCE` shows that it is meant to run every time. A pattern rule has no other way to say so.
    let is_force = |it: usize| {
        let it = &build[target.beside(it)];
        it.is(Traits::PHONY | Traits::MISSING) && !it.is(Traits::HAS_RECIPE) && it.edges.is_empty()
    };
    if job.has_failed || node.is(Traits::PHONY) || node.needs().any(is_force) {
        return None;
    }
    let file = &build[node.file];
    // A recipe that looks at its target leaves it alone on purpose, to spare what needs it.
    let is_ignored =
        job.recursive.is_empty() && job.gaps.is_empty() && job.use_of(node.file).is_empty();
    let (problem, fix) = match job.product {
        Product::Absent if node.is(Traits::MISSING) || file.makers.is_empty() => {
            (Defect::TargetAbsent, Fix::Phony)
        }
        Product::LeftOld
            if is_ignored && file.makers.is_empty() && file.is_in_project && !file.is_recent =>
        {
            (Defect::TargetLeftOld, Fix::Touch)
        }
        _ => return None,
    };
    Some(Fault { problem, target, file: node.file, other: None, fix })
}
