//! Text on its way to and from C.

use std::ffi::{CStr, c_char};
use std::ptr;

pub fn terminated(text: &[u8]) -> Vec<u8> {
    [text, b"\0"].concat()
}

/// # Safety
///
/// `text` is null, which counts as empty, or a C string that lasts for `'a`.
pub unsafe fn bytes_at<'a>(text: *const c_char) -> &'a [u8] {
    // SAFETY: the caller's promise.
    if text.is_null() { &[] } else { unsafe { CStr::from_ptr(text) }.to_bytes() }
}

/// Make does not print through C's buffers, so what an object left there would come out late.
pub fn flush_output() {
    // SAFETY: null stands for all streams.
    unsafe { libc::fflush(ptr::null_mut()) };
}
