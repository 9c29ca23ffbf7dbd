//! News of what watched commands do, while they run. A trace comes only once its command has ended.

use std::sync::{Arc, RwLock};

use crate::os::status::Status;

/// Each path is absolute, and has no link before its last part.
#[derive(Clone, Copy)]
pub enum Sighting<'a> {
    /// A command is about to read this file, or to ask about it.
    Looking(&'a [u8]),
    Listing(&'a [u8]),
    /// It is about to change or to remove it. `Wrote` follows, unless make is ended first.
    Writing(&'a [u8]),
    Wrote {
        path: &'a [u8],
        before: Option<Status>,
        left: Option<Status>,
    },
}

/// It is called on any thread, while the command waits.
pub type Lookout = Arc<dyn Fn(Sighting) + Send + Sync>;

static LOOKOUT: RwLock<Option<Lookout>> = RwLock::new(None);

/// From now on, `lookout` hears of every command that this make watches.
pub fn post(lookout: Lookout) {
    *LOOKOUT.write().expect("no thread panics") = Some(lookout);
}

pub(super) fn lookout() -> Option<Lookout> {
    LOOKOUT.read().expect("no thread panics").clone()
}
