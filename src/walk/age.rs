//! The age of a target, which is settled before its prerequisites are visited.

use crate::context::{Context, File};
use crate::db::{TargetFlags, TargetId};
use crate::error::Result;
use crate::events::Step;
use crate::fs::Mtime;
use crate::text::show;
use crate::verdict::Age;

/// Reads the times of a target and its peers, and stops at the first file that is missing.
pub(super) fn age_of(id: TargetId, depth: usize, cx: &mut Context) -> Result<Age> {
    let File { target: id, time } = cx.find_file(id)?;
    let mut age = Age { time, missing_peer: None };
    if !age.time.exists() {
        cx.announce_step(id, depth, Step::Missing);
    } else if cx.target(id).is(TargetFlags::LOW_RESOLUTION) {
        age.time = end_of_second(id, age.time, cx);
    }
    let mut peers = 0..;
    while let Some(&peer) = peers.next().and_then(|at| cx.target(id).peers().get(at))
        && !age.is_missing()
    {
        match cx.find_file(peer)? {
            File { target: peer, time: Mtime::Missing } => {
                age.missing_peer = Some(peer);
                cx.announce_step(id, depth, Step::PeerMissing(peer));
            }
            File { time, .. } => age.time = age.time.min(time),
        }
    }
    Ok(age)
}

/// A time without a fraction may stand for any moment in its second.
fn end_of_second(id: TargetId, time: Mtime, cx: &mut Context) -> Mtime {
    let Mtime::At(second) = time.whole_seconds() else { return time };
    if time != Mtime::At(second) {
        let name = show(cx.target(id).name);
        cx.console().warn(format_args!(
            "*** Warning: .LOW_RESOLUTION_TIME file '{name}' has a high resolution time stamp"
        ));
    }
    Mtime::At(second.saturating_add(Mtime::SECOND - 1))
}
