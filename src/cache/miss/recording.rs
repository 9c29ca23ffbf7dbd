//! Making an entry of a run that ended well, unless something in it cannot be repeated.

use super::inputs::{self, InputStates};
use super::outputs::{self, Packer};
use super::refusal::Refusal;
use super::run::{WatchedRun, is_changed};
use super::unseen::{self, Searched};
use crate::cache::format::{CacheEntry, Channel, Digest, Effect, InputState, Object};
use crate::cache::hit::fact_digest;
use crate::os::files;
use crate::os::observe::{Touched, Uses};
use crate::os::status::Kind;
use crate::os::streams::{Printed, Stream};

/// The entry, and the objects that it refers to.
pub fn record(
    run: &WatchedRun,
    key: Digest,
    printed: &[Printed],
    searched: &mut Searched,
) -> Result<(CacheEntry, Vec<Object>), Refusal> {
    let milliseconds = ((files::now() - run.began) / 1_000_000).clamp(0, u32::MAX.into()) as u32;
    if let Some(remark) = run.trace.remarks.first() {
        return Err(Refusal::Remark(remark.clone()));
    }
    if printed.iter().any(|it| it.is_partial) {
        return Err(Refusal::TooMuchPrinted);
    }
    unseen::check_programs(run)?;
    let environment = &run.job.environment;
    let states = inputs::states(run)?;
    let mut packer = Packer { environment, objects: Vec::new() };
    let outputs = outputs::list(run, &states, &mut packer)?;
    let contended = contended(run, &states);
    if let Some(file) = contended.filter(|_| run.job.is_parallel) {
        return Err(Refusal::Contended(run.name(file)));
    }
    // Such a target is phony in all but name, like `test` or `clean`.
    if outputs.iter().all(|it| it.effect == Effect::Removed)
        && files::identity(run.job.target()).is_none()
    {
        return Err(Refusal::MadeNothing);
    }
    let facts = unseen::facts(run, &states, searched)?;
    let facts =
        facts.into_iter().map(|it| (it.clone(), fact_digest(&it, key, environment))).collect();
    let mut pack = |(stream, text): &(Stream, Vec<u8>)| {
        let channel = if *stream == Stream::Out { Channel::Out } else { Channel::Err };
        Ok((channel, packer.pack(text.clone())?))
    };
    let printed = printed.iter().map(|it| it.pieces.iter().map(&mut pack).collect());
    let printed = printed.collect::<Result<_, Refusal>>()?;
    let needs_serial_build = contended.is_some();
    let inputs = inputs::list(run, states);
    let entry =
        CacheEntry { key, milliseconds, facts, inputs, outputs, printed, needs_serial_build };
    Ok((entry, packer.objects))
}

/// A file other than the targets that was updated in place, as a log is. What other jobs added to
/// it meanwhile would be taken for this one's work.
fn contended<'a>(run: &WatchedRun, states: &InputStates<'a>) -> Option<&'a Touched> {
    let is_updated = |(file, state): &&(&Touched, InputState)| {
        is_changed(file)
            && file.after.is_some_and(|it| it.kind == Kind::File)
            && match state {
                InputState::Absent => file.early.contains(Uses::UPDATED) && !is_touched_only(file),
                InputState::Contents { .. } => {
                    file.early.intersects(Uses::UPDATED | Uses::WRITTEN) && !is_touched_only(file)
                }
                _ => false,
            }
    };
    let is_target = |file: &Touched| {
        let identity = file.after.map(|it| (it.device, it.inode));
        run.job.names.iter().any(|name| files::identity(name) == identity)
    };
    states.iter().filter(is_updated).map(|it| it.0).find(|file| !is_target(file))
}

/// `touch` opens a file as if to update it.
fn is_touched_only(file: &Touched) -> bool {
    file.uses.contains(Uses::TOUCHED) && file.after.is_some_and(|it| it.size == 0)
}
