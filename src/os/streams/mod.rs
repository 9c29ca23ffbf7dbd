//! Standard output and error, and what stands in for them.

mod capture;
mod filter;
pub(super) mod outlet;
pub(super) mod standard;
mod tee;

pub use capture::{Capture, OutputLock, StandIn};
pub use standard::{
    Diversion, Stream, duplicate_for_writing, has_waiting_input, is_closed, is_own_output,
    is_plain_device, prepare, widths,
};
pub use tee::{Destinations, Extent, Layout, Printed, Sinks, Tee};
