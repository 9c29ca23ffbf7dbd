//! Where the C library enters the program. This file is part of the binary, not of the library.
//!
//! Rust's own start-up reads `/proc/self/maps`, hides closed streams and ignores SIGPIPE. Make wants
//! none of that, and a recursive build starts it often, so it is left out.

use std::ffi::{CStr, c_char, c_int};

// SAFETY: with `no_main`, no other symbol has this name.
#[unsafe(no_mangle)]
extern "C" fn main(count: c_int, words: *const *const c_char) -> c_int {
    // SAFETY: the C library passes `count` strings that each end in a zero.
    let word = |at| unsafe { CStr::from_ptr(*words.add(at)) }.to_bytes().to_vec();
    rmake::begin((0..count as usize).map(word).collect())
}
