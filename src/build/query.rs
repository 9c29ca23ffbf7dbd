//! What a query does in place of running a command: it starts only the makes that the command would.

use std::hash::BuildHasher;

use foldhash::fast::FixedState;

use super::mode::{Interest, RunMode};
use crate::exec::Treatment;
use crate::exec::preview::{Doubt, Preview, names_make};
use crate::limits;
use crate::options::Extensions;
use crate::os::files;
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
pub(super) fn pass_on(extensions: &Extensions, preview: &mut Preview) {
    preview.makes.retain_mut(|make| {
        // `./configure && $(MAKE)` calls the same make until a file is there, which it never is here.
        let call = fingerprint(make);
        if extensions.callers.iter().filter(|&it| *it == call).count() >= limits::REPEATED_CALLS {
            preview.doubt = Some(Doubt::Endless);
            return false;
        }
        let after_name = make.arguments.len().min(1);
        make.arguments.splice(after_name..after_name, extensions.query_arguments(&call));
        true
    });
}

fn fingerprint(make: &Command) -> Vec<u8> {
    let directory = make.surroundings.as_ref().and_then(|it| files::identity(&it.directory));
    format!("{:x}", FixedState::default().hash_one((directory, &make.arguments))).into_bytes()
}
