//! Questions about a build that are answered without running it.

pub mod compdb;
mod doubts;
mod explain;
mod graph;
mod list;
mod why;

pub use doubts::DoubtWarner;
pub use explain::{Explanation, History, SubMakeQuestion, Survey, recipe_uses};
pub use graph::{Diagram, Verdicts};
pub use list::{Index, TargetList};
pub use why::WhyRecorder;
