//! The command line: libtest's options, and ours.

use std::num::NonZeroUsize;
use std::ops::Range;
use std::path::PathBuf;
use std::thread;

use clap::{Arg, ArgAction, CommandFactory, FromArgMatches, value_parser};
use libtest_mimic::Arguments;

use crate::generate::{Features, Forced};

pub struct Options {
    pub seeds: Range<u64>,
    pub jobs: NonZeroUsize,
    pub max_differences: usize,
    pub tolerated: usize,
    pub subject: Option<PathBuf>,
    pub forced: Forced,
    pub replay: Option<PathBuf>,
    pub growth: Option<NonZeroUsize>,
    pub count_only: bool,
    pub print_only: bool,
}

pub fn parse() -> (Options, Arguments) {
    let matches = Arguments::command().args(ours()).get_matches();
    let number = |name| *matches.get_one::<u64>(name).expect("it has a default");
    let features = |name| matches.get_many::<Features>(name).unwrap_or_default().copied().collect();
    let cores = thread::available_parallelism().unwrap_or(NonZeroUsize::MIN);
    let options = Options {
        seeds: number("seed")..number("seed").saturating_add(number("cases")),
        jobs: matches.get_one("jobs").copied().unwrap_or(cores),
        max_differences: number("differences") as usize,
        tolerated: number("tolerate") as usize,
        subject: matches.get_one("make").cloned(),
        forced: Forced { on: features("with"), off: features("without") },
        replay: matches.get_one("replay").cloned(),
        growth: matches.get_one("growth").copied(),
        count_only: matches.get_flag("count"),
        print_only: matches.get_flag("print"),
    };
    let libtest = Arguments::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    (options, libtest)
}

fn ours() -> [Arg; 12] {
    let option = |name, help| Arg::new(name).long(name).help(help).value_name("N");
    let features = |name, help| {
        let list = option(name, help).value_name("FEATURES").value_delimiter(',');
        list.action(ArgAction::Append).value_parser(feature_named)
    };
    let flag = |name, help| Arg::new(name).long(name).help(help).action(ArgAction::SetTrue);
    let positive = || value_parser!(u64).range(1..);
    [
        option("seed", "The first seed").value_parser(value_parser!(u64)).default_value("0"),
        option("cases", "How many seeds to try").value_parser(positive()).default_value("300"),
        option("differences", "Stop after this many kinds of difference")
            .value_parser(positive())
            .default_value("5"),
        option("tolerate", "Pass if at most this many cases differ, none by a crash or a hang")
            .value_parser(value_parser!(u64))
            .default_value("0"),
        option("jobs", "Worker threads [default: one for each core]")
            .value_parser(value_parser!(NonZeroUsize)),
        option("make", "The make under test [default: rmake]")
            .value_name("PROGRAM")
            .value_parser(value_parser!(PathBuf)),
        features("with", "Give every case these features"),
        features("without", "Give no case these features"),
        option("replay", "Run one printed case, and show both results")
            .value_name("FILE")
            .value_parser(value_parser!(PathBuf)),
        option("growth", "Repeat each construct N and 10N times, and compare the instructions")
            .value_parser(value_parser!(NonZeroUsize)),
        flag("count", "Try every seed and count the differences, without shrinking them"),
        flag("print", "Print the cases and run nothing"),
    ]
}

fn feature_named(name: &str) -> Result<Features, String> {
    let names = Vec::from_iter(Features::all().names());
    let feature = Features::from_name(&name.to_uppercase());
    let feature = feature.filter(|_| names.iter().any(|known| known == name));
    feature.ok_or_else(|| format!("the features are {}", names.join(", ")))
}
