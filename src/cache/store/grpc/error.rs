//! What can go wrong with a gRPC server.

use std::io;

use serde::{Deserialize, Serialize};
use tonic::{Code, Status};

use crate::cache::store::connection::in_plain_words;
use crate::os::describe;

/// Each completes a sentence about the server. None has free text from it, since a server may repeat
/// the key that it was sent.
#[derive(Clone, Debug, PartialEq, thiserror::Error, Serialize, Deserialize)]
pub enum Error {
    #[error("is too slow")]
    Slow,
    #[error("cannot be reached: {0}")]
    Unreachable(String),
    #[error("cannot be used: {0}")]
    Setup(String),
    /// With gRPC's code.
    #[error("answered {:?}{}", Code::from(*.0), likely_cause(Code::from(*.0)))]
    Refusal(i32),
    #[error("sent damaged data")]
    Damage,
    #[error("has lost a job")]
    LostJob,
    #[error(
        "could not run rmake, which ended with status {0} (the workers need this machine's image)"
    )]
    Crash(i32),
    /// The rest are no faults of the server.
    #[error("was not sent a file that has changed meanwhile")]
    Unreadable,
    #[error("was told to drop a job")]
    Withdrawn,
}

impl Error {
    pub fn is(&self, code: Code) -> bool {
        *self == Self::Refusal(code.into())
    }

    /// Whether no other request would fare better.
    pub fn is_outage(&self) -> bool {
        matches!(self, Self::Slow | Self::Unreachable(_) | Self::Setup(_))
            || self.is(Code::Unauthenticated)
    }

    /// Whether the same request may well succeed in a moment.
    pub(super) fn is_passing(&self) -> bool {
        use Code::*;
        matches!(self, Self::Unreachable(_))
            || [Unavailable, ResourceExhausted, Aborted, Internal].into_iter().any(|it| self.is(it))
    }

    pub(super) fn check(code: i32) -> Result<(), Self> {
        if Code::from(code) == Code::Ok { Ok(()) } else { Err(Self::Refusal(code)) }
    }
}

fn likely_cause(code: Code) -> &'static str {
    match code {
        Code::FailedPrecondition => " (check --remote-platform and the instance)",
        Code::OutOfRange => " (a proxy may limit the size of a request)",
        Code::InvalidArgument => " (check the instance)",
        Code::Unauthenticated | Code::PermissionDenied => {
            " (check the key in RMAKE_REMOTE_HEADER_*)"
        }
        _ => "",
    }
}

/// A proxy refuses with a page, and tonic then has its status only in the text of an error.
fn code_of(status: &Status) -> Code {
    let rest = status.message().split_once("while receiving response with status: ");
    match rest.filter(|_| status.code() == Code::Internal).and_then(|it| it.1.get(..3)) {
        Some("413") => Code::OutOfRange,
        Some("401") => Code::Unauthenticated,
        Some("403") => Code::PermissionDenied,
        Some("404") => Code::Unimplemented,
        _ => status.code(),
    }
}

impl From<Status> for Error {
    fn from(status: Status) -> Self {
        use std::error::Error;
        // An error has no source if the server itself sent the status.
        let Some(cause) = status.source() else { return Self::Refusal(code_of(&status).into()) };
        let mut causes = std::iter::successors(Some(cause), |it| (*it).source());
        Self::Unreachable(match causes.find_map(|it| it.downcast_ref::<io::Error>()) {
            Some(error) => in_plain_words(error).map_or_else(|| describe(error), String::from),
            None => "the connection broke, or it does not speak gRPC".into(),
        })
    }
}
