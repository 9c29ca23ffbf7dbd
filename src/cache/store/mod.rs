//! Where entries are kept: in a folder, and on a server.

mod credentials;
mod folder;
mod http;
mod server;
mod space;
mod uploads;

pub use folder::{Shelf, Store};
pub use server::Server;
pub use uploads::{Novelty, Uploads};
