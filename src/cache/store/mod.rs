//! Where entries are kept: in a folder, and on a server.

mod credentials;
mod http;
mod local;
mod server;
mod shelves;
mod space;
mod uploads;

pub use local::LocalStore;
pub use server::Server;
pub use shelves::{Shelf, Source, Store, Stream, unless_damaged};
pub use uploads::{Novelty, Uploads};
