//! `target_not_made`: recipes that leave their target out of date.

use super::fault::{Defect, Fault};
use crate::audit::build::{Build, Spot};
use crate::audit::record::{AuditedJob, FileId, Product, Traits};
use crate::tools::generators;

pub fn find(build: &Build) -> Vec<Fault> {
    let fault = |(target, job)| {
        let (problem, file) = check(target, job, build)?;
        Some(Fault { problem, target, file, other: None })
    };
    build.each_job().filter_map(fault).collect()
}

fn check(target: Spot, job: &AuditedJob, build: &Build) -> Option<(Defect, FileId)> {
    let node = &build[target];
    // A `FORCE` shows that it is meant to run every time. A pattern rule has no other way to say so.
    let is_force = |it: usize| {
        let it = &build[target.beside(it)];
        it.is(Traits::PHONY | Traits::MISSING) && !it.is(Traits::HAS_RECIPE) && it.edges.is_empty()
    };
    let is_of_automake =
        generators::gathers_steps(node.name.as_bytes()) && node.is(Traits::MISSING);
    if job.has_failed || is_of_automake || node.is(Traits::PHONY) || node.needs().any(is_force) {
        return None;
    }
    let file = &build[node.file];
    // A recipe that looks at its target leaves it alone on purpose, to spare what needs it.
    let is_ignored = job.recursive.is_empty()
        && job.gaps.is_empty()
        && job.use_of(node.file).is_empty()
        && build.makes_below(target).next().is_none();
    let problem = match job.product {
        Product::Absent if node.is(Traits::MISSING) || file.makers.is_empty() => {
            Defect::TargetAbsent
        }
        Product::LeftOld
            if is_ignored && file.makers.is_empty() && file.is_in_project && !file.is_recent =>
        {
            Defect::TargetLeftOld
        }
        Product::Backdated => Defect::TargetBackdated,
        _ => return Some((Defect::PeerAbsent, absent_peer(target, build)?)),
    };
    let is_of_group = problem == Defect::TargetAbsent && !node.peers.is_empty();
    Some((if is_of_group { Defect::PeerAbsent } else { problem }, node.file))
}

/// A group of `&:` runs for any member that is missing, and a pattern rule only for one that is needed.
fn absent_peer(target: Spot, build: &Build) -> Option<FileId> {
    let nodes = &build.makes[target.make].nodes;
    let is_needed = |peer: usize| {
        let mut users =
            nodes.iter().filter(|it| it.is(Traits::VISITED) && !it.is(Traits::MADE_BY_PEER));
        build.makes[target.make].goals.contains(&peer)
            || users.any(|it| it.edges.iter().any(|it| it.0 == peer))
    };
    let mut peers = build[target].peers.iter().copied().filter(|&peer| {
        nodes[peer].is(Traits::MISSING) && build[nodes[peer].file].makers.is_empty()
    });
    peers
        .find(|&it| !build[target].is(Traits::BY_PATTERN) || is_needed(it))
        .map(|it| nodes[it].file)
}
