//! `--audit` on generated makefiles.

#![cfg(all(target_os = "linux", any(target_arch = "x86_64", target_arch = "aarch64")))]

#[path = "../common/mod.rs"]
mod common;
mod c_project;
mod fixes;
mod project;
mod removals;
