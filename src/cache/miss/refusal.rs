//! Why a run of a recipe is not stored.

use bstr::BString;

use crate::os::observe::Remark;
use crate::text::show;
use crate::tools::version_control;

/// Each completes a sentence that begins with "it".
#[derive(Debug, thiserror::Error)]
pub enum Refusal {
    #[error("failed")]
    Failed,
    #[error("wrote down a failed test")]
    RecordedFailure,
    #[error("drew random bytes, and no second run has given the same result yet")]
    Unconfirmed,
    #[error("took a lock on '{}', which others may hold", show(.0))]
    Locked(BString),
    #[error("wrote '{}', where make's own output goes", show(.0))]
    OwnOutput(BString),
    #[error("{0}")]
    Remark(Remark),
    #[error("read {}", version_control::HISTORY)]
    History,
    #[error("could not be watched in full")]
    Unwatched,
    #[error("may have run out of room on the disk")]
    DiskFull,
    #[error("printed too much")]
    TooMuchPrinted,
    #[error("ran {}, which depends on {}", show(.0), .1)]
    Program(BString, &'static str),
    #[error("has '{1}' in {0}, which depends on more than files")]
    Word(String, &'static str),
    #[error("compiled {1} in {0}, and SOURCE_DATE_EPOCH is not set")]
    DateMacro(String, &'static str),
    #[error("may have used make's descriptor {0}")]
    Descriptor(u8),
    #[error("used '{}', which is not a plain file", show(.0))]
    Special(BString),
    #[error("wrote '{}', which is outside the project", show(.0))]
    Outside(BString),
    #[error("wrote '{}', which a hit may not write", show(.0))]
    Barred(BString),
    #[error("used '{}', which changed while it ran", show(.0))]
    Unstable(BString),
    #[error("gave '{}' a time other than the present", show(.0))]
    Backdated(BString),
    #[error("gave '{}' an owner, an attribute or a special mode", show(.0))]
    Privileged(BString),
    #[error("wrote '{}', which has other hard links", show(.0))]
    HardLinked(BString),
    #[error("used '{}' while other jobs could change it", show(.0))]
    Contended(BString),
    #[error("wrote or printed the value of {}", show(.0))]
    Secret(BString),
    #[error("made no file")]
    MadeNothing,
    #[error("wrote more than the store may hold")]
    TooLarge,
    #[error("could not be written to the store: {0}")]
    Store(String),
}
