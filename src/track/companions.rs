//! Companions: the files that a recipe writes besides its target, as far as the makefile shows them.
//!
//! The record knows nothing of them. So a recipe that only `--track` wants to run does not run while a companion may
//! hold a person's edit.

use std::rc::Rc;

use bstr::ByteSlice;

use super::recipe::Expansion;
use super::scene::Scene;
use super::standing::Standing;
use super::subject::{Place, Subject};
use crate::db::{Database, Recipe, TargetId};
use crate::fs::tick::tick_of;
use crate::text::HashMap;
use crate::tools::compilers::headers_beside;
use crate::tools::generators;

pub(super) struct Companions {
    /// The targets of each rule such as `p.c p.h: p.y`, whose recipe is the same for all of them.
    by_recipe: HashMap<*const Recipe, Vec<TargetId>>,
    /// For each stamp, the targets that depend on it alone and whose recipes only check that they exist.
    by_stamp: HashMap<TargetId, Vec<TargetId>>,
}

impl Companions {
    pub fn of(db: &Database) -> Self {
        let mut by_recipe = HashMap::<_, Vec<_>>::default();
        let mut by_stamp = HashMap::<_, Vec<_>>::default();
        for id in db.targets.ids().filter(|&id| db.targets[id].stem.is_none()) {
            if let Some(recipe) = &db.targets[id].recipe {
                by_recipe.entry(Rc::as_ptr(recipe)).or_default().push(id);
                if let [stamp] = db.targets[id].prerequisites[..]
                    && generators::only_checks_presence(recipe.text)
                {
                    by_stamp.entry(stamp.target).or_default().push(id);
                }
            }
        }
        let names_target = |id: TargetId| {
            let text = db.targets[id].recipe.as_ref().map_or(&[][..], |it| it.text);
            ["$@", "$(@", "${@"].iter().any(|it| text.contains_str(it))
        };
        by_recipe.retain(|_, targets| targets.len() > 1 && !names_target(targets[0]));
        Self { by_recipe, by_stamp }
    }

    /// A companion that someone has written since the subject's job. `took` is how long that job ran.
    pub fn edited(&self, subject: &Subject, took: i64, scene: &mut Scene) -> Option<&'static [u8]> {
        let (targets, target) = (&scene.eval.db.targets, scene.target(subject.id));
        let of_rule = target.recipe.as_ref().and_then(|it| self.by_recipe.get(&Rc::as_ptr(it)));
        // Makefiles often let a parser's header depend on the parser, as in `p.h: p.c`.
        let headers = headers_beside(target.name).filter_map(|name| targets.find(&name));
        let headers = headers.filter(|&id| targets[id].edges().any(|it| it.target == subject.id));
        let known = of_rule.into_iter().chain(self.by_stamp.get(&subject.id));
        let all: Vec<_> = known.flatten().copied().chain(headers).collect();
        let written = subject.status(scene)?.mtime;
        let is_edited = |&id: &TargetId| {
            let time = scene.probe(id).status.map(|it| it.mtime);
            time > Some(written + took + tick_of(written))
                && !subject.members.contains(&id)
                && Subject::of(id, Place::Found, scene).is_none_or(|it| {
                    matches!(Standing::of(&it, &Expansion::default(), scene), Standing::Adopted(_))
                })
        };
        all.into_iter().find(is_edited).map(|id| scene.path_of(id))
    }
}
