//! `--track` gives what a clean build would, and costs nobody a file; see `docs/tracking.md`.

#[path = "../common/mod.rs"]
mod common;

mod authors;
mod graph;
mod model;
mod sharing;
mod stored;
