//! The reasons that come from the record of `--track`.

use similar::{Algorithm, DiffTag, capture_diff_slices};

use super::record::{Kind, Reason, Words};
use crate::report::unicode;
use crate::text::words;
use crate::verdict::{Change, Difference, Recalled};

pub(super) fn reason_for(change: Change, recalled: &Recalled) -> Reason {
    let kind = match change {
        Change::Unfinished => Kind::Unfinished,
        Change::Failed => Kind::Failed,
        Change::Prerequisites => Kind::PrerequisitesChanged,
        Change::Shell => Kind::ShellChanged,
        Change::Recipe => Kind::RecipeChanged,
        Change::Exported => Kind::ExportChanged,
    };
    Reason { words: recalled.difference.as_ref().map(changed_words), ..Reason::plain(kind) }
}

fn changed_words(Difference { before, after }: &Difference) -> Words {
    let [before, after] = [before, after].map(|text| words(text).collect::<Vec<_>>());
    let mut changed = Words { removed: Vec::new(), added: Vec::new() };
    for step in capture_diff_slices(Algorithm::Myers, &before, &after) {
        if step.tag() != DiffTag::Equal {
            changed.removed.extend(before[step.old_range()].iter().map(|word| unicode(word)));
            changed.added.extend(after[step.new_range()].iter().map(|word| unicode(word)));
        }
    }
    changed
}
