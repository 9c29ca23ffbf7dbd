//! What can be wrong with the shared store.

use std::io::ErrorKind;

use serde::{Deserialize, Serialize};
use ureq::http::StatusCode;

use super::grpc::Error as GrpcError;
use crate::os::describe;

/// Each completes a sentence about the server. None has a credential or free text from a server in
/// it, since a server may repeat what it was sent.
#[derive(Clone, Debug, thiserror::Error)]
pub enum Fault {
    #[error("is too slow")]
    Slow,
    #[error("cannot be reached: {0}")]
    Unreachable(String),
    #[error("answered {0}")]
    Refusal(StatusCode),
    /// With what S3 meant by it.
    #[error("answered {0}: {1}")]
    Explained(StatusCode, String),
    #[error("cannot be used: {0}")]
    Setup(#[from] BadSetup),
    #[error("does not speak HTTP")]
    Gibberish,
    #[error("sent damaged data")]
    Damage,
    #[error("{0}")]
    Grpc(#[from] GrpcError),
}

/// A clause that says why no request can be made.
#[derive(Clone, Debug, thiserror::Error, Serialize, Deserialize)]
#[error("{0}")]
pub struct BadSetup(pub String);

impl Fault {
    pub fn status(&self) -> Option<StatusCode> {
        match self {
            Self::Refusal(status) | Self::Explained(status, _) => Some(*status),
            _ => None,
        }
    }
}

impl From<ureq::Error> for Fault {
    fn from(error: ureq::Error) -> Self {
        match error {
            ureq::Error::Timeout(_) => Self::Slow,
            ureq::Error::Io(error) if error.kind() == ErrorKind::TimedOut => Self::Slow,
            ureq::Error::Io(error) => Self::Unreachable(describe(&error)),
            ureq::Error::Rustls(error) => Self::Unreachable(error.to_string()),
            ureq::Error::HostNotFound => Self::Unreachable("no such host".into()),
            ureq::Error::ConnectProxyFailed(_) => {
                Self::Unreachable("the proxy opened no tunnel".into())
            }
            ureq::Error::Protocol(_) | ureq::Error::LargeResponseHeader(..) => Self::Gibberish,
            _ => Self::Unreachable("no connection".into()),
        }
    }
}
