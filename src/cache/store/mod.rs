//! Where entries are kept: in a folder, and on a server.

mod connection;
mod credentials;
mod environment;
mod fault;
mod grpc;
mod http;
mod local;
mod netrc;
mod retry;
mod s3;
mod server;
mod shelves;
mod space;
mod uploads;

pub use connection::public_part;
pub use grpc::{Blob, Error as GrpcError, Input, Link, Progress, Work};
pub use local::LocalStore;
pub use server::Server;
pub use shelves::{Shelf, Source, Store, Stream, unless_damaged};
pub use uploads::{Novelty, Uploads};
