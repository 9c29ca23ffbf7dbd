//! `--remote` and a store that speaks gRPC, against a real server on loopback.

// Recipes can be watched only there.
#![cfg(target_os = "linux")]

#[path = "../common/mod.rs"]
mod common;
mod connection;
mod faults;
mod model;
#[path = "../cache/nginx.rs"]
#[allow(dead_code, reason = "the tests of the cache use the rest")]
mod nginx;
mod privacy;
#[path = "../cache/project.rs"]
#[allow(dead_code, reason = "the tests of the cache use the rest")]
mod project;
mod relay;
mod results;
mod server;
mod site;
#[path = "../cache/skipping.rs"]
mod skipping;
mod slots;
