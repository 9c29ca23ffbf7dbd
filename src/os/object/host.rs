//! What passes between make and an object.

use std::ffi::{c_char, c_uint, c_ulong};
use std::rc::Weak;

use super::handle::Object;
use crate::text::Location;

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
pub struct CLocation {
    pub file: *const c_char,
    pub line: c_ulong,
}

/// `gmk_func_ptr`.
pub type CFunction = unsafe extern "C" fn(*const c_char, c_uint, *mut *mut c_char) -> *mut c_char;

/// A make function that an object has registered.
#[derive(Clone)]
pub struct Callable {
    pub(super) code: CFunction,
    pub(super) object: Weak<Object>,
}
