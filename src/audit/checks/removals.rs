//! `race`: files that a recipe removes while another may be making them, as `clean` beside `all`.

use glob::{MatchOptions, Pattern};

use super::fault::{Defect, Fault};
use crate::audit::build::{Build, Spot};
use crate::audit::order::Order;
use crate::audit::record::{AuditedJob, FileId, Traits, Use};

/// What a job removes. In a clean tree a wildcard matches nothing, so the shell hands `rm` the pattern itself.
struct Sweep<'a> {
    paths: Vec<&'a str>,
    patterns: Vec<Pattern>,
}

impl<'a> Sweep<'a> {
    fn of(job: &AuditedJob, build: &'a Build) -> Option<Self> {
        let cleared =
            job.uses.iter().filter(|it| it.1.contains(Use::CLEARED) && build[it.0].is_in_project);
        let paths: Vec<_> = cleared.map(|it| build[it.0].path.as_str()).collect();
        let patterns = paths
            .iter()
            .filter(|it| it.contains(['*', '?']))
            .filter_map(|it| Pattern::new(it).ok());
        let patterns: Vec<_> =
            patterns.chain(job.hunts.iter().filter_map(|it| Pattern::new(it).ok())).collect();
        (!paths.is_empty() || !patterns.is_empty()).then_some(Self { paths, patterns })
    }

    fn takes(&self, path: &str) -> bool {
        let options = MatchOptions {
            require_literal_separator: true,
            require_literal_leading_dot: true,
            ..MatchOptions::new()
        };
        let mut ends = path.match_indices('/').map(|it| it.0).chain([path.len()]);
        ends.any(|end| {
            self.paths.binary_search(&&path[..end]).is_ok()
                || self.patterns.iter().any(|it| it.matches_with(&path[..end], options))
        })
    }
}

pub struct Removals<'a> {
    build: &'a Build,
    order: &'a Order<'a>,
    sweeps: Vec<(Spot, Sweep<'a>)>,
}

impl<'a> Removals<'a> {
    /// Only targets that are phony or missing count, since a recipe for a file removes just what is in its own way.
    pub fn new(build: &'a Build, order: &'a Order<'a>) -> Self {
        let commands =
            build.each_job().filter(|it| build[it.0].is(Traits::PHONY | Traits::MISSING));
        let mut sweeps: Vec<_> =
            commands.filter_map(|(spot, job)| Some((spot, Sweep::of(job, build)?))).collect();
        sweeps.iter_mut().for_each(|it| it.1.paths.sort_unstable());
        Self { build, order, sweeps }
    }

    /// One fault for each recipe that removes files, which names the first of them.
    pub fn races(&self) -> impl Iterator<Item = Fault> {
        let Self { build, order, .. } = *self;
        self.sweeps.iter().filter_map(move |&(remover, ref sweep)| {
            let files = (0..)
                .map(FileId)
                .zip(&build.files)
                .filter(|it| !it.1.makers.is_empty() && it.1.is_in_project);
            let taken = files.filter(|it| {
                it.1.makers.iter().all(|it| it.0 != remover) && sweep.takes(&it.1.path)
            });
            let makers = taken.flat_map(|(id, file)| file.makers.iter().map(move |it| (id, it)));
            let lasting = makers
                .filter(|(_, it)| !it.1.contains(Use::LEFT_NOTHING))
                .map(|(id, it)| (id, it.0));
            let racing = lasting
                .filter(|it| !order.are_ordered(remover, it.1) && self.may_meet(remover, it.1));
            let (file, maker) = racing.min_by_key(|it| &build[it.0].path)?;
            Some(Fault { problem: Defect::RemovalRace, target: remover, file, other: Some(maker) })
        })
    }

    /// Whether two jobs can run at once. Whoever types `make clean all` without `-j` has done nothing wrong.
    fn may_meet(&self, one: Spot, other: Spot) -> bool {
        let Some((one, other)) = self.order.parting(one, other) else { return false };
        let make = &self.build.makes[one.make];
        let leads_to =
            |goal: usize, it: Spot| goal == it.node || self.order.needs(it.beside(goal), it);
        self.build.parents[one.make].is_some()
            || make.has_several_slots
            || one.make != other.make
            || make.goals.iter().any(|&goal| leads_to(goal, one) && leads_to(goal, other))
    }

    /// Whether each run removes a target before it makes it, as Automake does with the logs of tests.
    pub fn always_remake(&self, target: Spot) -> bool {
        let Self { build, order, .. } = *self;
        let start = |it: Spot| build[it].job.as_ref().map(|job| job.span.start);
        let is_part_of_job = |remover: Spot| {
            build.line_of(target).skip(1).any(|it| it == remover || order.needs(it, remover))
        };
        self.sweeps.iter().any(|&(remover, ref sweep)| {
            start(remover) < start(target)
                && is_part_of_job(remover)
                && sweep.takes(&build[build[target].file].path)
        })
    }
}
