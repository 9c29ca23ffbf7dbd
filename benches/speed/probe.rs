//! Measures one run of one tool.
//!
//! A process inherits its parent's peak memory as its own starting peak. The benchmark grows large
//! as it generates trees, so a fresh, small copy of it starts each tool and reports back.

use std::env;
use std::ffi::OsString;
use std::fs::{self, File};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::Path;
use std::process::{Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};
use wait4::Wait4;

use crate::tools::Tool;

/// The first argument of the copy.
pub const FLAG: &str = "--probe";

#[derive(Clone, Copy)]
pub struct Cost {
    pub time: Duration,
    /// Of the tool and all that it started, in the kernel and outside it.
    pub processor_time: Duration,
    /// Resident bytes of the largest single process, be it the tool or one that it started.
    pub peak_memory: u64,
}

pub struct Run {
    pub cost: Cost,
    pub status: ExitStatus,
    pub stdout: Vec<u8>,
    pub stderr: Vec<u8>,
}

pub fn measure(tool: &Tool, folder: &Path, arguments: &[OsString]) -> Result<Run> {
    // Files rather than pipes, so that no reader competes with the tool for a core.
    let [report, stdout, stderr] = ["report", "out", "err"].map(|it| tool.link.with_extension(it));
    let probe = Command::new(env::current_exe()?)
        .arg(FLAG)
        .args([&report, &tool.link])
        .args(arguments)
        .current_dir(folder)
        .env_clear()
        .envs(tool.environment.iter().cloned())
        .stdin(Stdio::null())
        .stdout(File::create(&stdout)?)
        .stderr(File::create(&stderr)?)
        .status()
        .with_context(|| format!("cannot run in {folder:?}"))?;
    ensure!(probe.success(), "cannot run {}: {}", tool.kind.name(), fs::read_to_string(&stderr)?);

    let report = fs::read_to_string(report)?;
    let [nanoseconds, processor, peak_memory, status] = report.split(' ').collect::<Vec<_>>()[..]
    else {
        bail!("malformed report {report:?}");
    };
    Ok(Run {
        cost: Cost {
            time: Duration::from_nanos(nanoseconds.parse()?),
            processor_time: Duration::from_nanos(processor.parse()?),
            peak_memory: peak_memory.parse()?,
        },
        status: ExitStatus::from_raw(status.parse()?),
        stdout: fs::read(stdout)?,
        stderr: fs::read(stderr)?,
    })
}

/// The copy's whole life.
pub fn serve(arguments: &[OsString]) -> Result<()> {
    let [report, program, arguments @ ..] = arguments else {
        bail!("usage: {FLAG} REPORT PROGRAM [ARGUMENT...]");
    };
    // The bare name becomes `$(MAKE)`, which recipes may echo.
    let name = Path::new(program).file_name().unwrap_or(program);
    let start = Instant::now();
    let end = Command::new(program).arg0(name).args(arguments).spawn()?.wait4()?;
    let nanoseconds = start.elapsed().as_nanos();
    let processor = (end.rusage.utime + end.rusage.stime).as_nanos();
    let figures =
        format!("{nanoseconds} {processor} {} {}", end.rusage.maxrss, end.status.into_raw());
    Ok(fs::write(report, figures)?)
}
