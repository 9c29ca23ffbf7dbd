//! Finds the two makes: rmake, and the GNU Make that it is compared with.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

use anyhow::{Context, Result, ensure};

/// The environment variable that names GNU Make 4.4.1.
pub const REFERENCE_VARIABLE: &str = "RMAKE_REFERENCE";

/// The program at the absolute path in `RMAKE`, or else the one that Cargo built for this test run.
pub fn rmake() -> &'static Path {
    static NAMED: LazyLock<Option<PathBuf>> =
        LazyLock::new(|| std::env::var_os("RMAKE").map(PathBuf::from));
    NAMED.as_deref().unwrap_or(Path::new(env!("CARGO_BIN_EXE_rmake")))
}

/// The reference, if one is named. Anything but GNU Make 4.4.1 is an error.
pub fn reference() -> Result<Option<PathBuf>> {
    let Some(name) = std::env::var_os(REFERENCE_VARIABLE).filter(|name| !name.is_empty()) else {
        return Ok(None);
    };
    let cannot_run = || format!("{REFERENCE_VARIABLE}: cannot run {}", name.display());
    let path = std::path::absolute(which::which(&name).with_context(cannot_run)?)?;
    let output =
        Command::new(&path).arg("--version").env_clear().output().with_context(cannot_run)?;
    ensure!(
        is_gnu_make_4_4_1(&String::from_utf8_lossy(&output.stdout)),
        "{REFERENCE_VARIABLE}: {} is not GNU Make 4.4.1",
        path.display()
    );
    Ok(Some(path))
}

/// rmake prints the same first line, so the later lines decide.
fn is_gnu_make_4_4_1(version: &str) -> bool {
    version.lines().next() == Some("GNU Make 4.4.1")
        && version.contains("Free Software Foundation")
        && !version.contains("rmake")
}
