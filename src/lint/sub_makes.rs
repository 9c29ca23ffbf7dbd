//! Which targets lead to a sub-make. The dry run of `--lint` needs no others.

use std::rc::Rc;

use bstr::ByteSlice;

use crate::db::{Database, Recipe, TargetFlags, TargetId};
use crate::os::program::MAKE_NAMES;
use crate::shell::loose_words;
use crate::text::{HashMap, HashSet, depth_first};
use crate::written::values::spell_out;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Starts {
    NoMake,
    Make,
    /// A make with another directory or another makefile.
    OtherMake,
}

pub struct SubMakes {
    /// The targets whose recipes start a make on some other makefile.
    pub starters: Vec<TargetId>,
    /// The targets that may start any make, and all targets that depend on them.
    leading: HashSet<TargetId>,
}

impl SubMakes {
    pub fn find(db: &Database) -> Self {
        let mut known = HashMap::default();
        let mut judge = |recipe: Option<&Rc<Recipe>>| match recipe {
            Some(recipe) => *known.entry(Rc::as_ptr(recipe)).or_insert_with(|| starts(recipe, db)),
            None => Starts::NoMake,
        };
        let rules = db.rules.iter().filter(|it| judge(it.1.recipe.as_ref()) != Starts::NoMake);
        let patterns: Vec<_> = rules.flat_map(|it| &it.1.targets).collect();
        let has_default = judge(db.default_recipe()) != Starts::NoMake;

        let (mut starters, mut open) = (Vec::new(), Vec::new());
        let mut parents = HashMap::<_, Vec<_>>::default();
        for id in db.targets.ids().filter(|&id| db.default_target != Some(id)) {
            let (target, first) = (&db.targets[id], db.targets.first_rule(id));
            let starts = judge(target.recipe.as_ref());
            let may_get_one = target.recipe.is_none()
                && (has_default || patterns.iter().any(|it| it.matches(target.name)));
            if starts == Starts::OtherMake && !target.is(TargetFlags::SUFFIX_RULE) {
                starters.push(first);
            }
            if starts != Starts::NoMake || may_get_one || !target.deferred().is_empty() {
                open.push(first);
            }
            target.edges().for_each(|edge| parents.entry(edge.target).or_default().push(first));
        }
        // The parents of each target are removed as they are visited, so a cycle ends.
        let above = |id| Some(parents.remove(&id).unwrap_or_default());
        let leading = depth_first(open, above).into_iter().collect();
        Self { starters, leading }
    }

    pub fn are_behind(&self, id: TargetId, db: &Database) -> bool {
        self.leading.contains(&db.targets.first_rule(id))
    }
}

fn starts(recipe: &Recipe, db: &Database) -> Starts {
    const MOVES: [&str; 5] = ["-C", "-f", "--directory", "--file", "--makefile"];
    let Some(text) = spell_out(recipe.text, db) else { return Starts::Make };
    let words = || loose_words(&text, b",@+=/");
    let is_make = |word: &[u8]| {
        MAKE_NAMES.contains(&word.trim_start_with(|it| it == '-' || it == '$')) || word == b"$$MAKE"
    };
    let moves = |word: &[u8]| word == b"cd" || MOVES.iter().any(|it| word.starts_with_str(it));
    match words().any(is_make) {
        true if words().any(moves) => Starts::OtherMake,
        true => Starts::Make,
        // A script that is marked with `+` may start one.
        false if recipe.text.lines().any(|it| it.starts_with(b"+") || it.starts_with(b"@+")) => {
            Starts::Make
        }
        false => Starts::NoMake,
    }
}
