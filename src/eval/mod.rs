//! Expansion, the functions, and statements applied to the database.
//!
//! Reading is evaluation: each line takes effect before the next one is parsed.

mod assign;
mod automatics;
mod depth;
mod environment;
mod evaluator;
mod expand;
mod file_names;
#[cfg(test)]
mod fixture;
mod flags;
mod functions;
mod history;
mod inert;
mod objects;
mod read;
mod recursion;
mod replay;
mod rounds;
mod scoped;
mod scopes;
mod self_append;
mod shell;
mod shell_status;
mod state;
#[cfg(test)]
mod tests;
mod values;
mod variable_list;

pub use automatics::Automatics;
pub use environment::Audience;
pub use evaluator::Evaluator;
pub use file_names::{NameUse, PrerequisiteNames, check_member, matching_files};
pub use state::{DryRun, Pretending, ShellAnswer, StandIns, Transcript};
