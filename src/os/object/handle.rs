//! The dynamic linker's handle on an object.

use std::cell::OnceCell;
use std::ffi::c_void;
use std::ptr::NonNull;

use super::c_text::{bytes_at, flush_output, terminated};
use crate::os::access::permit_access;

/// A shared object, which is closed when it is dropped. It exists before it is open, because its
/// constructors may already add functions that belong to it.
#[derive(Default)]
pub struct Object(OnceCell<NonNull<c_void>>);

/// What the dynamic linker said.
pub type LinkError = Vec<u8>;

impl Object {
    /// A bare name is tried in the working directory, and then where the system keeps libraries.
    pub(super) fn link(&self, name: &[u8]) -> Result<(), LinkError> {
        let open = |path: &[u8]| {
            permit_access().ok()?;
            let (path, mode) = (terminated(path), libc::RTLD_LAZY | libc::RTLD_GLOBAL);
            // SAFETY: the path is a C string. The makefile vouches for the object's code.
            NonNull::new(unsafe { libc::dlopen(path.as_ptr().cast(), mode) })
        };
        let local = (!name.contains(&b'/')).then(|| open(&[b"./", name].concat())).flatten();
        let handle = local.or_else(|| open(name)).ok_or_else(link_error)?;
        self.0.get_or_init(|| handle);
        Ok(())
    }

    pub fn defines(&self, symbol: &[u8]) -> bool {
        self.find(symbol).is_ok()
    }

    pub(super) fn find(&self, symbol: &[u8]) -> Result<NonNull<c_void>, LinkError> {
        let (handle, symbol) = (self.0.get().ok_or_else(LinkError::new)?, terminated(symbol));
        // SAFETY: the handle is open and the name is a C string.
        let address = unsafe { libc::dlsym(handle.as_ptr(), symbol.as_ptr().cast()) };
        NonNull::new(address).ok_or_else(link_error)
    }
}

impl Drop for Object {
    fn drop(&mut self) {
        if let Some(handle) = self.0.get() {
            // SAFETY: the handle is open, and no `Callable` can reach the object from now on.
            unsafe { libc::dlclose(handle.as_ptr()) };
            flush_output();
        }
    }
}

fn link_error() -> LinkError {
    // SAFETY: `dlerror` returns null or a C string, which is copied at once.
    unsafe { bytes_at(libc::dlerror()) }.to_vec()
}
