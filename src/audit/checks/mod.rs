//! The questions that are put to a build.

mod fault;
mod missing;
mod races;
mod remaking;
mod shared;
mod unmade;

use super::build::Build;
use super::order::Order;
use crate::text::HashSet;
pub use fault::{Defect, Fault, Fix};

pub fn faults(build: &Build) -> Vec<Fault> {
    let order = Order::new(build);
    let mut faults = races::find(build, &order);
    // The line that ends a race also makes the file a prerequisite.
    let racing: HashSet<_> = faults.iter().map(|it| (it.target, it.file)).collect();
    faults.extend(shared::find(build, &order));
    faults.extend(
        missing::find(build).into_iter().filter(|it| !racing.contains(&(it.target, it.file))),
    );
    faults.extend(unmade::find(build));
    faults.retain(|it| !it.is_silenced(build));
    faults
}
