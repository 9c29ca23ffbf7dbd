//! Times clean builds of a project under `--cache`, beside GNU Make with and without ccache.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fs;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, SystemTime};

use anyhow::{Context, Result, ensure};
use clap::{arg, value_parser};
use tempfile::TempDir;

use crate::ccache::Ccache;
use crate::contest::Contest;
use crate::nginx::{self, Nginx};
use crate::products::{self, Products};
use crate::step;
use crate::tables::ratio;
use crate::tools::Tool;

pub const FLAG: &str = "--cache";

fn command() -> clap::Command {
    let count = |option: clap::Arg| option.value_parser(value_parser!(NonZeroUsize));
    let options = [
        arg!(<DIR> "A clean project. Whatever a build adds to it is removed again")
            .value_parser(value_parser!(PathBuf)),
        count(arg!(--runs <N> "Timed runs of each warm build")).default_value("5"),
        count(arg!(--"cold-runs" <N> "Timed runs of each build that compiles")).default_value("1"),
    ];
    Contest::command(FLAG, options)
}

pub fn run(arguments: &[OsString]) -> Result<()> {
    let mut matches = command().get_matches_from(arguments);
    let [runs, cold_runs] = ["runs", "cold-runs"]
        .map(|name| matches.remove_one::<NonZeroUsize>(name).expect("has a default").get());
    let folder: PathBuf = matches.remove_one("DIR").expect("is required");
    let folder = folder.canonicalize().with_context(|| format!("cannot find {folder:?}"))?;
    let contest = Contest::new(&mut matches)?;
    let Contest { scratch, rmake, gnu, .. } = &contest;
    let project = Project { sources: times(&folder)?, folder, contest: &contest };

    let mut rows = Rows::default();
    let store = scratch.path().join("store");
    let local = format!("--cache={}", store.display());
    let cached = |options: &[&str]| project.command(rmake, &[&[&*local], options].concat());
    let from_nothing = |options: &[&str]| {
        let _ = fs::remove_dir_all(&store);
        project.build(cached(options))
    };
    for _ in 0..cold_runs {
        rows.add("GNU Make", project.build(project.command(gnu, &[]))?);
        rows.add("rmake, cold", from_nothing(&[])?);
    }
    let ccache = Ccache::find(scratch.path())?;
    let with_ccache = |ccache: &Ccache| {
        let store = scratch.path().join("ccache-store");
        project.build(ccache.around(project.command(gnu, &[]), &store)?)
    };
    if let Some(ccache) = &ccache {
        with_ccache(ccache)?;
    }
    for _ in 0..runs {
        if let Some(ccache) = &ccache {
            rows.add("GNU Make, warm ccache", with_ccache(ccache)?);
        }
        rows.add("rmake, warm local store", project.build(cached(&[]))?);
    }
    if let Some(program) = nginx::program() {
        let server = Nginx::start(&program, TempDir::new_in(scratch)?, "");
        let url = format!("--cache-url=http://127.0.0.1:{}", server.port);
        rows.add("rmake, warm local store, uploading", project.build(cached(&[&url]))?);
        for _ in 0..runs {
            rows.add("rmake, warm nginx", from_nothing(&[&url])?);
        }
    } else {
        eprintln!("nginx is not installed");
    }
    println!("{}\n", contest.heading());
    rows.print();
    project.warn_of_changed_sources()?;
    rows.compare()
}

struct Project<'a> {
    folder: PathBuf,
    contest: &'a Contest,
    /// What was there before the first build.
    sources: BTreeMap<PathBuf, Option<SystemTime>>,
}

struct Build {
    time: Duration,
    products: Products,
    /// The counts of the closing line.
    summary: String,
}

/// All that is in a folder, with the times of the files.
fn times(folder: &Path) -> Result<BTreeMap<PathBuf, Option<SystemTime>>> {
    let date = |entry: walkdir::DirEntry| {
        let time = entry.metadata()?.modified()?;
        let time = (!entry.file_type().is_dir()).then_some(time);
        Ok((entry.into_path(), time))
    };
    products::entries(folder).map(|entry| date(entry?)).collect()
}

impl Project<'_> {
    fn command(&self, tool: &Tool, options: &[&str]) -> Command {
        let mut command = tool.command(&tool.link, &self.folder);
        command.args(options).args(&self.contest.arguments).stdout(Stdio::null());
        command.env("SOURCE_DATE_EPOCH", "1700000000");
        command
    }

    /// Leaves the project clean again.
    fn build(&self, mut command: Command) -> Result<Build> {
        let (time, output) = step::timed(&mut command)?;
        let mut products = Products::new();
        let paths = times(&self.folder)?.into_keys().rev();
        for path in paths.filter(|it| !self.sources.contains_key(it)) {
            products.extend([products::read(&self.folder, &path, &self.contest.varying)?]);
            let is_folder = path.symlink_metadata()?.is_dir();
            if is_folder { fs::remove_dir(&path) } else { fs::remove_file(&path) }?;
        }
        step::check(&command, &output)?;
        let errors = String::from_utf8_lossy(&output.stderr);
        let summary =
            errors.lines().last().and_then(|line| line.split_once("cache: ")?.1.rsplit_once(','));
        Ok(Build { time, products, summary: summary.map_or("", |it| it.0).into() })
    }

    /// These are not put back, so the first build may have done work that the others did not.
    fn warn_of_changed_sources(&self) -> Result<()> {
        let now = times(&self.folder)?;
        let changed = self.sources.iter().filter(|(path, time)| now.get(*path) != Some(time));
        let changed: Vec<_> = changed.map(|it| it.0).collect();
        if !changed.is_empty() {
            println!("\nNot all builds began alike, since one changed these: {changed:#?}");
        }
        Ok(())
    }
}

/// The first is GNU Make's, with which the others are compared.
#[derive(Default)]
struct Rows(Vec<(&'static str, Vec<Build>)>);

impl Rows {
    fn add(&mut self, name: &'static str, build: Build) {
        eprintln!("{name}: {:.2?} {}", build.time, build.summary);
        match self.0.iter_mut().find(|row| row.0 == name) {
            Some(row) => row.1.push(build),
            None => self.0.push((name, vec![build])),
        }
    }

    fn print(&mut self) {
        self.0.iter_mut().for_each(|row| row.1.sort_by_key(|build| build.time));
        let reference = &self.0[0].1[self.0[0].1.len() / 2];
        println!("| Build | Runs | Median | Speed beside GNU Make | Recipes |");
        println!("| --- | ---: | ---: | ---: | --- |");
        for (name, builds) in &self.0 {
            let Build { time, summary, .. } = &builds[builds.len() / 2];
            let speed = ratio(reference.time.div_duration_f64(*time));
            println!("| {name} | {} | {time:.2?} | {speed} | {summary} |", builds.len());
        }
    }

    /// Lists each file that some build did not leave as GNU Make did.
    fn compare(&self) -> Result<()> {
        let reference = &self.0[0].1[0].products;
        let mut unlike = BTreeMap::<_, Vec<_>>::new();
        for (name, builds) in self.0.iter().filter(|row| !row.0.contains("ccache")) {
            let mut counts = BTreeMap::<_, usize>::new();
            for path in builds.iter().flat_map(|it| products::differing(&it.products, reference)) {
                *counts.entry(path).or_default() += 1;
            }
            for (path, count) in counts {
                let row = format!("{name} ({count} of {})", builds.len());
                unlike.entry(path).or_default().push(row);
            }
        }
        println!();
        for (path, rows) in &unlike {
            println!("{} differs in: {}", path.display(), rows.join("; "));
        }
        ensure!(unlike.is_empty(), "{} files are not as GNU Make made them", unlike.len());
        println!("Each build by rmake left the same {} files as GNU Make.", reference.len());
        Ok(())
    }
}
