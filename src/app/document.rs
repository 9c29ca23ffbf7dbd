//! The one JSON document of a run. `docs/json.md` describes it, and its fields are a promise.

use std::fmt;

use serde::Serialize;

use crate::audit::Audit;
use crate::lint::Lint;
use crate::query::{Explanation, Listing, Why};
use crate::report::Snapshot;
use crate::report::summary::Summary;

/// Rises only if a field goes away or changes its meaning.
const VERSION: u32 = 1;

#[derive(Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Answer {
    Explain(Box<Explanation>),
    Why(Why),
    List(Listing),
    Lint(Lint),
    Audit(Audit),
    Summary(Summary),
}

impl fmt::Display for Answer {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Explain(explanation) => explanation.fmt(f),
            Self::Why(why) => why.fmt(f),
            Self::List(listing) => listing.fmt(f),
            Self::Lint(lint) => lint.fmt(f),
            Self::Audit(audit) => audit.fmt(f),
            Self::Summary(summary) => summary.fmt(f),
        }
    }
}

#[derive(Serialize)]
struct Document<'a> {
    version: u32,
    #[serde(flatten)]
    answer: Option<&'a Answer>,
    #[serde(skip_serializing_if = "Option::is_none")]
    database: Option<Snapshot>,
}

pub fn json_document(answer: Option<&Answer>, database: Option<Snapshot>) -> String {
    let document = Document { version: VERSION, answer, database };
    let text = serde_json::to_string(&document).expect("every key is a string");
    // JSON allows these controls in a string, but a terminal may obey them.
    let mut safe = String::with_capacity(text.len() + 1);
    for character in text.chars() {
        match character {
            '\x7f'..='\u{9f}' => safe += &format!("\\u{:04x}", u32::from(character)),
            _ => safe.push(character),
        }
    }
    safe + "\n"
}
