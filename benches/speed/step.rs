//! Runs a command that must succeed.

use std::process::{Command, Output};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};

pub fn text(command: &mut Command) -> Result<String> {
    let output = command.output().with_context(|| format!("cannot run {command:?}"))?;
    check(command, &output)?;
    Ok(String::from_utf8_lossy(&output.stdout).into())
}

/// Leaves `check` to the caller, who may have to tidy up first.
pub fn timed(command: &mut Command) -> Result<(Duration, Output)> {
    // Otherwise the kernel writes the last build out during this one.
    rustix::fs::sync();
    let start = Instant::now();
    let output = command.output()?;
    Ok((start.elapsed(), output))
}

pub fn check(command: &Command, output: &Output) -> Result<()> {
    let errors = String::from_utf8_lossy(&output.stderr);
    ensure!(output.status.success(), "{command:?} failed:\n{errors}");
    Ok(())
}
