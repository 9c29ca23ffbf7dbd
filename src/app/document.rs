//! The one JSON document of a run. `docs/json.md` describes it, and its fields are a promise.

use std::collections::BTreeMap;

use serde::Serialize;

use crate::report::Snapshot;

/// Rises only if a field goes away or changes its meaning.
const VERSION: u32 = 1;

#[derive(Serialize)]
struct Document<'a, A> {
    version: u32,
    #[serde(flatten)]
    answer: BTreeMap<&'a str, A>,
    #[serde(skip_serializing_if = "Option::is_none")]
    database: Option<Snapshot>,
}

/// The answer comes with the name of its field.
pub fn json_document(answer: Option<(&str, impl Serialize)>, database: Option<Snapshot>) -> String {
    let document = Document { version: VERSION, answer: answer.into_iter().collect(), database };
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
