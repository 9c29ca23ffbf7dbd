//! `-t`: setting a target's time to now instead of making it.

use super::mode::{RunMode, is_silent};
use crate::db::{TargetFlags, TargetId};
use crate::error::{Outcome, Problem, Result};
use crate::eval::Evaluator;
use crate::fs::archive::{self, ArchiveError};
use crate::os::describe;
use crate::os::files::{self, FileError};
use crate::text::path::archive_member;
use crate::text::show;

pub(super) fn touch(id: TargetId, mode: RunMode, eval: &mut Evaluator) -> Result<Outcome> {
    let name = eval.db.targets[id].name;
    if eval.db.targets[id].is(TargetFlags::PHONY) {
        return Ok(Outcome::Success);
    }
    if !is_silent(&eval.db, &eval.options) {
        eval.console.line(&[b"touch ", name].concat());
    }
    if mode.is_dry() {
        return Ok(Outcome::Success);
    }
    eval.disk.forget();
    let complaint = match archive_member(name) {
        Some((archive, member)) => touch_member(archive, member)?,
        None => files::touch(name).err().map(|failure| match failure {
            FileError::Open(error) => format!("open: {}: {}", show(name), describe(&error)),
            FileError::Transfer(error) => format!("write: {}: {}", show(name), describe(&error)),
        }),
    };
    eval.disk.note_write(archive_member(name).map_or(name, |it| it.0));
    let Some(complaint) = complaint else { return Ok(Outcome::Success) };
    eval.console.warn(format_args!("touch: {complaint}"));
    Ok(Outcome::Failure)
}

/// Returns what went wrong, if anything did.
fn touch_member(archive: &[u8], member: &[u8]) -> Result<Option<String>> {
    let Err(error) = archive::touch_member(archive, member) else { return Ok(None) };
    let (archive, member) = (show(archive), show(member));
    Ok(Some(match error {
        ArchiveError::Missing => format!("Archive '{archive}' does not exist"),
        ArchiveError::NotAnArchive => format!("'{archive}' is not a valid archive"),
        ArchiveError::NoSuchMember => format!("Member '{member}' does not exist in '{archive}'"),
        ArchiveError::Io(error) => format!("{archive}: {}", describe(&error)),
        ArchiveError::BadField { .. } => return Err(Problem::Archive(error).into()),
    }))
}
