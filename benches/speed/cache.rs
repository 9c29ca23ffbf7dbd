//! Times clean builds of a project under `--cache`, beside GNU Make with and without ccache.

#[path = "../../tests/cache/nginx.rs"]
#[allow(dead_code, reason = "the tests use the rest")]
mod nginx;

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::os::unix::ffi::OsStringExt;
use std::os::unix::fs::{MetadataExt, symlink};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};
use std::{env, fs};

use anyhow::{Context, Result, ensure};
use clap::{arg, value_parser};
use tempfile::TempDir;
use walkdir::WalkDir;

use crate::tables::ratio;
use crate::tools::{self, Kind, Tool};
use nginx::Nginx;

pub const FLAG: &str = "--cache";

/// The mode and a digest of each file that a build has made.
type Products = BTreeMap<PathBuf, (u32, u128)>;

fn command() -> clap::Command {
    let count = |option: clap::Arg| option.value_parser(value_parser!(NonZeroUsize));
    clap::Command::new("speed").no_binary_name(true).bin_name("cargo bench -- --cache").args([
        arg!(<DIR> "A clean project. Whatever a build adds to it is removed again")
            .value_parser(value_parser!(PathBuf)),
        count(arg!(--runs <N> "Timed runs of each warm build")).default_value("5"),
        count(arg!(--"cold-runs" <N> "Timed runs of each build that compiles")).default_value("1"),
        arg!(--rmake <FILE> "Time this binary instead of the one just built")
            .value_parser(value_parser!(PathBuf))
            .default_value(env!("CARGO_BIN_EXE_rmake")),
        arg!([ARGS]... "Make's arguments").value_parser(value_parser!(OsString)).last(true),
    ])
}

pub fn run(arguments: &[OsString]) -> Result<()> {
    let mut matches = command().get_matches_from(arguments);
    let [runs, cold_runs] = ["runs", "cold-runs"]
        .map(|name| matches.remove_one::<NonZeroUsize>(name).expect("has a default").get());
    let [folder, rmake] =
        ["DIR", "rmake"].map(|name| matches.remove_one::<PathBuf>(name).expect("is required"));
    let scratch = TempDir::new_in(env!("CARGO_TARGET_TMPDIR"))?;
    let tools = tools::find(&rmake, &[Kind::Ninja, Kind::Kati], scratch.path())?;
    let [rmake, gnu] = &tools[..] else { anyhow::bail!("GNU Make is needed") };
    let folder = folder.canonicalize().with_context(|| format!("cannot find {folder:?}"))?;
    let arguments = matches.remove_many("ARGS").into_iter().flatten().collect();
    let project = Project { sources: paths(&folder)?, folder, arguments };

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
    if let Some(ccache) = &ccache {
        project.build(ccache.around(project.command(gnu, &[]))?)?;
    }
    for _ in 0..runs {
        if let Some(ccache) = &ccache {
            rows.add(
                "GNU Make, warm ccache",
                project.build(ccache.around(project.command(gnu, &[]))?)?,
            );
        }
        rows.add("rmake, warm local store", project.build(cached(&[]))?);
    }
    if let Some(program) = nginx::program() {
        let server = Nginx::start(&program, TempDir::new_in(&scratch)?, "");
        let url = format!("--cache-url=http://127.0.0.1:{}", server.port);
        project.build(cached(&[&url]))?;
        for _ in 0..runs {
            rows.add("rmake, warm nginx", from_nothing(&[&url])?);
        }
    } else {
        eprintln!("nginx is not installed");
    }
    println!("Arguments {:?}, beside {}.\n", project.arguments, gnu.version().unwrap_or_default());
    rows.print()
}

struct Project {
    folder: PathBuf,
    arguments: Vec<OsString>,
    /// What was there before the first build.
    sources: BTreeSet<PathBuf>,
}

struct Build {
    time: Duration,
    products: Products,
    /// The counts of the closing line.
    summary: String,
}

fn paths(folder: &Path) -> Result<BTreeSet<PathBuf>> {
    let entries = WalkDir::new(folder).into_iter().filter_entry(|it| it.file_name() != ".git");
    entries.map(|entry| Ok(entry?.into_path())).collect()
}

impl Project {
    fn command(&self, tool: &Tool, options: &[&str]) -> Command {
        let mut command = Command::new(&tool.link);
        command.args(options).args(&self.arguments).current_dir(&self.folder).env_clear();
        command.envs(tool.environment.iter().cloned()).env("SOURCE_DATE_EPOCH", "1700000000");
        command.stdin(Stdio::null()).stdout(Stdio::null());
        command
    }

    /// Leaves the project clean again.
    fn build(&self, mut command: Command) -> Result<Build> {
        // Otherwise the kernel writes the last build out during this one.
        rustix::fs::sync();
        let start = Instant::now();
        let output = command.output()?;
        let time = start.elapsed();
        let mut products = Products::new();
        for path in paths(&self.folder)?.into_iter().rev().filter(|it| !self.sources.contains(it)) {
            let metadata = path.symlink_metadata()?;
            let contents = match metadata.file_type() {
                kind if kind.is_symlink() => path.read_link()?.into_os_string().into_vec(),
                kind if kind.is_file() => fs::read(&path)?,
                _ => Vec::new(),
            };
            if metadata.is_dir() { fs::remove_dir(&path) } else { fs::remove_file(&path) }?;
            products.insert(path, (metadata.mode(), xxhash_rust::xxh3::xxh3_128(&contents)));
        }
        let errors = String::from_utf8_lossy(&output.stderr);
        ensure!(output.status.success(), "{command:?} failed:\n{errors}");
        let summary =
            errors.lines().last().and_then(|line| line.split_once("cache: ")?.1.rsplit_once(','));
        Ok(Build { time, products, summary: summary.map_or("", |it| it.0).into() })
    }
}

/// A folder in which the names of the compilers lead to ccache.
struct Ccache(PathBuf);

impl Ccache {
    fn find(scratch: &Path) -> Result<Option<Self>> {
        let Ok(program) = which::which("ccache") else {
            eprintln!("ccache is not installed");
            return Ok(None);
        };
        let folder = scratch.join("ccache");
        fs::create_dir(&folder)?;
        let names = ["cc", "c++", "gcc", "g++", "clang", "clang++"].into_iter();
        for name in names.filter(|name| which::which(name).is_ok()) {
            symlink(&program, folder.join(name))?;
        }
        Ok(Some(Self(folder)))
    }

    fn around(&self, mut command: Command) -> Result<Command> {
        let path = command.get_envs().find(|it| it.0 == "PATH").and_then(|it| it.1);
        let path = [self.0.clone()].into_iter().chain(env::split_paths(path.unwrap_or_default()));
        let path = env::join_paths(path)?;
        command.env("PATH", path).env("CCACHE_DIR", self.0.join("store"));
        Ok(command)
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

    fn print(mut self) -> Result<()> {
        self.0.iter_mut().for_each(|row| row.1.sort_by_key(|build| build.time));
        let reference = &self.0[0].1[self.0[0].1.len() / 2];
        println!("| Build | Runs | Median | Speed beside GNU Make | Recipes |");
        println!("| --- | ---: | ---: | ---: | --- |");
        for (name, builds) in &self.0 {
            let Build { time, summary, .. } = &builds[builds.len() / 2];
            let speed = ratio(reference.time.div_duration_f64(*time));
            println!("| {name} | {} | {time:.2?} | {speed} | {summary} |", builds.len());
        }
        for (name, builds) in self.0.iter().filter(|row| row.0.starts_with("rmake")) {
            for Build { products, .. } in builds {
                let paths = products.keys().chain(reference.products.keys());
                let unlike: BTreeSet<_> =
                    paths.filter(|it| products.get(*it) != reference.products.get(*it)).collect();
                ensure!(
                    unlike.is_empty(),
                    "{name}: these are not as GNU Make made them: {unlike:#?}"
                );
            }
        }
        println!(
            "\nEach build by rmake left the same {} files as GNU Make.",
            reference.products.len()
        );
        Ok(())
    }
}
