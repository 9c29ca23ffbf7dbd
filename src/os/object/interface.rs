//! The functions of `include/gnumake.h`, which `build.rs` exports from the program.

use std::alloc::{Layout, handle_alloc_error};
use std::cell::Cell;
use std::ffi::{c_char, c_uint, c_ulong};
use std::ptr::{self, NonNull};
use std::rc::Rc;

use super::{Callable, Object, bytes_at, terminated};
use crate::text::{Location, SourceFile};

/// What an object may ask of make.
pub trait Host {
    fn add_function(&mut self, registration: Registration);
    fn expand(&mut self, text: &[u8]) -> Vec<u8>;
    fn eval(&mut self, text: &[u8], location: Option<Location>);
}

/// The arguments of `gmk_add_function`, unchecked.
pub struct Registration<'a> {
    pub name: &'a [u8],
    pub callable: Callable,
    pub fewest: u32,
    /// 0 for any number.
    pub most: u32,
    pub wants_expansion: bool,
}

/// `gmk_floc`.
#[repr(C)]
pub(super) struct CLocation {
    pub file: *const c_char,
    pub line: c_ulong,
}

/// `gmk_func_ptr`.
pub(super) type CFunction =
    unsafe extern "C" fn(*const c_char, c_uint, *mut *mut c_char) -> *mut c_char;

/// A call into an object that has yet to return.
struct Visit<'a> {
    host: &'a mut dyn Host,
    object: &'a Rc<Object>,
}

thread_local! {
    /// The innermost `Visit`. The C functions take no context, so it has to be found here.
    static VISIT: Cell<Option<NonNull<()>>> = const { Cell::new(None) };
}

/// Runs code of `object`, and meanwhile passes its requests to `host`.
pub(super) fn serve<T>(host: &mut dyn Host, object: &Rc<Object>, code: impl FnOnce() -> T) -> T {
    let mut visit = Visit { host, object };
    let outer = VISIT.replace(Some(NonNull::from(&mut visit).cast()));
    let result = code();
    VISIT.set(outer);
    flush_output();
    result
}

/// Does nothing if make is not waiting for the caller, as in a destructor or another thread.
fn answer<T>(request: impl FnOnce(&mut Visit) -> T) -> Option<T> {
    flush_output();
    let visit = VISIT.take()?;
    // SAFETY: `serve` keeps the visit alive and untouched while it is in the cell, and taking it
    // out makes this the only reference.
    let result = request(unsafe { visit.cast::<Visit>().as_mut() });
    VISIT.set(Some(visit));
    Some(result)
}

/// Make does not print through C's buffers, so what an object left there would come out late.
pub(super) fn flush_output() {
    // SAFETY: null stands for all streams.
    unsafe { libc::fflush(ptr::null_mut()) };
}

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
        let callable = Callable { code, object: Rc::downgrade(object) };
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
