//! `--explain`: a variable's value, and how it came about.

mod explanation;
mod history;
mod layers;
mod recipes;
mod sub_makes;
mod survey;
mod text;

pub use explanation::Explanation;
pub use history::History;
pub use recipes::recipe_uses;
pub use sub_makes::SubMakeQuestion;
pub use survey::Survey;
