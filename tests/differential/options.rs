//! The command line: libtest's options, and ours.

use std::num::NonZeroUsize;
use std::ops::Range;
use std::path::PathBuf;
use std::thread;

use clap::{Arg, ArgAction, CommandFactory, FromArgMatches, value_parser};
use libtest_mimic::Arguments;

pub struct Options {
    pub seeds: Range<u64>,
    pub jobs: NonZeroUsize,
    pub max_differences: usize,
    pub subject: Option<PathBuf>,
    pub print_only: bool,
}

pub fn parse() -> (Options, Arguments) {
    let matches = Arguments::command().args(ours()).get_matches();
    let number = |name| *matches.get_one::<u64>(name).expect("it has a default");
    let cores = thread::available_parallelism().unwrap_or(NonZeroUsize::MIN);
    let options = Options {
        seeds: number("seed")..number("seed").saturating_add(number("cases")),
        jobs: matches.get_one("jobs").copied().unwrap_or(cores),
        max_differences: number("differences") as usize,
        subject: matches.get_one("make").cloned(),
        print_only: matches.get_flag("print"),
    };
    let libtest = Arguments::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    (options, libtest)
}

fn ours() -> [Arg; 6] {
    let option = |name, help| Arg::new(name).long(name).help(help).value_name("N");
    let positive = || value_parser!(u64).range(1..);
    [
        option("seed", "The first seed").value_parser(value_parser!(u64)).default_value("0"),
        option("cases", "How many seeds to try").value_parser(positive()).default_value("300"),
        option("differences", "Stop after this many kinds of difference")
            .value_parser(positive())
            .default_value("5"),
        option("jobs", "Worker threads [default: one for each core]")
            .value_parser(value_parser!(NonZeroUsize)),
        option("make", "The make under test [default: rmake]")
            .value_name("PROGRAM")
            .value_parser(value_parser!(PathBuf)),
        Arg::new("print")
            .long("print")
            .help("Print the cases and run nothing")
            .action(ArgAction::SetTrue),
    ]
}
