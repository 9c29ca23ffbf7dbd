//! The checks that `--audit` runs on a build.

mod fault;
mod missing;
mod races;
mod remaking;
mod removals;
mod shared;
mod unmade;

use super::build::Build;
use super::order::Order;
use crate::text::HashSet;
pub use fault::{Defect, Fault};
use removals::Removals;

pub fn faults(build: &Build, order: &Order) -> Vec<Fault> {
    let (mut faults, removals) = (races::find(build, order), Removals::new(build, order));
    // The line that ends a race also makes the file a prerequisite.
    let racing: HashSet<_> = faults.iter().map(|it| (it.target, it.file)).collect();
    faults.extend(removals.races());
    faults.extend(shared::find(build, order));
    let is_missed =
        |it: &Fault| !racing.contains(&(it.target, it.file)) && !removals.always_remake(it.target);
    faults.extend(missing::find(build).into_iter().filter(is_missed));
    faults.extend(unmade::find(build));
    faults.retain(|it| !it.is_silenced(build) && !build.makes[it.target.make].is_foreign);
    // One file of an installed package stands for all of them.
    faults.sort_by_key(|it| build[it.file].package.as_ref().map(|_| &build[it.file].path));
    let mut packages = HashSet::default();
    faults.retain(|it| {
        build[it.file]
            .package
            .as_ref()
            .is_none_or(|top| packages.insert((it.problem, it.target, it.other, top)))
    });
    faults
}
