//! Reaching a host: through which proxy, and trusting which certificates.

mod address;
mod agent;
mod proxy;
mod tls;
mod trust;

pub use address::{bare_host, public_part};
pub use agent::{PATIENCE, Peer, SLOWEST_BYTES_A_SECOND, agent};
pub use tls::in_plain_words;
pub use trust::Trust;
