//! One mistake, with its place and its fix.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::report::{Place, json_name, printable, shortened};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    MisspeltVariable,
    SingleDollar,
    NotPhony,
    LoneCd,
    PlainMake,
    TrailingBlank,
    UngroupedTargets,
    RepeatedShell,
}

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
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        const LONGEST: usize = 240;
        let safe = |text: &str| shortened(printable(text), LONGEST);
        let kind = json_name(self.kind);
        writeln!(f, "{}: {} [{kind}]", self.location, safe(&self.message))?;
        writeln!(f, "  | {}", safe(self.source.replace('\t', " ").trim_start_matches(' ')))?;
        writeln!(f, "  fix: {}", safe(&self.fix))
    }
}
