//! Runs a case under both makes, and judges the result.

use std::io;
use std::path::PathBuf;
use std::time::Duration;

use crate::case::Case;
use crate::common::process::Status;
use crate::observation::Observation;
use crate::run::{Free, Limit, Runner};

/// A case takes milliseconds. Under `-j`, some send the reference into an endless loop.
const REFERENCE_LIMIT: Limit =
    Limit { elapsed: Duration::from_secs(5), processor: Duration::from_millis(250) };

/// One hang is a difference, so a busy machine must not be able to cause it.
pub const HANG_LIMIT: Limit =
    Limit { elapsed: Duration::from_secs(20), processor: Duration::from_secs(5) };

/// How often the reference must repeat itself before a difference is believed.
const CONFIRMATIONS: usize = 3;

pub struct Makes {
    pub reference: PathBuf,
    pub subject: PathBuf,
}

pub enum Verdict {
    Agree,
    Differ(Difference),
    SetAside(Excuse),
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Excuse {
    /// The reference crashed or hung.
    NoAnswer,
    /// The reference disagreed with itself.
    Unstable,
    /// The sides of a shell pipeline complained in another order.
    Race,
    /// The makes part at a loop through a peer, which is a listed difference.
    LoopThroughPeer,
}

pub struct Difference {
    pub expected: Observation,
    pub actual: Observation,
}

pub struct Bench<'a> {
    makes: &'a Makes,
    runner: Runner,
}

impl<'a> Bench<'a> {
    pub fn new(makes: &'a Makes) -> io::Result<Self> {
        Ok(Self { makes, runner: Runner::new(&makes.reference)? })
    }

    pub fn run_reference(&self, case: &Case) -> io::Result<Observation> {
        self.runner.run(&self.makes.reference, case, Free::AsUsual, REFERENCE_LIMIT)
    }

    pub fn run_subject(&self, case: &Case, limit: Limit) -> io::Result<Observation> {
        self.runner.run(&self.makes.subject, case, Free::AsUsual, limit)
    }

    /// Runs the make under test, given what the reference did.
    pub fn judge(&self, case: &Case, expected: Observation) -> io::Result<Verdict> {
        if !expected.ended_normally() {
            return Ok(Verdict::SetAside(Excuse::NoAnswer));
        }
        let actual = self.run_subject(case, HANG_LIMIT)?;
        if actual == expected {
            return Ok(self
                .differ_without_gate(case, &expected)?
                .map_or(Verdict::Agree, Verdict::Differ));
        }
        let difference = Difference { expected, actual };
        Ok(self.excuse(case, &difference)?.map_or(Verdict::Differ(difference), Verdict::SetAside))
    }

    /// The gate is a preloaded library, and with one rmake starts no sub-make as a copy of itself.
    /// So a parallel case with sub-makes also runs freely, if the order of its jobs does not matter.
    fn differ_without_gate(
        &self,
        case: &Case,
        gated: &Observation,
    ) -> io::Result<Option<Difference>> {
        let has_sub_make = case.files.values().any(|file| file.text.contains("MAKE)"));
        if case.gate.is_none() || !has_sub_make || gated.status != Status::SUCCESS {
            return Ok(None);
        }
        let (free, mut difference) = (Case { gate: None, ..case.clone() }, None);
        for _ in 0..2 * CONFIRMATIONS {
            let actual = self.run_subject(&free, HANG_LIMIT)?;
            if actual.is_like_in_any_order(gated) {
                return Ok(None);
            }
            let expected = self.run_reference(&free)?;
            if !expected.is_like_in_any_order(gated) {
                return Ok(None);
            }
            let is_final = !actual.ended_normally();
            difference = Some(Difference { expected, actual });
            if is_final {
                break;
            }
        }
        Ok(difference)
    }

    /// A second try that agrees is no excuse in itself: the make under test must be right
    /// every time.
    fn excuse(&self, case: &Case, found: &Difference) -> io::Result<Option<Excuse>> {
        let Difference { expected, actual } = found;
        if !actual.ended_normally() {
            return Ok(None);
        }
        if self.parts_at_loop_through_peer(case, found)? {
            return Ok(Some(Excuse::LoopThroughPeer));
        }
        if expected.differs_only_by_a_race(actual) {
            // The same wrong order every time is no race.
            for _ in 0..CONFIRMATIONS {
                if self.run_subject(case, HANG_LIMIT)? == *expected {
                    return Ok(Some(Excuse::Race));
                }
            }
        }
        // Some input makes the reference read memory that it never wrote, or has freed.
        for free in [Free::AsUsual; CONFIRMATIONS].into_iter().chain([Free::Nothing]) {
            let again = self.runner.run(&self.makes.reference, case, free, REFERENCE_LIMIT)?;
            // A race in the reference excuses only that race.
            let has_raced = expected.differs_only_by_a_race(&again);
            if again != *expected && (!has_raced || expected.differs_only_by_a_race(actual)) {
                return Ok(Some(Excuse::Unstable));
            }
        }
        Ok(None)
    }

    /// Whether both makes, having said the same so far, drop a loop at a target that has peers.
    /// Which targets those are is taken from the reference's `-p`.
    fn parts_at_loop_through_peer(&self, case: &Case, found: &Difference) -> io::Result<bool> {
        let at_loops = found.expected.targets_at_shared_loops(&found.actual);
        if at_loops.is_empty() {
            return Ok(false);
        }
        let mut printing = Case { terminal: None, ..case.clone() };
        printing.arguments.insert(0, "-p".into());
        let database = self.run_reference(&printing)?;
        Ok(at_loops.iter().any(|target| database.shows_peers_of(target)))
    }
}
