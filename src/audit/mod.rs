//! `--audit`: comparing what recipes do with what the makefiles say.
//!
//! Each make has an `AuditRecorder`, which adds one record to a journal when that make ends. The first make joins the
//! records into a `Build`, and runs the checks on it. `remedies` then looks for safe edits.

mod build;
mod causes;
mod checks;
mod dependency_files;
mod files;
mod finding;
mod order;
mod project;
mod record;
mod recorder;
mod remedies;
mod story;
mod summary;
mod survey;
mod text;
mod uses;

pub use recorder::AuditRecorder;
pub use summary::Audit;
