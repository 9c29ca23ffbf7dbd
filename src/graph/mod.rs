//! What a target needs: where its file is, which rule makes it, and its automatic variables.
//!
//! The graph is found while it is walked. Each question is answered when `walk` asks it, from the
//! disk as the recipes so far have left it.

pub mod automatics;
mod dates;
pub mod implicit;
mod locate;
mod look_ahead;
mod merge;
mod no_rule;
mod path_index;
pub mod second_expansion;
pub mod shuffle;
mod special_targets;
mod suffix_rules;
mod vpath;

pub use dates::{Dates, Files, RemadeElsewhere, file_time};
pub use look_ahead::LookAhead;
pub use no_rule::{report_no_rule, report_unread_makefile};
pub use special_targets::seal;
