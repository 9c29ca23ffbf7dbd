//! Keeping an entry true while other recipes work on its files.
//!
//! Their writes look like those of a person who edits during the build. So only two kinds of change are recorded:
//! writes by another rule for the same file, and changes that cannot be an edit.

use super::held::{Likeness, have_same_bytes};
use super::scene::Scene;
use super::standing::Standing;
use super::subject::{Place, Subject};
use crate::db::TargetId;
use crate::os::status::{Kind, Status, start_of};
use crate::record::{Files, JobToken, Making, Output, State};
use crate::text::path::archive_member;
use crate::tools::compilers;

/// Files that this make has written.
pub(super) struct Made {
    pub subject: Subject,
    pub job: JobToken,
}

impl Made {
    /// To be called as make ends. A later recipe may have stripped a program, or changed a mode.
    pub fn look_again(&self, scene: &mut Scene) {
        let subject = &self.subject;
        let Some(mut entry) = scene.entry(subject.key).filter(|it| it.job == Some(self.job)) else {
            return;
        };
        let State::Built(build) = &mut entry.state else { return };
        let mut has_changed = false;
        for (position, product) in subject.products.iter().enumerate() {
            let Some(old) = build.output.held(position) else { return };
            if product.likeness(old, false, scene) == Some(Likeness::Same) {
                continue;
            }
            match product.held(Some(old), scene) {
                Some(new) if have_same_bytes(old, new) => {}
                Some(_) if is_machine_code(product.path) => build.making = Making::Accepted,
                _ => return,
            }
            has_changed = true;
        }
        if has_changed {
            let is_needless = (0..subject.products.len())
                .any(|it| build.output.held(it).is_some_and(|held| held.plain_time != held.time));
            describe_anew(&mut build.output, subject, is_needless, scene);
            scene.known.records.put(subject.key, &entry);
        }
    }
}

/// A program, an object file or a library, which nobody edits by hand.
pub(super) fn is_machine_code(path: &[u8]) -> bool {
    Status::of(path).is_some_and(|it| it.kind == Kind::File)
        && start_of(path).is_some_and(|start| compilers::is_machine_code(&start))
}

/// The *sharers*: the other rules whose file a job is about to write, and whose entries describe that file so far. They
/// are the other `::` rules of its name, or that of the archive that it puts a member in.
pub(super) fn sharers(id: TargetId, scene: &mut Scene) -> Vec<Subject> {
    let targets = &scene.eval.db.targets;
    let archive = archive_member(targets[id].name).and_then(|(archive, _)| targets.find(archive));
    let firsts = targets[id].first_rule.into_iter().chain(archive);
    let rules: Vec<_> = firsts.flat_map(|it| targets.rules_of(it)).filter(|&it| it != id).collect();
    if !rules.is_empty() {
        // One of them may only just have been recorded.
        scene.known.records.save();
    }
    let sharer = |rule| {
        let subject = Subject::of(rule, Place::Own, scene)?;
        Standing::is_told_by_own_entry(&subject, scene).then_some(subject)
    };
    rules.into_iter().filter_map(sharer).collect()
}

/// Lets the entry of a sharer describe the file as the job has left it.
pub(super) fn follow(sharer: &Subject, is_needless: bool, scene: &mut Scene) {
    if let Some(mut entry) = scene.entry(sharer.key)
        && let Some(output) = entry.state.output_mut()
    {
        describe_anew(output, sharer, is_needless, scene);
        scene.known.records.put(sharer.key, &entry);
    }
}

/// Updates `output` to the files as they are now. If plain make would not have made the change, they keep their plain
/// times. `record_time` stays, since a copy of the tree still matters for the prerequisites.
fn describe_anew(output: &mut Output, subject: &Subject, is_needless: bool, scene: &mut Scene) {
    let mut files = subject.output(Some(output), scene).files;
    if let Files::Each(files) = &mut files
        && is_needless
    {
        for (new, old) in (0..).zip(files).filter_map(|(at, new)| new.as_mut().zip(output.held(at)))
        {
            new.plain_time = old.plain_time;
        }
    }
    output.files = files;
}
