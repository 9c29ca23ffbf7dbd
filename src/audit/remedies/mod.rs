//! Finding the safe edit for each fault that a maintainer would most likely write.
//!
//! A fault gives a `Wish`, such as that a target should need a file. Most wishes can be written in
//! several forms. The best form is tried for all of them first, and the next for those that are left.

mod advisor;
mod headers;
mod links;
mod prerequisites;
mod recipes;
mod texts;
mod wishes;

use super::build::Build;
use super::checks::Fault;
use super::order::Order;
use crate::advice::{Objection, Workshop};
pub use advisor::Offer;
use advisor::{Advisor, Task};
use wishes::{Need, Wish};

/// Gives one answer for each fault.
pub fn find(
    faults: &[&Fault],
    build: &Build,
    workshop: &mut Workshop,
) -> Vec<Result<Offer, Objection>> {
    let (order, mut advisor) = (Order::new(build), Advisor::new(build, workshop));
    let (mut wishes, mut sequels) = (Vec::new(), Vec::new());
    for fault in faults {
        let task = advisor.new_task();
        match wishes::of(fault, &order, &mut advisor) {
            Ok(wish) => wishes.push((task, wish)),
            Err(objection) => advisor.decline(task, objection),
        }
        sequels.extend(wishes::sequel(fault, &order, build).map(|need| (task, need)));
    }
    grant(wishes, &mut advisor);

    sequels.retain(|it| !advisor.is_open(it.0));
    let sequels: Vec<_> =
        sequels.into_iter().map(|(first, need)| (first, advisor.new_task(), need)).collect();
    grant(sequels.iter().map(|it| (it.1, Wish::Needs(it.2))).collect(), &mut advisor);
    sequels.into_iter().for_each(|(first, sequel, _)| advisor.join(first, sequel));
    advisor.into_offers().take(faults.len()).collect()
}

fn grant(wishes: Vec<(Task, Wish)>, advisor: &mut Advisor) {
    recipes::propose(&wishes, advisor);
    let open = wishes.iter().filter(|it| advisor.is_open(it.0));
    let needs: Vec<(Task, Need)> =
        open.filter_map(|(task, wish)| Some((*task, wish.as_need()?))).collect();
    let links = links::spell(&needs, advisor);
    headers::propose(&links, advisor);
    prerequisites::propose(&links, advisor);
}
