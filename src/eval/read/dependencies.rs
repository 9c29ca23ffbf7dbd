//! Entering a dependency file that has been cut into names already.

use super::rule_targets::RuleBook;
use crate::db::{Edge, Prerequisite, TargetFlags, TargetId};
use crate::error::{Problem, Result, check_interrupt};
use crate::syntax::dependencies::{Dependencies, Identity, Name};
use crate::text::{Location, SourceFile};

impl RuleBook<'_> {
    pub(super) fn enter_dependencies(
        &mut self,
        dependencies: &Dependencies,
        text: &[u8],
        file: SourceFile,
    ) -> Result {
        check_interrupt()?;
        let may_be_default = !self.reader.is_preloading && !self.db.has_default_goal();
        let (mut prerequisites, mut first_prerequisites) = (Vec::new(), None);
        for rule in dependencies.rules() {
            if may_be_default {
                self.db.offer_default_goal(rule.targets.iter().map(|name| name.within(text)));
            }
            prerequisites.clear();
            let enter = |&name| Prerequisite {
                target: self.enter_scanned(name, text, &[]),
                edge: Edge::empty(),
            };
            prerequisites.extend(rule.prerequisites.iter().map(enter));
            let location = Some(Location { file, line: rule.line });
            for &name in rule.targets {
                let id =
                    self.enter_scanned(name, text, first_prerequisites.as_deref().unwrap_or(&[]));
                let target = &mut self.db.targets[id];
                if target.first_rule.is_some() {
                    return Err(Problem::MixedColons(target.name.into()).at(location));
                }
                target.flags = (target.flags | TargetFlags::HAS_RULE) - TargetFlags::BUILT_IN;
                target.location = target.location.or(location);
                if !prerequisites.is_empty() {
                    target.append(&prerequisites);
                    self.note_dependency_rule(id, &prerequisites, location);
                }
            }
            first_prerequisites.get_or_insert_with(|| std::mem::take(&mut prerequisites));
        }
        Ok(())
    }

    #[inline]
    fn enter_scanned(&mut self, name: Name, text: &[u8], first: &[Prerequisite]) -> TargetId {
        let id = match name.identity {
            Identity::Hashed(hash) => self.db.targets.enter_hashed(name.within(text), hash),
            Identity::Repeats(index) => return first[index as usize].target,
        };
        self.db.targets[id].flags |= TargetFlags::EXPLICIT;
        id
    }
}
