//! The `rmake` program.
//!
//! Rust's own start-up reads `/proc/self/maps` and hides closed streams. Make wants neither, and a
//! recursive build starts it often, so it is left out wherever the arguments do not depend on it.

#![cfg_attr(any(target_env = "gnu", target_vendor = "apple"), no_main)]

// SAFETY: with `no_main`, no other symbol has this name.
#[cfg(any(target_env = "gnu", target_vendor = "apple"))]
#[unsafe(no_mangle)]
extern "C" fn main() -> std::ffi::c_int {
    rmake::main()
}

#[cfg(not(any(target_env = "gnu", target_vendor = "apple")))]
fn main() {
    rmake::main()
}
