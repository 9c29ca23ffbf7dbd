//! Runs commands in turns, so that a busy spell slows them all alike, and checks their output.

use std::ffi::OsString;
use std::fs::File;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::thread;
use std::time::{Duration, SystemTime};

use anyhow::Result;
use bstr::ByteSlice;
use similar::TextDiff;
use walkdir::WalkDir;

use crate::probe::{self, Cost, Run};
use crate::tools::{Kind, Tool};
use crate::workloads::Edit;

/// Longer than a tick of the clock that dates files.
const CLOCK_TICK: Duration = Duration::from_millis(20);
const EXCERPT_LINES: usize = 12;

pub struct Entrant<'a> {
    pub tool: &'a Tool,
    pub folder: PathBuf,
    pub arguments: Vec<OsString>,
    pub edited: Option<Edit>,
}

#[derive(Clone, Copy)]
pub enum Outcome {
    /// The median times and the highest peak of memory.
    Finished(Cost),
    Failed,
    /// rmake did not print what GNU Make did, so its time would mean nothing.
    WrongOutput,
}

impl Outcome {
    pub fn cost(self) -> Option<Cost> {
        match self {
            Outcome::Finished(cost) => Some(cost),
            Outcome::Failed | Outcome::WrongOutput => None,
        }
    }
}

/// One race, with the outcomes in the order of the entrants.
pub struct Results {
    pub name: String,
    pub outcomes: Vec<(Kind, Outcome)>,
}

impl Results {
    pub fn outcome(&self, wanted: Kind) -> Option<Outcome> {
        let found = self.outcomes.iter().find(|(kind, _)| *kind == wanted);
        found.map(|&(_, outcome)| outcome)
    }

    /// How many times as long as rmake the peer took.
    pub fn ratio(&self, peer: Kind) -> Option<f64> {
        let time = |kind| Some(self.outcome(kind)?.cost()?.time);
        Some(time(peer)?.div_duration_f64(time(Kind::Rmake)?))
    }
}

pub fn run(name: &str, entrants: &[Entrant], runs: NonZeroUsize) -> Result<Results> {
    eprintln!("Timing {name}");
    let mut lanes: Vec<_> = entrants.iter().map(Lane::new).collect();
    // The untimed round fills the caches and lets Ninja build what its log must record.
    for lane in &mut lanes {
        lane.bring_in()?;
        lane.first = lane.run()?;
        lane.costs.clear();
    }
    for _ in 0..runs.get() {
        let round: Vec<_> = lanes.iter_mut().map(Lane::run).collect::<Result<_>>()?;
        let place = |kind| entrants.iter().position(|it| it.tool.kind == kind);
        if let (Some(rmake), Some(gnu)) = (place(Kind::Rmake), place(Kind::Gnu))
            && let (Some(actual), Some(expected)) = (&round[rmake], &round[gnu])
            && let Some(difference) = difference(expected, actual)
        {
            eprintln!("rmake's output differs:\n{}", excerpt(&difference));
            lanes[rmake].dropped_as = Some(Outcome::WrongOutput);
        }
        // `--track` must do what a plain run does, or else no more than before the touching.
        for (lane, actual) in lanes.iter_mut().zip(&round) {
            let expected = place(Kind::Rmake).map_or(&lane.first, |plain| &round[plain]);
            if lane.entrant.tool.kind == Kind::Tracked
                && let (Some(expected), Some(actual)) = (expected, actual)
                && let Some(difference) = difference(expected, actual)
            {
                eprintln!("The output under --track differs:\n{}", excerpt(&difference));
                lane.dropped_as = Some(Outcome::WrongOutput);
            }
        }
    }
    let outcomes = lanes.iter().map(|lane| (lane.entrant.tool.kind, lane.outcome()));
    Ok(Results { name: name.to_owned(), outcomes: outcomes.collect() })
}

/// An entrant's progress through the race.
struct Lane<'a> {
    entrant: &'a Entrant<'a>,
    /// The untimed run.
    first: Option<Run>,
    costs: Vec<Cost>,
    dropped_as: Option<Outcome>,
}

impl<'a> Lane<'a> {
    fn new(entrant: &'a Entrant) -> Self {
        Lane { entrant, first: None, costs: Vec::new(), dropped_as: None }
    }

    /// `--track` leaves to time alone what its own jobs have not made, which would be less work.
    fn bring_in(&self) -> Result<()> {
        let Entrant { tool, folder, arguments, .. } = self.entrant;
        if tool.kind == Kind::Tracked && !folder.join(".rmake").exists() {
            probe::measure(tool, folder, &[&arguments[..], &["-B".into()]].concat())?;
            thread::sleep(CLOCK_TICK);
        }
        Ok(())
    }

    fn run(&mut self) -> Result<Option<Run>> {
        if self.dropped_as.is_some() {
            return Ok(None);
        }
        let Entrant { tool, folder, arguments, edited } = self.entrant;
        // The untimed run has to record the sources before they can be found unchanged.
        if let Some(edit) = edited.filter(|&it| it != Edit::AllSources || self.first.is_some()) {
            thread::sleep(CLOCK_TICK);
            touch(edit, folder)?;
            thread::sleep(CLOCK_TICK);
        }
        let run = probe::measure(tool, folder, arguments)?;
        if !run.status.success() {
            let errors = excerpt(&run.stderr.to_str_lossy());
            eprintln!("{} failed ({}):\n{errors}", tool.kind.name(), run.status);
            self.dropped_as = Some(Outcome::Failed);
            return Ok(None);
        }
        self.costs.push(run.cost);
        Ok(Some(run))
    }

    fn outcome(&self) -> Outcome {
        self.dropped_as.unwrap_or_else(|| {
            Outcome::Finished(Cost {
                time: median(self.costs.iter().map(|it| it.time).collect()),
                processor_time: median(self.costs.iter().map(|it| it.processor_time).collect()),
                peak_memory: self.costs.iter().map(|it| it.peak_memory).fold(0, u64::max),
            })
        })
    }
}

fn touch(edit: Edit, folder: &Path) -> Result<()> {
    let touch_file = |path: &Path| File::open(path)?.set_modified(SystemTime::now());
    match edit {
        Edit::File(name) => touch_file(&folder.join(name))?,
        Edit::AllSources => {
            for entry in WalkDir::new(folder) {
                let path = entry?.into_path();
                if path.extension().is_some_and(|it| it == "c" || it == "h") {
                    touch_file(&path)?;
                }
            }
        }
    }
    Ok(())
}

pub fn median(mut times: Vec<Duration>) -> Duration {
    times.sort();
    (times[(times.len() - 1) / 2] + times[times.len() / 2]) / 2
}

fn difference(expected: &Run, actual: &Run) -> Option<String> {
    let streams = [(&expected.stdout, &actual.stdout), (&expected.stderr, &actual.stderr)];
    let (expected, actual) = streams.into_iter().find(|(expected, actual)| expected != actual)?;
    let (expected, actual) = (expected.to_str_lossy(), actual.to_str_lossy());
    let diff = TextDiff::from_lines(&*expected, &*actual);
    Some(diff.unified_diff().header("expected", "actual").to_string())
}

fn excerpt(text: &str) -> String {
    let lines = text.lines().take(EXCERPT_LINES);
    lines.map(|line| format!("  {line:.200}\n")).collect()
}
