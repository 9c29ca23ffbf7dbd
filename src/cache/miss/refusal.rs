//! Why a run of a recipe is not stored.

use bstr::BString;

use crate::cache::sharing::Bar;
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
    #[error("printed above 4 MiB, or on a stream that was closed")]
    TooMuchPrinted,
    #[error("ran {}, which depends on {}", show(.0), .1)]
    Program(BString, &'static str),
    #[error("has '{1}' in {0}, which depends on more than files")]
    Word(String, &'static str),
    #[error("compiled {1} in {0}, and SOURCE_DATE_EPOCH is not set")]
    DateMacro(String, &'static str),
    #[error("compiled {1} in {0}, which SOURCE_DATE_EPOCH does not fix for this compiler")]
    LooseDate(String, &'static str),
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
    #[error("ran beside the jobs of another make, though no -j was given")]
    Overlapped,
    #[error("wrote or printed the value of {}", show(.0))]
    Secret(BString),
    #[error("{0}")]
    OfGuest(Bar),
    #[error("used '{}', whose time is in the future", show(.0))]
    Future(BString),
    #[error("wrote the times of its files into '{}'", show(.0))]
    HoldsTimes(BString),
    #[error("made no file")]
    MadeNothing,
    #[error("wrote more than the store may hold")]
    TooLarge,
    #[error("could not be written to the store: {0}")]
    Store(String),
}

impl Refusal {
    /// As `--cache-stats` counts it.
    pub fn word(&self) -> &'static str {
        match self {
            Self::Failed | Self::RecordedFailure => "failed",
            Self::Unconfirmed => "unconfirmed",
            Self::Remark(Remark::RanMake) | Self::OfGuest(_) => "make",
            Self::Remark(Remark::Socket(_) | Remark::OwnServer) => "network",
            Self::Remark(Remark::Unwatched(_) | Remark::Unreadable) | Self::Unwatched => {
                "unwatched"
            }
            Self::History
            | Self::Program(..)
            | Self::Word(..)
            | Self::DateMacro(..)
            | Self::LooseDate(..) => "unseen-input",
            Self::Remark(_) | Self::Descriptor(_) | Self::Special(_) | Self::Locked(_) => {
                "side-effect"
            }
            Self::Outside(_) | Self::Barred(_) | Self::OwnOutput(_) => "outside",
            Self::Backdated(_)
            | Self::Future(_)
            | Self::HoldsTimes(_)
            | Self::Privileged(_)
            | Self::HardLinked(_) => "unusual-file",
            Self::Unstable(_) | Self::Contended(_) | Self::Overlapped => "parallel",
            Self::Secret(_) => "credential",
            Self::MadeNothing => "no-file",
            Self::DiskFull | Self::TooMuchPrinted | Self::TooLarge | Self::Store(_) => "room",
        }
    }

    pub fn remedy(&self) -> Option<&'static str> {
        Some(match self {
            Self::Unconfirmed => "such a recipe is stored once a second run has left the same",
            Self::LooseDate(..) => "pass the date with -D in place of that macro",
            Self::DateMacro(..) => {
                "set SOURCE_DATE_EPOCH, for example to the time of the last commit"
            }
            Self::Outside(_) => "--project=DIR names the folder that recipes may write in",
            Self::Remark(Remark::ReadInput | Remark::HandedOnInput) => {
                "end the command with </dev/null"
            }
            Self::Contended(_) => "give each recipe files of its own, or declare what it reads",
            Self::Backdated(_) => "copy without -p, or touch the file afterwards",
            Self::TooLarge => "give the store more room with --cache-size",
            _ => match self.word() {
                "unseen-input" | "network" => {
                    "move that step into a small recipe of its own, so that the rest can be stored"
                }
                _ => return None,
            },
        })
    }
}
