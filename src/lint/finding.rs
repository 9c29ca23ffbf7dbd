//! One mistake, with its place and its fix.

use serde::{Deserialize, Serialize};

use crate::advice::{Advice, Edit, Effect, Proposal};
use crate::report::{Place, unicode};
use crate::written::source::Text;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    MisspeltVariable,
    LateVariable,
    SingleDollar,
    NotPhony,
    LoneCd,
    LoneExport,
    PlainMake,
    TrailingBlank,
    UngroupedTargets,
    RepeatedShell,
}

/// `docs/linting.md` describes the fields.
#[derive(Serialize, Deserialize)]
pub struct Finding {
    pub kind: Kind,
    pub(super) location: Place,
    /// The variable, target or word that it is about.
    pub subject: String,
    pub message: String,
    /// The line as it was written.
    pub source: String,
    pub fix: String,
    #[serde(flatten)]
    pub advice: Advice,
    /// An edit that has not been tried yet. `None` if the fix is meant to change the commands.
    #[serde(skip)]
    pub(super) proposal: Option<Proposal>,
}

impl Kind {
    pub fn meaning(self) -> &'static str {
        match self {
            Self::MisspeltVariable => "A variable's name is misspelt.",
            Self::LateVariable => "A rule uses a variable before that is set.",
            Self::SingleDollar => {
                "Make expands a $ that is meant for the shell, or for a longer name."
            }
            Self::NotPhony => "A target is a command, but is not phony.",
            Self::LoneCd => "A cd is lost for the next line of its recipe.",
            Self::LoneExport => "A setting of the shell is lost for the next line of its recipe.",
            Self::PlainMake => "A recipe runs make without $(MAKE).",
            Self::TrailingBlank => "A value ends in a blank that cuts a path in two.",
            Self::UngroupedTargets => "A recipe makes several targets at once, but runs for each.",
            Self::RepeatedShell => "A $(shell) runs again at each use of its variable.",
        }
    }
}

impl Finding {
    pub(super) fn mended_by(self, edit: Edit, effects: impl IntoIterator<Item = Effect>) -> Self {
        let (edits, effects) = (vec![edit], effects.into_iter().collect());
        Self { proposal: Some(Proposal { edits, effects, ..Proposal::default() }), ..self }
    }
}

impl Text<'_> {
    /// A finding on the line where it starts.
    pub(super) fn finding(
        self,
        kind: Kind,
        subject: &[u8],
        message: String,
        fix: String,
    ) -> Finding {
        const LONGEST: usize = 1024;
        let line = self.first_line().bytes;
        let (source, subject) = (unicode(&line[..line.len().min(LONGEST)]), unicode(subject));
        let (advice, proposal) = Default::default();
        Finding { kind, location: self.place(), subject, message, source, fix, advice, proposal }
    }
}
