//! Telling the targets that a person would type from the parts that they are made of.
//!
//! A makefile does not say which is which, so this goes by names, recipes and who needs what.

use bstr::ByteSlice;

use crate::db::{Database, Target, TargetFlags, TargetId};
use crate::os::files::regular_file_mtime;
use crate::syntax::recipe::split_prefixes;
use crate::text::path::{split_directory, split_suffix};
use crate::text::{HashSet, depth_first, is_among, words};
use crate::tools::generators;

/// The suffixes of files that are only ever steps on the way to something else.
const STEP_SUFFIXES: &str = ".o .lo .obj .d .Po .Plo .Tpo .c .cc .cpp .cxx .h .hh .hpp .inc .def \
    .i .s .S .class .pyc .mk .mak .stamp .done";

pub(super) struct Roles<'a> {
    db: &'a Database,
    /// The targets that some file is made from.
    ingredients: HashSet<TargetId>,
    /// The targets that any other target needs.
    needed: HashSet<TargetId>,
    /// The targets that the default goal or `all` stands for.
    products: HashSet<TargetId>,
    /// The steps into which a generator has cut a command.
    parts: HashSet<TargetId>,
}

impl<'a> Roles<'a> {
    pub fn new(db: &'a Database, default_goal: Option<TargetId>) -> Self {
        let users = || db.targets.ids().filter(|&id| !db.targets[id].name.starts_with(b"."));
        let needed = users().flat_map(|id| db.targets[id].edges()).map(|it| it.target).collect();
        let wholes = users().filter(|&id| generators::gathers_steps(db.targets[id].name));
        let parts = wholes.flat_map(|id| db.targets[id].edges()).map(|it| it.target);
        let parts = parts.filter(|&id| db.targets[id].name.contains(&b'-')).collect();
        let (ingredients, products) = Default::default();
        let mut roles = Self { db, ingredients, needed, products, parts };
        roles.ingredients = roles.find_ingredients();
        roles.products = roles.find_products(default_goal);
        roles
    }

    fn rules(&self, id: TargetId) -> impl Iterator<Item = &Target> {
        self.db.targets.rules_of(id).map(|rule| &self.db.targets[rule])
    }

    fn recipes(&self, id: TargetId) -> impl Iterator<Item = &[u8]> {
        self.rules(id).filter_map(|rule| Some(rule.recipe.as_ref()?.text))
    }

    fn prerequisites(&self, id: TargetId) -> impl Iterator<Item = TargetId> {
        self.rules(id).flat_map(Target::edges).map(|it| it.target)
    }

    /// Whether a target stands for a file, and not for a command that nobody has declared phony.
    fn is_file(&self, id: TargetId) -> bool {
        let target = &self.db.targets[id];
        let is_linked = || self.prerequisites(id).any(|it| is_step(self.db.targets[it].name));
        !target.is(TargetFlags::PHONY)
            && (has_suffix(target.name)
                || self.recipes(id).any(writes_target)
                || self.recipes(id).next().is_some()
                    && (is_linked() || regular_file_mtime(target.name).is_some()))
    }

    fn find_ingredients(&self) -> HashSet<TargetId> {
        let db = self.db;
        let is_made = |&id: &TargetId| {
            self.is_file(id) && (db.targets[id].recipe.is_some() || is_step(db.targets[id].name))
        };
        let sources = db.targets.ids().filter(is_made).flat_map(|id| db.targets[id].edges());
        let for_patterns = db.rules.iter().flat_map(|(_, rule)| rule.listed());
        let for_patterns = for_patterns.filter_map(|(name, _)| db.targets.find(name.text()));
        let makefiles = db.makefiles.iter().map(|it| it.target);
        sources.map(|it| it.target).chain(for_patterns).chain(makefiles).collect()
    }

    /// Goes down from the goal through the names that only gather others, to the first files.
    fn find_products(&self, default_goal: Option<TargetId>) -> HashSet<TargetId> {
        let named = [b"all", generators::INNER_GOAL].map(|name| self.db.targets.find(name));
        let gathers = |id| !self.is_file(id) || self.db.targets[id].name == b"all";
        let mut reached = HashSet::default();
        let enter = |id| (reached.insert(id) && gathers(id)).then(|| self.prerequisites(id));
        depth_first(named.into_iter().flatten().chain(default_goal), enter);
        reached
    }

    /// Whether a target is a program, a library or a document that the default goal makes.
    pub fn is_product(&self, id: TargetId) -> bool {
        self.products.contains(&id)
            && !is_step(self.db.targets[id].name)
            && !self.db.makefiles.iter().any(|it| it.target == id)
    }

    /// Judges a target that has no description.
    pub fn would_be_typed(&self, id: TargetId) -> bool {
        let target = &self.db.targets[id];
        let has_recipe = self.recipes(id).next().is_some();
        let is_idle = !has_recipe && self.prerequisites(id).next().is_none();
        let file_name = split_directory(target.name).1;
        match () {
            _ if matches!(target.name, [b'.' | b'_', ..]) || file_name.starts_with(b".") => false,
            _ if !target.is(TargetFlags::HAS_RULE) => self.is_product(id),
            _ if is_idle => false,
            _ if target.is(TargetFlags::PHONY) => true,
            _ if self.needed.contains(&id) && self.is_stamp(id) => false,
            _ if self.is_product(id) => true,
            _ if self.ingredients.contains(&id) || is_step(target.name) => false,
            _ if !self.is_file(id) => true,
            // The target is one of the many that a static pattern rule makes.
            _ if target.stem.is_some() && self.needed.contains(&id) => false,
            // A file in another directory that some target needs is only a step for that target.
            _ => has_recipe && !(target.name.contains(&b'/') && self.needed.contains(&id)),
        }
    }

    /// Whether a target is a directory, or a file that only records a step or some settings.
    fn is_stamp(&self, id: TargetId) -> bool {
        let forces = |it| self.rules(it).all(|it| it.recipe.is_none() && !it.has_prerequisites());
        let is_force =
            |it: TargetId| self.db.targets[it].name.eq_ignore_ascii_case(b"force") && forces(it);
        let is_forced =
            self.prerequisites(id).next().is_some() && self.prerequisites(id).all(is_force);
        let name = self.db.targets[id].name;
        let redirects = |recipe: &[u8]| {
            let mut starts = recipe.split_str(">").skip(1).map(<[u8]>::trim_ascii_start);
            starts.any(|it| it.starts_with(b"$@") || it.starts_with(name))
        };
        self.recipes(id).any(|it| only_leaves_a_mark(it) || is_forced && redirects(it))
    }

    /// Whether a target is one of the variants that a generator adds for its own use.
    pub fn is_helper(&self, id: TargetId) -> bool {
        let target = &self.db.targets[id];
        generators::bases_of_variant(target.name).any(|base| self.db.targets.find(base).is_some())
            || generators::is_internal_target(target.name)
            || target.is(TargetFlags::PHONY) && (is_step(target.name) || self.parts.contains(&id))
    }
}

fn suffix(name: &[u8]) -> &[u8] {
    split_suffix(split_directory(name).1).1
}

fn has_suffix(name: &[u8]) -> bool {
    suffix(name).iter().any(u8::is_ascii_alphabetic)
}

fn is_step(name: &[u8]) -> bool {
    is_among(STEP_SUFFIXES, suffix(name))
}

/// Whether a recipe has `-o $@`, `> $@` or the like. A command may well print its own name.
fn writes_target(recipe: &[u8]) -> bool {
    recipe.find_iter("$@").any(|at| {
        let before = recipe[..at].trim_end_with(|it| matches!(it, ' ' | '"' | '\''));
        [&b"-o"[..], b">", b"$<", b"$^", b"touch"].iter().any(|it| before.ends_with(it))
    })
}

/// Whether all that a recipe does is to make a directory or a stamp.
fn only_leaves_a_mark(recipe: &[u8]) -> bool {
    let is_mark = |word: &[u8]| {
        let word = word.to_ascii_lowercase();
        word.contains_str("mkdir") || word == b"touch"
    };
    let mut programs =
        recipe.lines().filter_map(|it| words(split_prefixes(it).1).next()).peekable();
    programs.peek().is_some() && programs.all(is_mark)
}
