//! The findings that a project has chosen to live with. `docs/fixing.md` describes the file.

use std::io;

use serde::{Deserialize, Serialize};

use crate::limits;
use crate::os::files::{self, FileError};
use crate::text::HashMap;

const VERSION: u32 = 1;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Tool {
    Audit,
    Lint,
}

/// What tells a finding from others. It has no line number, so that lines may move.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Identity {
    pub tool: Tool,
    pub kind: String,
    pub file: String,
    pub subject: String,
}

#[derive(Serialize, Deserialize)]
pub struct Baseline {
    version: u32,
    findings: Vec<Identity>,
}

impl Default for Baseline {
    fn default() -> Self {
        Self { version: VERSION, findings: Vec::new() }
    }
}

impl Baseline {
    pub fn read(name: &[u8]) -> io::Result<Self> {
        let contents = files::read(name, limits::MAKEFILE_SIZE);
        let bytes = contents.map_err(|(FileError::Open(it) | FileError::Transfer(it))| it)?.bytes;
        let text = bytes.strip_prefix(crate::syntax::lines::BYTE_ORDER_MARK).unwrap_or(&bytes);
        // An empty file is how many people begin one.
        if text.trim_ascii().is_empty() {
            return Ok(Self::default());
        }
        let complain = |problem: String| io::Error::other(format!("not a baseline: {problem}"));
        let baseline: Self = serde_json::from_slice(text).map_err(|it| complain(it.to_string()))?;
        match baseline.version {
            VERSION => Ok(baseline),
            other => {
                Err(complain(format!("its version is {other}, and this rmake knows {VERSION}")))
            }
        }
    }

    /// For each finding, whether the baseline lists all of its identities. An identity of `--lint` that is listed once
    /// excuses only one finding.
    pub fn knows(&self, findings: &[Vec<Identity>]) -> Vec<bool> {
        let mut left = HashMap::<_, usize>::default();
        self.findings.iter().for_each(|it| *left.entry(it).or_default() += 1);
        let mut take = |identity: &Identity| match left.get_mut(identity) {
            Some(count @ 1..) => {
                *count -= usize::from(identity.tool == Tool::Lint);
                true
            }
            _ => false,
        };
        findings.iter().map(|all| all.iter().filter(|it| !take(it)).count() == 0).collect()
    }

    /// Replaces the findings of `tool`, and keeps those of the other tool.
    pub fn replace(&mut self, tool: Tool, findings: impl Iterator<Item = Identity>) {
        self.findings.retain(|it| it.tool != tool);
        self.findings.extend(findings);
        self.findings.sort();
        self.findings.dedup_by(|one, other| one == other && one.tool == Tool::Audit);
    }

    /// The text of the file. It has one finding on each line, so that a change is easy to review.
    pub fn text(&self) -> String {
        let line = |it| format!("\n  {}", serde_json::to_string(it).expect("it has only strings"));
        let lines: Vec<_> = self.findings.iter().map(line).collect();
        format!("{{\"version\":{},\"findings\":[{}\n]}}\n", self.version, lines.join(","))
    }
}
