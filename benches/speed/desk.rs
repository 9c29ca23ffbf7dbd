//! Times a built project under `--cache` beside GNU Make: with nothing to do, and after one edit.

use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::process::Command;
use std::time::Duration;

use anyhow::Result;
use clap::{arg, value_parser};

use crate::contest::Contest;
use crate::tools::Tool;
use crate::{step, tables};

pub const FLAG: &str = "--desk";

pub fn run(arguments: &[OsString]) -> Result<()> {
    let options = [
        arg!(<DIR> "A project, which is built and edited in place")
            .value_parser(value_parser!(PathBuf)),
        arg!(--edit <SCRIPT> "Changes one source, in a new way each time that it is run"),
        arg!(--runs <N> "Timed runs of each kind")
            .value_parser(value_parser!(NonZeroUsize))
            .default_value("5"),
    ];
    let mut matches = Contest::command(FLAG, options).get_matches_from(arguments);
    let folder: PathBuf = matches.remove_one("DIR").expect("is required");
    let edit: Option<String> = matches.remove_one("edit");
    let runs = matches.remove_one::<NonZeroUsize>("runs").expect("has a default").get();
    let contest = Contest::new(&mut matches)?;
    let cache = format!("--cache={}", contest.scratch.path().join("store").display());
    let contenders: [(&Tool, &[&str]); 3] =
        [(&contest.gnu, &[]), (&contest.rmake, &[]), (&contest.rmake, &[&cache])];
    let build = |(tool, options): (&Tool, &[&str])| -> Result<Duration> {
        let mut make = tool.command(&tool.link, &folder);
        let (time, output) = step::timed(make.args(options).args(&contest.arguments))?;
        step::check(&make, &output).map(|()| time)
    };

    println!("{} Median of {runs} runs.\n", contest.heading());
    println!("| Work | GNU Make | rmake | rmake --cache |\n| --- | ---: | ---: | ---: |");
    let after_edit = edit.iter().map(|it| ("One source edited", Some(it)));
    for (name, edit) in [("Nothing to do", None)].into_iter().chain(after_edit) {
        let mut times: [Vec<Duration>; 3] = Default::default();
        for _ in 0..runs {
            for (contender, times) in contenders.into_iter().zip(&mut times) {
                // The first finishes what another make has left, and the second finds no work.
                build(contender).and_then(|_| build(contender))?;
                if let Some(script) = edit {
                    step::text(Command::new("sh").args(["-ec", script]).current_dir(&folder))?;
                }
                times.push(build(contender)?);
            }
        }
        let [gnu, plain, cached] = times.map(|mut it| *it.select_nth_unstable(runs / 2).1);
        let cell =
            |it| format!("{} ({})", tables::time(it), tables::ratio(gnu.div_duration_f64(it)));
        println!("| {name} | {} | {} | {} |", tables::time(gnu), cell(plain), cell(cached));
    }
    Ok(())
}
