//! The quick answer for a target of which nothing at all has changed, which is nearly every target.
//!
//! One digest stands for its commands and the fingerprints of all its files. While that is the
//! recorded one, its entry need not even be decoded.

use super::probe::{fingerprint, is_settled};
use super::scene::Scene;
use super::subject::Subject;
use crate::db::TargetId;
use crate::fs::{Epoch, Mtime};
use crate::record::{Digest, Digester};

#[derive(Default)]
pub(super) struct Sealer {
    /// By target, what it adds to the seals of those that need it, and when that was worked out.
    parts: Vec<Option<(Epoch, Option<Digest>)>>,
}

impl Sealer {
    /// `None` if the target always needs a full comparison.
    pub fn seal(
        &mut self,
        subject: &Subject,
        commands: Digest,
        scene: &mut Scene,
    ) -> Option<Digest> {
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
        let mut seal = Digester::default();
        Some(
            seal.digest(commands)
                .digest(inputs)
                .digest(own)
                .number(scene.known.record.time())
                .finish(),
        )
    }
}

fn part_of(id: TargetId, scene: &mut Scene) -> Option<Digest> {
    let is_plain = scene.states[id].is_done() && !scene.is_intermediate(id);
    if !is_plain || !matches!(scene.states[id].time, Some(Mtime::At(_))) {
        return None;
    }
    let began = scene.known.began;
    let status = scene.probe(id).status.filter(|&status| is_settled(status, began))?;
    let origin = scene.known.origins.get(&id).copied().unwrap_or(Some(Default::default()))?;
    let mut part = Digester::default();
    part.text(scene.path_of(id)).digest(fingerprint(status));
    Some(part.digest(origin.declared).digest(origin.whole).finish())
}
