//! The makefiles as they were written, for the tools that point into them or change them.
//!
//! Make keeps no text and no columns, and skips the branches that are not taken. So this reads the
//! files again, and expands nothing for real.

pub mod outline;
pub mod references;
pub mod source;
pub mod values;
