//! `--explain`: a variable's value, and how it came about.

mod explanation;
mod history;
mod layers;
mod sub_makes;
mod text;

pub use explanation::Explanation;
pub use history::History;
pub use sub_makes::SubMakeQuestion;
