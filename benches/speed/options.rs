//! The benchmark's command line.

use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::{Arg, ArgMatches, Command, arg, value_parser};

use crate::tools::Kind;
use crate::workloads::{self, Workload};
use crate::{cache, desk, farm, fleet};

pub struct Options {
    pub mode: Mode,
    pub workloads: Vec<&'static Workload>,
    pub scale: f64,
    pub seed: u64,
    pub runs: NonZeroUsize,
    pub rmake: PathBuf,
    pub skipped: Vec<Kind>,
    /// rmake with `--track` takes the place of the peers.
    pub tracks: bool,
    /// With this command to clean the folder, rmake with `--audit` takes the place of the peers.
    pub audit: Option<OsString>,
    pub keep: Option<PathBuf>,
    pub chart: Option<PathBuf>,
}

pub enum Mode {
    /// rmake beside its peers, on the generated trees.
    Peers,
    /// rmake beside itself, on generated trees of two sizes.
    Scaling,
    /// rmake beside GNU Make, in a folder of the user's.
    Folder { folder: PathBuf, arguments: Vec<OsString> },
}

impl Options {
    pub fn parse(arguments: &[OsString]) -> Options {
        let mut matches = command().get_matches_from(arguments);
        let mode = match matches.remove_one("in") {
            Some(folder) => Mode::Folder { folder, arguments: all(&mut matches, "ARGS") },
            None if matches.get_flag("scaling") => Mode::Scaling,
            None => Mode::Peers,
        };
        let filters: Vec<String> = all(&mut matches, "FILTER");
        let tracks = matches.get_flag("track");
        let is_chosen = |workload: &&Workload| {
            let is_named = filters.iter().any(|filter| workload.is_chosen_by(filter));
            (filters.is_empty() || is_named) && workload.suits(tracks)
        };
        let built = || env!("CARGO_BIN_EXE_rmake").into();
        Options {
            mode,
            workloads: workloads::ALL.iter().filter(is_chosen).collect(),
            scale: matches.remove_one("scale").expect("has a default"),
            seed: matches.remove_one("seed").expect("has a default"),
            runs: matches.remove_one("runs").expect("has a default"),
            rmake: matches.remove_one("rmake").unwrap_or_else(built),
            skipped: all(&mut matches, "skip"),
            tracks,
            audit: matches.remove_one("audit"),
            keep: matches.remove_one("keep"),
            chart: matches.remove_one("chart"),
        }
    }
}

fn command() -> Command {
    let path = |option: Arg| option.value_parser(value_parser!(PathBuf));
    Command::new("speed")
        .bin_name("cargo bench --")
        .about("Times rmake beside GNU Make ($RMAKE_REFERENCE, or else `make`), Ninja and kati")
        .after_help(format!(
            "{}\nTo time the cache, begin with {}, {} or {}, and for a farm with {}. Each has its own --help.",
            workload_list(),
            cache::FLAG,
            desk::FLAG,
            fleet::FLAG,
            farm::FLAG
        ))
        .args([
            arg!([FILTER]... "Run only these workloads or groups").value_parser(parse_filter),
            arg!(--scale <FACTOR> "Size of the trees").value_parser(parse_scale).default_value("1"),
            arg!(--seed <N> "Seed of the trees")
                .value_parser(value_parser!(u64))
                .default_value("1"),
            arg!(--runs <N> "Timed runs of each tool, after one to warm up")
                .value_parser(value_parser!(NonZeroUsize))
                .default_value("5"),
            arg!(--skip <PEERS> "Leave out some of gnu,ninja,kati")
                .value_parser(parse_peer)
                .value_delimiter(','),
            arg!(--scaling "Compare rmake with itself on trees ten times the size")
                .conflicts_with("chart"),
            arg!(--track "Compare rmake with rmake --track, or with --scaling time only that")
                .conflicts_with_all(["chart", "skip"]),
            arg!(--audit <CLEAN> "With --in, compare clean builds without --audit and with it")
                .value_parser(value_parser!(OsString))
                .requires("in")
                .conflicts_with_all(["chart", "skip", "track"]),
            path(arg!(--chart <FILE> "Draw the ratios as an SVG bar chart")),
            path(arg!(--keep <DIR> "Generate the trees in DIR and leave them there")),
            path(arg!(--rmake <FILE> "Time this binary instead of the one just built")),
            path(arg!(--in <DIR> "Time `make ARGS` in DIR instead of the generated trees"))
                .conflicts_with_all(["FILTER", "scale", "seed", "scaling", "keep"]),
            arg!([ARGS]... "Make's arguments, for --in")
                .value_parser(value_parser!(OsString))
                .last(true)
                .requires("in"),
        ])
}

fn workload_list() -> String {
    let line = |it: &Workload| format!("  {:26}{:9}{}\n", it.name, it.group.name(), it.summary);
    "Workloads:\n".to_owned() + &workloads::ALL.iter().map(line).collect::<String>()
}

fn all<T: Clone + Send + Sync + 'static>(matches: &mut ArgMatches, name: &str) -> Vec<T> {
    matches.remove_many(name).into_iter().flatten().collect()
}

fn parse_filter(text: &str) -> Result<String, &'static str> {
    let is_known = workloads::ALL.iter().any(|it| it.is_chosen_by(text));
    is_known.then(|| text.to_owned()).ok_or("no workload or group has this name")
}

fn parse_scale(text: &str) -> Result<f64, &'static str> {
    let is_positive = |scale: &f64| scale.is_finite() && *scale > 0.0;
    text.parse().ok().filter(is_positive).ok_or("expected a number above 0")
}

fn parse_peer(text: &str) -> Result<Kind, &'static str> {
    match text {
        "gnu" => Ok(Kind::Gnu),
        "ninja" => Ok(Kind::Ninja),
        "kati" => Ok(Kind::Kati),
        _ => Err("expected gnu, ninja or kati"),
    }
}
