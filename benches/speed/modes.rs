//! Sets up the races that the options ask for, and prints their results.

use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::thread;

use anyhow::{Context, Result, ensure};
use tempfile::TempDir;

use crate::options::{Mode, Options};
use crate::race::{self, Entrant, Results};
use crate::tools::{self, Kind, Tool};
use crate::workloads::Workload;
use crate::{audit, chart, tables};

const GROWTH: f64 = 10.0;

pub fn run(options: &Options) -> Result<()> {
    // Under `target`, because /tmp is often in memory and projects are not.
    let scratch = TempDir::new_in(env!("CARGO_TARGET_TMPDIR"))?;
    if let (Some(clean), Mode::Folder { folder, arguments }) = (&options.audit, &options.mode) {
        let rmake = &tools::find(&options.rmake, &Kind::PEERS, scratch.path())?[0];
        return audit::run(rmake, folder, clean, arguments, options.runs);
    }
    let tools = match options.tracks {
        true => tools::find_for_tracking(&options.rmake, scratch.path())?,
        false => tools::find(&options.rmake, &options.skipped, scratch.path())?,
    };
    let bench = Bench { options, tools, scratch };
    let results = match &options.mode {
        Mode::Peers => bench.each_workload(Bench::race_peers)?,
        Mode::Scaling => bench.each_workload(Bench::race_sizes)?,
        Mode::Folder { folder, arguments } => vec![bench.race_in(folder, arguments)?],
    };
    bench.print(&results)?;
    if let Some(file) = &options.chart {
        fs::write(file, chart::draw(&results)).with_context(|| format!("cannot write {file:?}"))?;
    }
    for race in &results {
        // Without GNU Make's output, rmake's went unchecked.
        for (kind, outcome) in race.outcomes.iter().filter(|(kind, _)| is_make(*kind)) {
            ensure!(outcome.cost().is_some(), "{} did not pass {}", kind.name(), race.name);
        }
    }
    Ok(())
}

fn is_make(kind: Kind) -> bool {
    matches!(kind, Kind::Rmake | Kind::Tracked | Kind::Gnu)
}

struct Bench<'a> {
    options: &'a Options,
    tools: Vec<Tool>,
    scratch: TempDir,
}

impl Bench<'_> {
    fn each_workload(
        &self,
        race: fn(&Self, &Workload, &Path) -> Result<Results>,
    ) -> Result<Vec<Results>> {
        let race_and_clean_up = |workload: &&Workload| {
            let temporary = TempDir::new_in(&self.scratch)?;
            race(self, workload, self.options.keep.as_deref().unwrap_or(temporary.path()))
        };
        self.options.workloads.iter().map(race_and_clean_up).collect()
    }

    fn race_peers(&self, workload: &Workload, trees: &Path) -> Result<Results> {
        let folder = self.generate(workload, trees, self.options.scale)?;
        let tools = self.tools.iter();
        let entrants: Vec<_> = tools.filter_map(|it| entrant(it, workload, &folder)).collect();
        race::run(workload.name, &entrants, self.options.runs)
    }

    fn race_sizes(&self, workload: &Workload, trees: &Path) -> Result<Results> {
        let (mut entrants, tool) = (Vec::new(), &self.tools[usize::from(self.options.tracks)]);
        for scale in [self.options.scale, self.options.scale * GROWTH] {
            let folder = self.generate(workload, trees, scale)?;
            entrants.extend(entrant(tool, workload, &folder));
        }
        race::run(workload.name, &entrants, self.options.runs)
    }

    /// Only the makes take part: the others would not understand the arguments.
    fn race_in(&self, folder: &Path, arguments: &[OsString]) -> Result<Results> {
        let folder = folder.canonicalize().with_context(|| format!("cannot find {folder:?}"))?;
        let entrant = |tool| Entrant {
            tool,
            folder: folder.clone(),
            arguments: arguments.to_vec(),
            edited: None,
        };
        let makes = self.tools.iter().filter(|it| is_make(it.kind));
        let name = folder.file_name().unwrap_or_default().to_string_lossy();
        race::run(&name, &makes.map(entrant).collect::<Vec<_>>(), self.options.runs)
    }

    fn generate(&self, workload: &Workload, trees: &Path, scale: f64) -> Result<PathBuf> {
        let folder = trees.join(format!("{}-{scale}", workload.name));
        ensure!(!folder.exists(), "{folder:?} is in the way");
        let outcome = workload.write_tree(&folder, scale, self.options.seed);
        outcome.with_context(|| format!("cannot write {folder:?}"))?;
        // Otherwise the kernel writes the tree out during the timed runs.
        rustix::fs::sync();
        Ok(folder)
    }

    fn print(&self, results: &[Results]) -> Result<()> {
        let Options { mode, scale, seed, runs, .. } = self.options;
        let subject = match mode {
            Mode::Peers => format!("Scale {scale}, seed {seed}"),
            Mode::Scaling => format!("Scales {scale} and {}, seed {seed}", scale * GROWTH),
            Mode::Folder { arguments, .. } => format!("Arguments {arguments:?}"),
        };
        println!(
            "{subject}. Median of {runs} runs on {} cores.\n",
            thread::available_parallelism()?
        );
        if let Mode::Scaling = mode {
            println!("{}", tables::scaling(results));
            return Ok(());
        }
        let mut kinds = Vec::new();
        for tool in &self.tools {
            if results.iter().any(|race| race.outcome(tool.kind).is_some()) {
                let version = tool.version().unwrap_or_else(|| "unknown version".to_owned());
                println!("- {}: {version}", tool.kind.name());
                kinds.push(tool.kind);
            }
        }
        if !kinds.contains(&Kind::Gnu) && !self.options.tracks {
            println!("\nWithout GNU Make, rmake's output was not checked.");
        }
        println!("\nWall time, and its ratio to rmake's:\n\n{}", tables::times(results, &kinds));
        println!("Processor time:\n\n{}", tables::processor_times(results, &kinds));
        println!("Peak memory:\n\n{}", tables::memory(results, &kinds));
        Ok(())
    }
}

fn entrant<'a>(tool: &'a Tool, workload: &Workload, folder: &Path) -> Option<Entrant<'a>> {
    Some(Entrant {
        tool,
        folder: folder.to_owned(),
        arguments: workload.arguments_for(tool.kind)?.iter().map(OsString::from).collect(),
        edited: workload.edited,
    })
}
