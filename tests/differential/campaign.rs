//! Works through a range of seeds on several threads, and prints what differs.

use std::ops::Range;
use std::sync::{Mutex, MutexGuard};
use std::{io, thread};

use crate::bench::{Bench, Difference, Makes, Verdict};
use crate::case::Case;
use crate::common::process::Status;
use crate::finding::Finding;
use crate::generate::generate;
use crate::options::Options;
use crate::shrink::shrink;
use crate::tally::Tally;

const PROGRESS_EVERY: u64 = 5000;

/// How many cases may differ for each kind asked for. Without a bound, one
/// common fault would be shrunk thousands of times.
const REPEATS_PER_KIND: usize = 5;

struct Campaign<'a> {
    makes: &'a Makes,
    options: &'a Options,
    seeds: Mutex<Range<u64>>,
    tally: Mutex<Tally>,
}

pub fn run(makes: &Makes, options: &Options) -> io::Result<Tally> {
    let campaign = Campaign {
        makes,
        options,
        seeds: Mutex::new(options.seeds.clone()),
        tally: Mutex::default(),
    };
    thread::scope(|scope| {
        let workers = (0..options.jobs.get()).map(|_| scope.spawn(|| campaign.work()));
        let mut workers = workers.collect::<Vec<_>>().into_iter();
        workers.try_for_each(|worker| worker.join().expect("a worker panicked"))
    })?;
    Ok(std::mem::take(&mut campaign.tally()))
}

impl Campaign<'_> {
    fn tally(&self) -> MutexGuard<'_, Tally> {
        self.tally.lock().expect("a worker panicked")
    }

    fn work(&self) -> io::Result<()> {
        let bench = Bench::new(self.makes)?;
        while let Some(seed) = self.next_seed() {
            self.try_seed(&bench, seed)?;
        }
        Ok(())
    }

    fn next_seed(&self) -> Option<u64> {
        let tally = self.tally();
        let max_kinds = self.options.max_differences;
        let seen_enough = tally.kinds.len() >= max_kinds
            || tally.differed.len() >= max_kinds.saturating_mul(REPEATS_PER_KIND);
        let mut seeds = self.seeds.lock().expect("a worker panicked");
        let has_failed = tally.differed.len() > self.options.tolerated;
        seeds.next().filter(|_| self.options.count_only || !(has_failed && seen_enough))
    }

    fn try_seed(&self, bench: &Bench, seed: u64) -> io::Result<()> {
        let (case, features) = generate(seed, self.options.forced);
        let expected = bench.run_reference(&case)?;
        let (ran_recipe, status) = (expected.shows_a_recipe(), expected.status);
        let overlapped = expected.shows_overlapping_jobs();
        let verdict = bench.judge(&case, expected)?;
        let differs = matches!(verdict, Verdict::Differ(_));
        let has_crashed = matches!(&verdict, Verdict::Differ(it) if !it.actual.ended_normally());
        match verdict {
            Verdict::Agree => self.tally().agreed += 1,
            Verdict::SetAside(excuse) => {
                self.tally().set_aside.entry(excuse).or_default().push(seed)
            }
            Verdict::Differ(_) if self.options.count_only => self.tally().differed.push(seed),
            Verdict::Differ(difference) => {
                self.report(seed, &explain(bench, seed, case, &difference)?)
            }
        }
        let mut tally = self.tally();
        for name in features.names() {
            let usage = tally.features.entry(name).or_default();
            usage.cases += 1;
            usage.differed += u64::from(differs);
        }
        tally.crashed += u64::from(has_crashed);
        tally.overlapped_jobs += u64::from(overlapped);
        tally.ran_recipes += u64::from(ran_recipe);
        tally.succeeded += u64::from(status == Status::SUCCESS);
        if tally.total().is_multiple_of(PROGRESS_EVERY) {
            eprintln!("{} cases so far", tally.total());
        }
        Ok(())
    }

    fn report(&self, seed: u64, finding: &Finding) {
        let mut tally = self.tally();
        tally.differed.push(seed);
        if tally.kinds.insert(finding.kind()) {
            println!("{}\n{finding}", "#".repeat(72));
        }
    }
}

/// Shrinks the case, but keeps it whole if the small one proves unreliable.
fn explain(bench: &Bench, seed: u64, case: Case, original: &Difference) -> io::Result<Finding> {
    let small = shrink(bench, case.clone())?;
    if let Verdict::Differ(difference) = bench.judge(&small, bench.run_reference(&small)?)? {
        return Ok(Finding::new(seed, small, &difference));
    }
    Ok(Finding::new(seed, case, original))
}
