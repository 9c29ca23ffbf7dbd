//! Executors carry out actions. Each adds one thing, and hands the rest to the one that it wraps:
//!
//! ```text
//! (cache::Cached) ─▶ DryRun ─▶ Observed ─▶ Timed ─▶ Local ─▶ Spawner
//! ```

mod dry_run;
mod executor;
mod local;
mod observed;
mod spawner;
mod timed;

pub use executor::{Elsewhere, Executor, Opening, Start, Wait, Wake, Wires};
pub use spawner::{Spawner, System};

/// All the executors but the cache.
pub fn around<S: Spawner>(spawner: S) -> impl Executor + use<S> {
    dry_run::DryRun(observed::Observed::new(timed::Timed::new(local::Local::new(spawner))))
}
