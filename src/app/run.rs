//! All that one run owns. Each stage is given only the parts that it needs.

use std::sync::Arc;

use super::engine::{Engine, Heard};
use super::invocation::Invocation;
use crate::audit::AuditRecorder;
use crate::cache;
use crate::eval::Evaluator;
use crate::record::Whereabouts;
use crate::report::StatusLine;
use crate::report::summary::FailureRecorder;
use crate::watch::InputRecorder;

pub(super) struct Run {
    pub engine: Engine,
    pub invocation: Invocation,
    pub summary: Option<Heard<FailureRecorder>>,
    pub inputs: Option<Heard<InputRecorder>>,
    pub display: Option<StatusLine>,
    pub audit: Option<Heard<AuditRecorder>>,
    pub cache: Option<cache::Build>,
    /// If this make will leave a note that it had nothing to do.
    pub idleness: Option<Arc<cache::Idleness>>,
    /// Where the records of `--track` are, until the makefiles have been read.
    pub record: Option<Whereabouts>,
    /// When that was found.
    pub began_tracking: Option<i64>,
}

impl Run {
    pub fn new(eval: Evaluator, arguments: Vec<Vec<u8>>) -> Self {
        let engine = Engine::new(eval);
        let invocation = Invocation { arguments, ..Invocation::default() };
        let (summary, inputs, display, audit, cache, record, began_tracking) = Default::default();
        Self {
            engine,
            invocation,
            summary,
            inputs,
            display,
            audit,
            cache,
            idleness: None,
            record,
            began_tracking,
        }
    }
}
