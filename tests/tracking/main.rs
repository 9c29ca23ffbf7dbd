//! `--track` gives what a clean build would; see `docs/tracking.md`.

#[path = "../common/mod.rs"]
mod common;

mod graph;
mod model;
mod sharing;
mod stored;
