//! The note on an adopted file, one that no tracked job made. The note ensures that the user is warned only once that
//! the file is not remade.

use super::scene::Scene;
use super::subject::Subject;
use crate::os::files;
use crate::record::{Digest, Note, Seal, State};

/// What is known of an adopted target that is up to date.
pub(super) struct Adoption {
    pub commands: Digest,
    /// When a tracked job last ran the rule, if the rule has changed since. A later note overrides this.
    pub changed_since: Option<i64>,
    /// The time of a prerequisite that is newer only because `--track` has remade it.
    pub passed_over: Option<i64>,
}

impl Adoption {
    pub fn note(self, subject: &Subject, seal: Option<Seal>, scene: &mut Scene) {
        let key = subject.note_key(scene);
        let entry = key.and_then(|key| scene.entry(key));
        let old = entry.as_ref().and_then(|entry| match entry.state {
            State::Adopted(note) => Some(note),
            _ => None,
        });
        let has_changed = match old {
            Some(old) if Some(old.noted) > self.changed_since => old.commands != self.commands,
            _ => self.changed_since.is_some(),
        };
        let written = subject.status(scene).map(|status| status.mtime);
        let was_told = old.is_some_and(|old| old.is_told && written <= Some(old.noted));
        let is_passed_over_anew = self.passed_over > old.and_then(|it| it.passed_over);
        // The recipe of another target may have written it.
        let is_new = written > Some(scene.known.build.began);
        if !is_new && ((has_changed && !was_told) || is_passed_over_anew) {
            scene.known.notices.adopted.push(subject.products[0].path);
        }
        let Self { commands, passed_over, .. } = self;
        let new =
            Note { noted: files::now(), commands, is_told: was_told || has_changed, passed_over };
        let is_noted = old.is_some_and(|old| Note { noted: new.noted, ..old } == new)
            && entry.is_some_and(|entry| entry.seal == seal);
        if let Some(key) = key.filter(|_| !is_noted) {
            scene.known.records.put(key, &subject.entry(None, seal, State::Adopted(new)));
        }
    }
}
