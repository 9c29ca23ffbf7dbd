//! Helpers shared by the integration tests.

// Each test binary compiles this module and uses a different part of it.
#![allow(dead_code)]

pub mod process;
pub mod programs;
pub mod sandbox;
