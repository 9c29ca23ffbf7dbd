//! The `rmake` program.

#![no_main]

#[path = "os/entry.rs"]
mod entry;
