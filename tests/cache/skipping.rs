//! Tests that need what this machine may lack.

use std::io::Write;

/// Goes past the test harness, which hides what a test that passes has printed. In CI nobody reads
/// that, so there the test fails.
pub fn say_skipped(what: &str, why: &str) {
    assert!(std::env::var_os("CI").is_none(), "CI is set, and {what} cannot run: {why}");
    let _ = writeln!(std::io::stderr(), "skipped {what}: {why}");
}

/// If one is not, this says that `test` is skipped.
pub fn are_installed(programs: &[&str], test: &str) -> bool {
    let missing = programs.iter().find(|it| which::which(it).is_err());
    missing.inspect(|it| say_skipped(test, &format!("{it} is not installed"))).is_none()
}
