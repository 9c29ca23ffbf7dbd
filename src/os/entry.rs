//! Where the C library enters the program. This file is part of the binary, not of the library.
//!
//! Rust's own start-up reads `/proc/self/maps` and hides closed streams. Make wants neither, and a
//! recursive build starts it often, so it is left out wherever the arguments do not depend on it.

// SAFETY: with `no_main`, no other symbol has this name.
#[unsafe(no_mangle)]
extern "C" fn main() -> std::ffi::c_int {
    rmake::main()
}
