//! The functions of `include/gnumake.h`, which `build.rs` exports from the program.

use std::alloc::{Layout, handle_alloc_error};
use std::ffi::{c_char, c_uint};
use std::ptr;

use super::c_text::{bytes_at, terminated};
use super::host::{CFunction, CLocation, Callable, Registration};
use super::visits::{Visit, answer};
use crate::text::{Location, SourceFile};

#[unsafe(no_mangle)]
unsafe extern "C" fn gmk_add_function(
    name: *const c_char,
    code: Option<CFunction>,
    fewest: c_uint,
    most: c_uint,
    flags: c_uint,
) {
    const NOEXPAND: c_uint = 1;
    // SAFETY: the object passes a C string.
    let name = unsafe { bytes_at(name) };
    let Some(code) = code else { return };
    answer(|Visit { host, object }| {
        let callable = Callable { code, object: object.clone() };
        let wants_expansion = flags & NOEXPAND == 0;
        host.add_function(Registration { name, callable, fewest, most, wants_expansion });
    });
}

#[unsafe(no_mangle)]
unsafe extern "C" fn gmk_expand(text: *const c_char) -> *mut c_char {
    // SAFETY: the object passes a C string.
    let text = unsafe { bytes_at(text) };
    let value = terminated(&answer(|visit| visit.host.expand(text)).unwrap_or_default());
    let copy = allocate(value.len());
    // SAFETY: `copy` is new and as long as `value`.
    unsafe { ptr::copy_nonoverlapping(value.as_ptr(), copy.cast(), value.len()) };
    copy
}

#[unsafe(no_mangle)]
unsafe extern "C" fn gmk_eval(text: *const c_char, location: Option<&CLocation>) {
    let location = location.filter(|at| !at.file.is_null()).map(|at| Location {
        // SAFETY: the object passes a C string.
        file: SourceFile::new(unsafe { bytes_at(at.file) }),
        line: at.line as u32,
    });
    // SAFETY: the object passes a C string.
    let text = unsafe { bytes_at(text) };
    answer(|visit| visit.host.eval(text, location));
}

#[unsafe(no_mangle)]
extern "C" fn gmk_alloc(size: c_uint) -> *mut c_char {
    allocate(size as usize)
}

#[unsafe(no_mangle)]
pub(super) unsafe extern "C" fn gmk_free(memory: *mut c_char) {
    // SAFETY: the object passes null or what `allocate` returned.
    unsafe { libc::free(memory.cast()) }
}

/// `gmk_free` is not told the size, so the memory is C's and not Rust's.
fn allocate(size: usize) -> *mut c_char {
    // SAFETY: `malloc` has no preconditions.
    let memory = unsafe { libc::malloc(size.max(1)) };
    if memory.is_null() {
        handle_alloc_error(Layout::array::<u8>(size).unwrap_or(Layout::new::<u8>()));
    }
    memory.cast()
}
