//! The moments at which an object's code runs.

use std::ffi::{c_char, c_int, c_void};
use std::ptr::{self, NonNull};
use std::rc::{Rc, Weak};

use super::c_text::{bytes_at, terminated};
use super::handle::{LinkError, Object};
use super::host::{CLocation, Callable, Host};
use super::interface;
use super::visits::serve;
use crate::text::Location;

/// What a setup function reports.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Setup {
    Failed,
    Done,
    /// The object is not to be remade along with the makefiles.
    DoneForGood,
}

impl Object {
    /// Opens the object, which runs its constructors.
    pub fn open(name: &[u8], host: &mut dyn Host) -> Result<Rc<Self>, LinkError> {
        let object = Rc::<Self>::default();
        serve(host, Rc::downgrade(&object), || object.link(name)).map(|()| object)
    }

    /// Closes the object, which runs its destructors, unless one of its functions is running.
    pub fn close(self: Rc<Self>, host: &mut dyn Host) {
        if let Some(object) = Rc::into_inner(self) {
            serve(host, Weak::new(), || drop(object));
        }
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
        let location = CLocation { file: file.unwrap_or_default(), line };
        // SAFETY: the object is open, and the location outlives the call.
        Ok(match serve(host, Rc::downgrade(self), || unsafe { set_up(&location) }) {
            0 => Setup::Failed,
            -1 => Setup::DoneForGood,
            _ => Setup::Done,
        })
    }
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
            let result = serve(host, Rc::downgrade(&object), || {
                (self.code)(name.as_ptr().cast(), arguments.len() as _, pointers.as_mut_ptr())
            });
            let text = bytes_at(result).to_vec();
            interface::gmk_free(result);
            Some(text)
        }
    }
}

/// Ends the process, which runs the exit handlers and destructors of the objects that are open.
pub fn exit(status: i32, host: &mut dyn Host) {
    serve(host, Weak::new(), || std::process::exit(status))
}
