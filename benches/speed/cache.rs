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
use std::time::{Duration, Instant, SystemTime};
use std::{env, fs};

use anyhow::{Context, Result, ensure};
use clap::{arg, value_parser};
use tempfile::TempDir;
use walkdir::WalkDir;

use crate::tables::ratio;
use crate::tools::{self, Kind, Tool};
use nginx::Nginx;

pub const FLAG: &str = "--cache";

/// The mode and a digest of each file that a build has made, by its path in the project.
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
        arg!(--varying <PATH>... "Files in DIR whose contents differ between any two builds")
            .value_parser(value_parser!(PathBuf))
            .num_args(1..),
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
    let varying = matches.remove_many("varying").into_iter().flatten().collect();
    let project = Project { sources: times(&folder)?, folder, arguments, varying };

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
        rows.add("rmake, warm local store, uploading", project.build(cached(&[&url]))?);
        for _ in 0..runs {
            rows.add("rmake, warm nginx", from_nothing(&[&url])?);
        }
    } else {
        eprintln!("nginx is not installed");
    }
    println!("Arguments {:?}, beside {}.\n", project.arguments, gnu.version().unwrap_or_default());
    rows.print();
    project.warn_of_changed_sources()?;
    rows.compare()
}

struct Project {
    folder: PathBuf,
    arguments: Vec<OsString>,
    /// What was there before the first build.
    sources: BTreeMap<PathBuf, Option<SystemTime>>,
    /// The products of which only the mode is compared.
    varying: BTreeSet<PathBuf>,
}

struct Build {
    time: Duration,
    products: Products,
    /// The counts of the closing line.
    summary: String,
}

/// All that is in a folder, with the times of the files.
fn times(folder: &Path) -> Result<BTreeMap<PathBuf, Option<SystemTime>>> {
    let entries = WalkDir::new(folder).into_iter().filter_entry(|it| it.file_name() != ".git");
    let date = |entry: walkdir::DirEntry| {
        let time = entry.metadata()?.modified()?;
        let time = (!entry.file_type().is_dir()).then_some(time);
        Ok((entry.into_path(), time))
    };
    entries.map(|entry| date(entry?)).collect()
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
        let paths = times(&self.folder)?.into_keys().rev();
        for path in paths.filter(|it| !self.sources.contains_key(it)) {
            let name = path.strip_prefix(&self.folder)?;
            let metadata = path.symlink_metadata()?;
            let contents = match metadata.file_type() {
                _ if self.varying.contains(name) => Vec::new(),
                kind if kind.is_symlink() => path.read_link()?.into_os_string().into_vec(),
                kind if kind.is_file() => fs::read(&path)?,
                _ => Vec::new(),
            };
            if metadata.is_dir() { fs::remove_dir(&path) } else { fs::remove_file(&path) }?;
            products.insert(name.into(), (metadata.mode(), xxhash_rust::xxh3::xxh3_128(&contents)));
        }
        let errors = String::from_utf8_lossy(&output.stderr);
        ensure!(output.status.success(), "{command:?} failed:\n{errors}");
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
            let paths = builds.iter().flat_map(|it| it.products.keys()).chain(reference.keys());
            for path in paths.collect::<BTreeSet<_>>() {
                let differs = |it: &&Build| it.products.get(path) != reference.get(path);
                if let count @ 1.. = builds.iter().filter(differs).count() {
                    let row = format!("{name} ({count} of {})", builds.len());
                    unlike.entry(path).or_default().push(row);
                }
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
