//! Times clean builds of a project of the user's, without `--audit` and with it.

use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::path::Path;
use std::process::Stdio;

use anyhow::{Result, ensure};
use bstr::ByteSlice;

use crate::probe::{self, Cost};
use crate::race::median;
use crate::tables::ratio;
use crate::tools::Tool;

/// `clean` is a shell command that leaves `folder` ready for a whole build.
pub fn run(
    rmake: &Tool,
    folder: &Path,
    clean: &OsString,
    arguments: &[OsString],
    runs: NonZeroUsize,
) -> Result<()> {
    let audited = [arguments, &["--audit".into()]].concat();
    let build = |arguments: &[OsString], worst_status| -> Result<_> {
        let mut shell = rmake.command("sh", folder);
        let status = shell.arg("-c").arg(clean).stdout(Stdio::null()).status()?;
        ensure!(status.success(), "{clean:?} failed");
        let run = probe::measure(rmake, folder, arguments)?;
        let has_built = run.status.code().is_some_and(|it| it <= worst_status);
        ensure!(has_built, "the build failed:\n{}", run.stderr.as_bstr());
        Ok(run)
    };
    let (mut plain, mut watched, mut verdict) = (Vec::new(), Vec::new(), String::new());
    // They take turns, so that a busy spell slows both alike.
    for _ in 0..runs.get() {
        plain.push(build(arguments, 0)?.cost);
        let run = build(&audited, 1)?;
        verdict = run.stderr.lines().next_back().unwrap_or_default().to_str_lossy().into_owned();
        watched.push(run.cost);
    }
    println!("Arguments {arguments:?}. Median of {runs} clean builds.\n\n{verdict}\n");
    println!("| | rmake | rmake --audit | Ratio |\n| --- | ---: | ---: | ---: |");
    let row = |name: &str, of: fn(&Cost) -> _| {
        let [plain, watched] = [&plain, &watched].map(|it| median(it.iter().map(of).collect()));
        let ratio = ratio(watched.div_duration_f64(plain));
        println!("| {name} | {plain:.2?} | {watched:.2?} | {ratio} |");
    };
    row("Wall time", |it| it.time);
    row("Processor time", |it| it.processor_time);
    Ok(())
}
