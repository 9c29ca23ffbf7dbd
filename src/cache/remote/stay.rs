//! Why a job runs here and not on the farm.

use bstr::BString;
use serde::{Deserialize, Serialize};

use crate::cache::store::GrpcError;
use crate::text::show;

/// Each completes a sentence that ends in "runs here, since".
#[derive(Clone, Debug, thiserror::Error, Serialize, Deserialize)]
pub enum Stay {
    #[error(".LOCAL names it")]
    Local,
    #[error("it runs make")]
    RunsMake,
    #[error("it is too short to gain from the trip")]
    Short,
    #[error("it names the credential {}", show(.0))]
    Credential(BString),
    #[error("it needs '{}', which may hold or name a credential", show(.0))]
    PrivateFile(BString),
    #[error("it may read the variable {}, which holds a credential", show(.0))]
    PrivateVariable(BString),
    #[error("it {0}")]
    Unstorable(String),
    #[error("it could not be stored when it was last sent")]
    KnownUnstorable,
    #[error("it has failed on the farm")]
    Failed,
    #[error("its result from the farm does not hold here: {0}")]
    Unlike(String),
    #[error("the farm's tools are not those of this machine: {0}")]
    OtherTools(String),
    #[error("it needs '{}', which another job has not found there", show(.0))]
    KnownMissing(BString),
    #[error("it has still lacked files after many trips")]
    TooManyTrips,
    #[error("a local slot was free while it waited")]
    Recalled,
    #[error("it has used up its time on the farm")]
    TimedOut,
    #[error("the farm {0}")]
    Fault(#[from] GrpcError),
    #[error("the farm is no longer used")]
    GivenUp,
}

impl Stay {
    /// As `--cache-stats` counts it.
    pub fn word(&self) -> &'static str {
        match self {
            Self::Local | Self::RunsMake => "local",
            Self::Short => "short",
            Self::Credential(_) | Self::PrivateFile(_) | Self::PrivateVariable(_) => "credential",
            Self::Unstorable(_) | Self::KnownUnstorable => "unstorable",
            Self::Failed | Self::TimedOut => "failed",
            Self::Unlike(_) | Self::KnownMissing(_) | Self::TooManyTrips => "unlike",
            Self::OtherTools(_) => "tool",
            Self::Recalled => "queued",
            Self::Fault(_) | Self::GivenUp => "unreachable",
        }
    }
}
