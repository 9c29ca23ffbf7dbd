//! `--cache`: the model test, faults of the stores, and real and mock servers on loopback.

// Recipes can be watched only there.
#![cfg(target_os = "linux")]

mod actions;
mod announcements;
mod aws;
mod bad_servers;
mod busy_servers;
mod certificates;
#[path = "../common/mod.rs"]
mod common;
mod compilations;
mod families;
mod faults;
mod like_curl;
mod minio;
mod mock;
mod model;
mod nginx;
mod profiles;
mod programs;
mod project;
mod real_server;
mod recipes;
mod s3;
mod scans;
mod sharing;
mod skipping;
mod unnoticed;
