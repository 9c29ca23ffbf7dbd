//! The `rmake` program.

#![cfg_attr(any(target_env = "gnu", target_vendor = "apple"), no_main)]

#[cfg(any(target_env = "gnu", target_vendor = "apple"))]
#[path = "os/entry.rs"]
mod entry;

#[cfg(not(any(target_env = "gnu", target_vendor = "apple")))]
fn main() {
    rmake::main()
}
