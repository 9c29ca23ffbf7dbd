//! Items with a length and a checksum, so that damage is noticed.

use serde::{Deserialize, Serialize};

use super::digest::Digest;

/// The length of the payload in four bytes, and its digest in eight.
pub(super) const PREFIX: usize = 12;

pub(super) fn push(item: &impl Serialize, out: &mut Vec<u8>) {
    let start = out.len();
    out.resize(start + PREFIX, 0);
    postcard::to_io(item, &mut *out).expect("a vector takes any bytes");
    let (prefix, payload) = out[start..].split_at_mut(PREFIX);
    // A longer payload gets a wrong length, and so reads as damage.
    prefix[..4].copy_from_slice(&(payload.len() as u32).to_le_bytes());
    prefix[4..].copy_from_slice(&Digest::of(payload).0);
}

/// Takes the first frame off `bytes`, with its prefix. `None` if it is cut short or altered.
pub(super) fn take<'a>(bytes: &mut &'a [u8]) -> Option<&'a [u8]> {
    let length = u32::from_le_bytes(*bytes.first_chunk()?) as usize;
    let frame = bytes.split_off(..PREFIX.checked_add(length)?)?;
    (frame[4..PREFIX] == Digest::of(&frame[PREFIX..]).0).then_some(frame)
}

pub(super) fn decode<'a, T: Deserialize<'a>>(frame: &'a [u8]) -> Option<T> {
    postcard::from_bytes(&frame[PREFIX..]).ok()
}
