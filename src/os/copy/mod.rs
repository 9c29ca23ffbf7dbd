//! Starting a sub-make as a copy of this process, which spares it the loading of the program.
//!
//! That makes a run of Linux with nothing to do 7% faster. Nothing may tell such a make from one
//! that was executed. So `conditions` leaves a command to `execve` in any doubt, and `fork` does
//! for the copy what `execve` would have done.

#[cfg(all(target_os = "linux", target_env = "gnu"))]
mod conditions;
#[cfg(all(target_os = "linux", target_env = "gnu"))]
mod fork;

use std::sync::OnceLock;

use rustix::process::Pid;

use super::launch::Launch;
use crate::text::path::split_directory;

/// Runs make with these arguments and the environment of the process.
type Main = fn(Vec<Vec<u8>>) -> !;

/// With the name that this make was started by.
static MAIN: OnceLock<(Main, Vec<u8>)> = OnceLock::new();

/// Lets a command that starts this program by the same `name` be a copy that goes on at `entry`.
pub fn allow(name: &[u8], entry: Main) {
    MAIN.get_or_init(|| (entry, name.to_vec()));
}

/// `None` if the program has to be executed.
pub(super) fn start(launch: &Launch) -> Option<Pid> {
    let (entry, name) = MAIN.get()?;
    if split_directory(launch.path.to_bytes()).1 != name {
        return None;
    }
    cfg_select! {
        all(target_os = "linux", target_env = "gnu") => {
            fork::start(launch, conditions::check(launch)?, *entry)
        }
        _ => Some(entry).and(None),
    }
}
