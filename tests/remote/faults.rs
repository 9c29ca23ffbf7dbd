//! Builds during which the server or a worker comes to harm at a random moment. Each must end right.

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::{Duration, Instant};

use rustix::process::{Signal, kill_process};

use crate::project::seeds;
use crate::site::{Site, succeed};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Harm {
    KillServer,
    StallServer,
    Cut,
    CutForGood,
    Garble,
    KillWorker,
    StallWorker,
}

const HARMS: [Harm; 7] = {
    use Harm::*;
    [KillServer, StallServer, Cut, CutForGood, Garble, KillWorker, StallWorker]
};

/// Returns `false` if there is nothing to harm just now.
fn inflict(harm: Harm, site: &Site, random: &mut fastrand::Rng) -> bool {
    match harm {
        Harm::KillServer => site.server.kill(),
        Harm::StallServer => kill_process(site.server.id(), Signal::STOP).unwrap(),
        Harm::Cut | Harm::CutForGood => {
            let mut state = site.relay.state();
            state.is_refusing = harm == Harm::CutForGood;
            state.cut();
        }
        Harm::Garble => site.relay.state().to_garble = random.u32(1..20),
        Harm::KillWorker | Harm::StallWorker => {
            let signal = if harm == Harm::KillWorker { Signal::KILL } else { Signal::STOP };
            let victim = random.choice(site.server.descendants());
            return victim.is_some_and(|it| kill_process(it.0, signal).is_ok());
        }
    }
    true
}

/// Returns whether the harm came while the build ran.
fn trial(seed: u64, harm: Harm) -> Option<bool> {
    let (site, mut random) = (Site::with_program()?, fastrand::Rng::with_seed(seed));
    // This gives the length of a build, and of each job.
    let start = Instant::now();
    site.build(&["-j2"]);
    let moment = start.elapsed().mul_f64(random.f64() * 0.6);
    site.shell("echo second >data/one");
    let (plain, tree) = site.expected(&["-s"]);

    let is_over = AtomicBool::new(false);
    let (built, is_harmed) = thread::scope(|scope| {
        let harmer = scope.spawn(|| {
            thread::sleep(moment);
            let mut tries = std::iter::repeat_with(|| thread::sleep(Duration::from_millis(5)));
            tries
                .by_ref()
                .take_while(|()| !is_over.load(Ordering::Relaxed))
                .any(|()| inflict(harm, &site, &mut random))
        });
        // The store is written too.
        let built = succeed(site.writing_make(&format!("--remote={}", site.url)).arg("-sj2"));
        is_over.store(true, Ordering::Relaxed);
        (built, harmer.join().unwrap())
    });
    site.project.assert_is(&tree, (seed, harm, &built));
    assert!(
        built.stdout == plain.stdout && built.stderr.lines().count() <= 1,
        "{seed} {harm:?} {built:#?}"
    );
    Some(is_harmed)
}

fn trials(count: u64) {
    let (seeds, harmed) = (Mutex::new(seeds(count)), Mutex::new(BTreeMap::<_, u32>::new()));
    let next = || seeds.lock().unwrap().next();
    let work = || {
        while let Some(seed) = next() {
            let harm = HARMS[seed as usize % HARMS.len()];
            let is_harmed = trial(seed, harm)?;
            *harmed.lock().unwrap().entry(harm).or_default() += u32::from(is_harmed);
        }
        Some(())
    };
    // Most of their time goes to waiting.
    thread::scope(|scope| (0..4).for_each(|_| drop(scope.spawn(work))));
    eprintln!("builds that were harmed: {:?}", harmed.lock().unwrap());
}

#[test]
fn each_kind_of_harm() {
    trials(HARMS.len() as u64);
}

#[test]
#[ignore = "takes ten minutes"]
fn two_hundred_harmed_builds() {
    trials(280);
}
