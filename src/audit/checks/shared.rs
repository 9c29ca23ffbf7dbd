//! `shared_output`: files that two recipes may write at the same time.

use super::fault::{Defect, Fault};
use crate::audit::build::{Build, Spot};
use crate::audit::order::Order;
use crate::audit::record::{FileId, Traits, Use};

pub fn find(build: &Build, order: &Order) -> Vec<Fault> {
    let mut faults = Vec::new();
    for (id, file) in (0..).map(FileId).zip(&build.files).filter(|it| it.1.is_in_project) {
        let writers = file.makers.iter().filter(|it| it.1.contains(Use::WROTE));
        let writers: Vec<_> = writers.map(|it| it.0).collect();
        // If each follows the one before, all are in order.
        let actual = writers.windows(2).map(|pair| (pair[0], pair[1]));
        let rivals = |&first: &Spot| spared(id, build).map(move |other| (first, other));
        let lucky = writers.first().into_iter().flat_map(rivals);
        for (first, second) in actual.chain(lucky).filter(|it| !order.are_ordered(it.0, it.1)) {
            let problem = Defect::SharedOutput;
            faults.push(Fault { problem, target: second, file: id, other: Some(first) });
        }
    }
    faults
}

/// The targets of this name whose recipe was not needed, perhaps only because another had run first.
pub fn spared(file: FileId, build: &Build) -> impl Iterator<Item = Spot> {
    build[file].targets.iter().copied().filter(|&spot| {
        let node = &build[spot];
        node.is(Traits::VISITED)
            && node.has_unrun_recipe()
            && !node.is(Traits::ARCHIVE_MEMBER | Traits::MISSING)
    })
}
