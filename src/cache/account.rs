//! Counting the hits and misses of one make, and explaining them.

use std::fmt::Arguments;
use std::sync::Arc;

use super::compile::Steps;
use super::format::CacheJob;
use super::hit::{Miss, Restored};
use super::miss::Refusal;
use super::remote::Sent;
use super::sharing::{Shared, Verdict};
use crate::text::{HashSet, show};
use crate::tools::test_runners::is_automake_test;

pub struct Account {
    shared: Arc<Shared>,
    explains: bool,
    counts_reasons: bool,
    pub is_silent: bool,
    /// The hints that have been printed, so that each appears once.
    remedies: HashSet<&'static str>,
}

impl Account {
    pub fn new(shared: Arc<Shared>, explains: bool, counts_reasons: bool) -> Self {
        Self { shared, explains, counts_reasons, is_silent: false, remedies: HashSet::default() }
    }

    pub fn explain(&self, target: &[u8], what: Arguments) {
        if self.explains {
            self.shared.warn(format!("cache: '{}' {what}", show(target)));
        }
    }

    fn advise(&mut self, remedy: Option<&'static str>) {
        if let Some(remedy) = remedy.filter(|it| self.explains && self.remedies.insert(it)) {
            self.shared.warn(format!("cache: hint: {remedy}"));
        }
    }

    fn count_reason(&self, verdict: Verdict, word: &str) {
        if self.counts_reasons {
            self.shared.note_reason(verdict, word);
        }
    }

    /// Says that output is replayed, so that nobody takes the result of an earlier test for that of a new one.
    fn note_replay(&self, name: &[u8]) {
        if !self.is_silent {
            self.shared.warn(format!("cache: '{}' is replayed from an earlier run", show(name)));
        }
    }

    pub fn hit(&self, job: &CacheJob, restored: &Restored) {
        if job.is_vouched() || job.commands.iter().flatten().any(|it| is_automake_test(it)) {
            self.note_replay(job.target());
        }
        self.shared.tally.update(|tally| {
            tally.hits += 1;
            tally.saved += restored.saved.as_micros() as u64;
            tally.restored = tally.restored.saturating_add(restored.size);
            tally.compilations_spared =
                tally.compilations_spared.saturating_add(restored.compilations);
        });
    }

    pub fn hit_to_verify(&self) {
        self.shared.tally.update(|it| (it.hits, it.watched) = (it.hits + 1, it.watched + 1));
    }

    /// Counts a miss. `after_miss` may still turn it into a hit.
    pub fn miss(&mut self, target: &[u8], reason: Option<&Miss>) {
        self.shared.tally.update(|it| (it.misses, it.watched) = (it.misses + 1, it.watched + 1));
        if let Some(reason) = reason {
            self.explain(target, format_args!("missed: {reason}"));
            self.advise(reason.remedy());
            self.count_reason(Verdict::Missed, reason.word());
        }
    }

    /// For a miss that might have been sent to the farm.
    pub fn sent(&self, target: &[u8], Sent { result, trips, lacked }: &Sent) {
        match result {
            Ok(_) if let Some(path) = lacked => self.explain(
                target,
                format_args!(
                    "ran on the farm in {trips} trips, since the first lacked '{}'",
                    show(path)
                ),
            ),
            Ok(_) => self.explain(target, format_args!("ran on the farm")),
            Err(stay) => {
                self.explain(target, format_args!("runs here, since {stay}"));
                self.count_reason(Verdict::RanHere, stay.word());
            }
        }
        self.shared.tally.update(|tally| {
            tally.remote.sent += u32::from(*trips > 0);
            tally.remote.sent_again += u32::from(*trips > 1);
            if let Ok(restored) = result {
                tally.watched = tally.watched.saturating_sub(1);
                tally.compilations_run =
                    tally.compilations_run.saturating_add(restored.compilations);
                tally.remote.compilations =
                    tally.remote.compilations.saturating_add(restored.compilations);
                tally.remote.accepted += 1;
            }
        });
    }

    /// Counts a recipe that has run and asked for `count` compilations. If all of them were hits, the recipe counts as
    /// a hit too. Returns whether it does.
    pub fn after_miss(
        &self,
        job: &CacheJob,
        reason: Option<&Miss>,
        count: u32,
        steps: &Steps,
    ) -> bool {
        let is_hit = steps.hits > 0 && steps.hits >= count && !job.is_vouched();
        let target = job.target();
        steps.replayed.iter().for_each(|it| self.note_replay(it));
        self.shared.tally.update(|tally| {
            tally.saved += steps.saved.as_micros() as u64;
            tally.compilations_spared = tally.compilations_spared.saturating_add(steps.hits);
            tally.compilations_run += count.saturating_sub(steps.hits);
            tally.hits += u32::from(is_hit) + steps.replayed.len() as u32;
            tally.misses = tally.misses.saturating_sub(is_hit.into());
        });
        steps.notes.iter().for_each(|it| self.explain(target, format_args!("has {it}")));
        if is_hit {
            self.explain(target, format_args!("is a hit after all: it compiles the same text"));
            reason.inspect(|it| self.count_reason(Verdict::Withdrawn, it.word()));
        }
        is_hit
    }

    /// Counts a job that was not stored. `is_miss` is false if the recipe counts as a hit after all.
    pub fn refusal(&mut self, target: &[u8], refusal: &Refusal, is_miss: bool) {
        if is_miss {
            self.shared.tally.update(|tally| tally.unstored += 1);
            self.count_reason(Verdict::NotStored, refusal.word());
        }
        self.explain(target, format_args!("was not stored: it {refusal}"));
        self.advise(refusal.remedy());
    }
}
