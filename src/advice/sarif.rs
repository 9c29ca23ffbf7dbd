//! Findings in SARIF 2.1.0, which code review tools show beside the lines.

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::{Value, json};

use super::baseline::Identity;
use super::edit::{Action, Change};
use crate::report::Place;
use crate::text::{distinct, grouped};

/// A finding of either tool. Its files are relative to the root, or absolute.
pub struct Notice {
    pub kind: String,
    /// What the kind means, in a sentence.
    pub meaning: &'static str,
    pub message: String,
    pub location: Place,
    pub identities: Vec<Identity>,
    pub changes: Vec<Change>,
}

/// `root` is the absolute path of the folder that the names are relative to.
pub fn sarif(notices: &[Notice], root: &str, is_complete: bool) -> String {
    let rule = |(id, meaning)| json!({ "id": id, "shortDescription": { "text": meaning } });
    let rules = distinct(notices.iter().map(|it| (&it.kind, it.meaning))).into_iter().map(rule);
    let root = uri(&format!("{}/", root.trim_end_matches('/')));
    let log = json!({
        "$schema": "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json",
        "version": "2.1.0",
        "runs": [{
            "tool": { "driver": {
                "name": "rmake",
                "version": env!("CARGO_PKG_VERSION"),
                "rules": Vec::from_iter(rules),
            } },
            "invocations": [{ "executionSuccessful": is_complete }],
            "originalUriBaseIds": { "ROOT": { "uri": root } },
            "results": Vec::from_iter(notices.iter().map(result)),
        }],
    });
    format!("{log}\n")
}

fn result(notice: &Notice) -> Value {
    let Place { file, line } = &notice.location;
    let identity = serde_json::to_vec(&notice.identities).expect("it has only strings");
    let mut result = json!({
        "ruleId": notice.kind,
        "level": "warning",
        "message": { "text": notice.message },
        "locations": [{ "physicalLocation": {
            "artifactLocation": artifact(file),
            "region": { "startLine": line },
        } }],
        "partialFingerprints": { "rmake/v1": format!("{:016x}", xxhash_rust::xxh3::xxh3_64(&identity)) },
    });
    if !notice.changes.is_empty() {
        let by_file = grouped(notice.changes.iter().map(|it| (&it.location.file, replacement(it))));
        let changes = by_file.into_iter().map(
            |(file, replacements)| json!({ "artifactLocation": artifact(file), "replacements": replacements }),
        );
        result["fixes"] = json!([{ "artifactChanges": Vec::from_iter(changes) }]);
    }
    result
}

fn replacement(Change { action, location, text }: &Change) -> Value {
    let line = location.line;
    let (region, text) = match action {
        // A region without columns is its whole line, less the line's end.
        Action::Replace => (json!({ "startLine": line }), text.clone()),
        _ => (json!({ "startLine": line, "startColumn": 1, "endColumn": 1 }), format!("{text}\n")),
    };
    json!({ "deletedRegion": region, "insertedContent": { "text": text } })
}

fn artifact(file: &str) -> Value {
    match file.starts_with('/') {
        true => json!({ "uri": uri(file) }),
        false => json!({ "uri": uri(file), "uriBaseId": "ROOT" }),
    }
}

fn uri(path: &str) -> String {
    const ESCAPED: &AsciiSet =
        &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_');
    format!(
        "{}{}",
        if path.starts_with('/') { "file://" } else { "" },
        utf8_percent_encode(path, ESCAPED)
    )
}
