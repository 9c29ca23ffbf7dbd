//! `--explain`: a variable's value, and how it came about.

mod explanation;
mod history;
mod layers;
mod newer;
mod sub_makes;
mod text;

pub use explanation::Explanation;
pub use history::History;
pub use newer::NewerLists;
pub use sub_makes::SubMakeQuestion;
