//! What `--audit` and `--lint` have in common, for the options that act on either.

use serde::{Deserialize, Serialize};

use super::baseline::{Identity, Tool};
use super::edit::Change;
use super::objection::Objection;
use super::sarif::Notice;
use super::workshop::Workshop;

pub trait Findings {
    const TOOL: Tool;

    /// `identities` and `advice` each give one item for each finding.
    fn identities(&self) -> Vec<Vec<Identity>>;

    fn advice(&mut self) -> impl Iterator<Item = &mut Advice>;

    /// Looks for a safe edit for each finding that is new.
    fn advise(&mut self) -> Workshop;

    /// The new findings, for SARIF. Their files are named as the first make would name them.
    fn notices(&self) -> Vec<Notice>;
}

/// What has been made of a finding. `docs/json.md` describes the fields.
#[derive(Default, Serialize, Deserialize)]
pub struct Advice {
    pub state: State,
    pub edits: Vec<Change>,
    pub declined: Option<String>,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum State {
    #[default]
    New,
    /// The baseline has it.
    Known,
    Fixed,
}

impl Advice {
    /// `shorten` gives the name by which the user knows a file.
    pub fn of(verdict: Result<Vec<Change>, Objection>, shorten: impl Fn(&str) -> String) -> Self {
        match verdict {
            Ok(mut edits) => {
                edits.iter_mut().for_each(|it| it.location.file = shorten(&it.location.file));
                Self { edits, ..Self::default() }
            }
            Err(objection) => {
                Self { declined: Some(objection.describe(shorten)), ..Self::default() }
            }
        }
    }
}
