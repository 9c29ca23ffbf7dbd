//! The objects that have been loaded, and the functions that they have added.

use std::rc::Rc;

use crate::db::TargetId;
use crate::os::object::{Callable, Object};
use crate::text::Location;

#[derive(Default)]
pub(in crate::eval) struct Objects {
    /// Each request that was met, with the object if one had to be opened for it.
    pub(super) active: Vec<(Request, Option<Rc<Object>>)>,
    /// The requests whose objects were closed so that their recipes could replace the files.
    pub(super) closed: Vec<Request>,
    /// Indexed by `Function::Loaded`.
    pub(super) functions: Vec<Callable>,
}

/// One word of a `load` directive: `FILE` or `FILE(SYMBOL)`.
#[derive(Clone, Copy)]
pub(super) struct Request {
    pub word: &'static [u8],
    pub target: TargetId,
    pub location: Option<Location>,
}
