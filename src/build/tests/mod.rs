//! Whole builds, on a disk and a runner in memory.

mod model;
mod order;
mod runner;
