//! The quick answer for a target of which nothing at all has changed, which is nearly every target.
//!
//! One digest, the *seal*, covers the target's commands and the fingerprints of all its files. While it equals the
//! recorded seal, the entry need not even be decoded.

use super::probe::fingerprint;
use super::scene::Scene;
use super::subject::Subject;
use crate::db::TargetId;
use crate::fs::{Epoch, Mtime};
use crate::record::{Digest, Digester, Kind, Origin, Seal};

/// The digest of a target as it is now.
#[derive(Clone, Copy)]
pub(super) struct Unchanged(Digest);

impl Unchanged {
    /// The seal includes the record's time, so that a copied tree is compared in full once.
    pub fn seal(self, subject: &Subject, origin: Option<Origin>, scene: &Scene) -> Seal {
        let record_time = scene.known.records.time(subject.key);
        Seal { digest: Digester::default().digest(self.0).number(record_time).finish(), origin }
    }

    pub fn seal_for_note(self, origin: Option<Origin>) -> Seal {
        Seal { digest: self.0, origin }
    }

    /// The seal that says that the target was found up to date just as it is now.
    pub fn find_seal(self, subject: &Subject, scene: &mut Scene) -> Option<Seal> {
        let epoch = scene.eval.disk.epoch();
        let own = scene.known.records.summary(subject.key, epoch);
        own.and_then(|it| it.seal)
            .filter(|it| it.digest == self.seal(subject, None, scene).digest)
            .or_else(|| {
                // A job that never ended has to be looked into.
                let key = subject
                    .note_key(scene)
                    .filter(|_| own.is_none_or(|it| it.kind != Kind::Running))?;
                scene.known.records.summary(key, epoch)?.seal.filter(|it| it.digest == self.0)
            })
    }
}

#[derive(Default)]
pub(super) struct Sealer {
    /// For each target, what it adds to the seals of its dependents, and the epoch in which that was worked out.
    parts: Vec<Option<(Epoch, Option<Digest>)>>,
}

impl Sealer {
    /// `None` if the target always needs a full comparison.
    pub fn sum_up(
        &mut self,
        subject: &Subject,
        commands: Digest,
        scene: &mut Scene,
    ) -> Option<Unchanged> {
        let (id, epoch) = (subject.id, scene.eval.disk.epoch());
        if subject.members.len() > 1 || scene.target(id).first_rule.is_some() {
            return None;
        }
        self.parts.resize(scene.eval.db.targets.len(), None);
        let mut inputs = Digest::default();
        for position in 0..scene.target(id).prerequisites.len() {
            let edge = scene.target(id).prerequisites[position];
            if !edge.is_order_only() {
                inputs.include(match &mut self.parts[edge.target.index()] {
                    Some((known_in, part)) if *known_in == epoch => (*part)?,
                    unknown => unknown.insert((epoch, part_of(edge.target, scene))).1?,
                });
            }
        }
        let own = fingerprint(subject.status(scene)?);
        Some(Unchanged(Digester::default().digest(commands).digest(inputs).digest(own).finish()))
    }
}

fn part_of(id: TargetId, scene: &mut Scene) -> Option<Digest> {
    let is_plain = scene.states[id].is_done() && !scene.is_intermediate(id);
    if !is_plain || !matches!(scene.states[id].time, Some(Mtime::At(_))) {
        return None;
    }
    let began = scene.known.began;
    let status = scene.probe(id).status.filter(|status| status.is_settled(began))?;
    let origin = scene.known.origins.get(&id).copied().unwrap_or(Some(Default::default()))?;
    let mut part = Digester::default();
    part.text(scene.path_of(id)).digest(fingerprint(status));
    for sum in [origin.declared, origin.whole] {
        part.digest(sum.bytes).number(sum.mode.map_or(-1, i64::from));
    }
    Some(part.finish())
}
