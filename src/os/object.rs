//! Shared objects: opening them and calling into them. `interface` is how they call back.

mod interface;

use std::ffi::{CStr, c_char, c_int, c_void};
use std::ptr::{self, NonNull};
use std::rc::{Rc, Weak};

use interface::{CFunction, CLocation};
pub use interface::{Host, Registration};

use crate::text::Location;

/// An open object, which is closed when it is dropped.
pub struct Object(NonNull<c_void>);

/// What the dynamic linker said.
pub type LinkError = Vec<u8>;

/// What a setup function reports.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Setup {
    Failed,
    Done,
    /// The object is not to be remade along with the makefiles.
    DoneForGood,
}

impl Object {
    /// A bare name is tried in the working directory, and then where the system keeps libraries.
    pub fn open(name: &[u8]) -> Result<Rc<Self>, LinkError> {
        let open = |path: &[u8]| {
            super::access::permit_access().ok()?;
            let (path, mode) = (terminated(path), libc::RTLD_LAZY | libc::RTLD_GLOBAL);
            // SAFETY: the path is a C string. The makefile vouches for the object's code.
            NonNull::new(unsafe { libc::dlopen(path.as_ptr().cast(), mode) })
        };
        let local = (!name.contains(&b'/')).then(|| open(&[b"./", name].concat())).flatten();
        local.or_else(|| open(name)).map(|handle| Rc::new(Self(handle))).ok_or_else(link_error)
    }

    pub fn defines(&self, symbol: &[u8]) -> bool {
        self.find(symbol).is_ok()
    }

    fn find(&self, symbol: &[u8]) -> Result<NonNull<c_void>, LinkError> {
        let symbol = terminated(symbol);
        // SAFETY: the handle is open and the name is a C string.
        let address = unsafe { libc::dlsym(self.0.as_ptr(), symbol.as_ptr().cast()) };
        NonNull::new(address).ok_or_else(link_error)
    }

    /// Calls the function `symbol`, telling it where the `load` directive is.
    pub fn set_up(
        self: &Rc<Self>,
        symbol: &[u8],
        location: Option<Location>,
        host: &mut dyn Host,
    ) -> Result<Setup, LinkError> {
        type SetUp = unsafe extern "C" fn(*const CLocation) -> c_int;
        // SAFETY: this is the type that the interface gives a setup function.
        let set_up = unsafe { std::mem::transmute::<NonNull<c_void>, SetUp>(self.find(symbol)?) };
        // The object may keep the name, as GNU Make never frees it.
        let file = location.map(|at| terminated(at.file.name()).leak().as_ptr().cast());
        let line = location.map_or(1, |at| at.line).into();
        let location = CLocation { file: file.unwrap_or(ptr::null()), line };
        // SAFETY: the object is open, and the location outlives the call.
        Ok(match interface::serve(host, self, || unsafe { set_up(&location) }) {
            0 => Setup::Failed,
            -1 => Setup::DoneForGood,
            _ => Setup::Done,
        })
    }
}

impl Drop for Object {
    fn drop(&mut self) {
        // SAFETY: the handle is open, and no `Callable` can reach the object from now on.
        unsafe { libc::dlclose(self.0.as_ptr()) };
        interface::flush_output();
    }
}

/// A make function that an object has registered.
#[derive(Clone)]
pub struct Callable {
    code: CFunction,
    object: Weak<Object>,
}

impl Callable {
    /// `None` if the object has been closed.
    pub fn call(&self, name: &[u8], arguments: &[&[u8]], host: &mut dyn Host) -> Option<Vec<u8>> {
        let (object, name) = (self.object.upgrade()?, terminated(name));
        let mut copies: Vec<_> = arguments.iter().map(|text| terminated(text)).collect();
        let pointers = copies.iter_mut().map(|copy| copy.as_mut_ptr().cast::<c_char>());
        let mut pointers: Vec<_> = pointers.chain([ptr::null_mut()]).collect();
        // SAFETY: the object is open, and gets C strings of its own that outlive the call. By the
        // interface, the result is null or a C string from `gmk_alloc` that is now make's.
        unsafe {
            let result = interface::serve(host, &object, || {
                (self.code)(name.as_ptr().cast(), arguments.len() as _, pointers.as_mut_ptr())
            });
            let text = bytes_at(result).to_vec();
            interface::gmk_free(result);
            Some(text)
        }
    }
}

fn terminated(text: &[u8]) -> Vec<u8> {
    [text, b"\0"].concat()
}

/// # Safety
///
/// `text` is null, which counts as empty, or a C string that lasts for `'a`.
unsafe fn bytes_at<'a>(text: *const c_char) -> &'a [u8] {
    // SAFETY: the caller's promise.
    if text.is_null() { &[] } else { unsafe { CStr::from_ptr(text) }.to_bytes() }
}

fn link_error() -> LinkError {
    // SAFETY: `dlerror` returns null or a C string, which is copied at once.
    unsafe { bytes_at(libc::dlerror()) }.to_vec()
}
