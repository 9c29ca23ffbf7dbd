//! What a query does in place of running a command: it starts only the makes that the command would.

use super::mode::{Interest, RunMode};
use crate::exec::Treatment;
use crate::exec::preview::names_make;
use crate::options::Extensions;
use crate::os::process::Command;
use crate::syntax::recipe::LineFlags;

/// `program` is the name of this make.
pub(super) fn may_start_make(command: &[u8], flags: LineFlags, program: &[u8]) -> bool {
    flags.contains(LineFlags::RECURSIVE) || names_make(command, program)
}

pub(super) fn treatment(mode: RunMode, may_start_make: bool) -> Treatment {
    match mode == RunMode::Query(Interest::Outcome) || may_start_make {
        true => Treatment::Preview,
        false => Treatment::Pretend,
    }
}

/// Hands the query to a sub-make. It goes in the arguments, since a recipe may clear the environment,
/// and a make that `$(shell)` starts must not find it there.
pub(super) fn pass_on(extensions: &Extensions, make: &mut Command) {
    let after_name = make.arguments.len().min(1);
    make.arguments.splice(after_name..after_name, extensions.query_arguments());
}
