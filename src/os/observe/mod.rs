//! Learning what a command does: by watching it run, or by running it so that it can change nothing.
//!
//! What is learned is a `Trace` or a `Trial`, and is the same on every system. `elsewhere` has the
//! least that a system must provide, and `linux` has the real thing.

#[cfg_attr(not(target_os = "linux"), allow(dead_code))]
mod attendant;
#[cfg_attr(not(target_os = "linux"), allow(dead_code))]
mod sighting;
#[cfg_attr(not(target_os = "linux"), allow(dead_code))]
mod trace;
#[cfg_attr(not(target_os = "linux"), allow(dead_code))]
mod trial;

#[cfg(not(all(target_os = "linux", any(target_arch = "x86_64", target_arch = "aarch64"))))]
mod elsewhere;
#[cfg(all(target_os = "linux", any(target_arch = "x86_64", target_arch = "aarch64")))]
mod linux;

cfg_select! {
    all(target_os = "linux", any(target_arch = "x86_64", target_arch = "aarch64")) => {
        pub use linux::{Watch, confine, host, machine};
    }
    _ => { pub use elsewhere::{Watch, confine, host, machine}; }
}
pub use attendant::{Attendant, Depth, Printing, StandIn, Starting, Step};
pub use sighting::{Sighting, post};
pub use trace::{Address, Asked, Details, Obstacle, ProgramId, Remark, Touched, Trace, Uses};
pub use trial::{Ending, Role, Setting, Trial};
