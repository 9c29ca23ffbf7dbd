//! `--cache`: the model test, faults of the stores, and real and mock servers on loopback.

// Recipes can be watched only there.
#![cfg(target_os = "linux")]

mod bad_servers;
#[path = "../common/mod.rs"]
mod common;
mod families;
mod faults;
mod mock;
mod model;
mod nginx;
mod programs;
mod project;
mod real_server;
mod recipes;
mod sharing;
mod unnoticed;
