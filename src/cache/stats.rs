//! The figures of a build, as `--cache-stats` gives them. `docs/json.md` describes the fields.

use std::collections::BTreeMap;
use std::time::Duration;

use serde::Serialize;

use super::sharing::{Shared, Verdict};
use super::store::LocalStore;

#[derive(Serialize)]
pub struct Stats {
    hits: u32,
    misses: u32,
    not_stored: u32,
    compilations: Compilations,
    shell_hits: u32,
    idle_makes: u32,
    misses_by_reason: BTreeMap<String, u32>,
    not_stored_by_reason: BTreeMap<String, u32>,
    bytes: Bytes,
    seconds_saved: f64,
    store: StoreSize,
    remote: Remote,
}

#[derive(Serialize)]
struct Remote {
    sent: u32,
    sent_again: u32,
    accepted: u32,
    compilations: u32,
    ran_here_by_reason: BTreeMap<String, u32>,
}

#[derive(Serialize)]
struct Compilations {
    hits: u32,
    misses: u32,
}

#[derive(Serialize)]
struct Bytes {
    restored: u64,
    stored: u64,
    downloaded: u64,
    uploaded: u64,
}

#[derive(Serialize)]
struct StoreSize {
    size: u64,
    limit: u64,
}

impl Stats {
    pub(super) fn of(shared: &Shared, store: &LocalStore) -> Self {
        let (it, (size, limit)) = (shared.tally.update(|it| *it), store.size_and_limit());
        let (restored, stored) = (it.restored, it.stored);
        let (mut misses_by_reason, withdrawn) =
            (shared.reasons(Verdict::Missed), shared.reasons(Verdict::Withdrawn));
        misses_by_reason.retain(|word, count| {
            *count = count.saturating_sub(withdrawn.get(word).copied().unwrap_or(0));
            *count > 0
        });
        Self {
            hits: it.hits,
            misses: it.misses,
            not_stored: it.unstored,
            compilations: Compilations {
                hits: it.compilations_spared,
                misses: it.compilations_run,
            },
            shell_hits: it.shells_spared,
            idle_makes: it.makes_spared,
            misses_by_reason,
            not_stored_by_reason: shared.reasons(Verdict::NotStored),
            bytes: Bytes { restored, stored, downloaded: it.downloaded, uploaded: it.uploaded },
            seconds_saved: Duration::from_micros(it.saved).as_secs_f64(),
            store: StoreSize { size, limit },
            remote: Remote {
                sent: it.remote.sent,
                sent_again: it.remote.sent_again,
                accepted: it.remote.accepted,
                compilations: it.remote.compilations,
                ran_here_by_reason: shared.reasons(Verdict::RanHere),
            },
        }
    }
}
