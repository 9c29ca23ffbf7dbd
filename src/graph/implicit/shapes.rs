//! The search for a rule, run on a shape such as `src/*.c` instead of a name.
//!
//! It asks of each prerequisite only whether anything of its shape exists. Wherever it is unsure,
//! it says that a rule may apply, which leaves the answer to the real search.

use super::name_kinds::{Initial, NameKinds, Shape, without_dot_slash};
use super::needs::needs_parsing;
use crate::db::{Database, PatternRule, RuleId};
use crate::fs::Disk;
use crate::text::path::{split_directory, split_suffix};
use crate::text::{HashMap, Pattern};

/// How a pattern may match a shape.
struct Fit<'a> {
    directory: &'a [u8],
    stem: Shape<'a>,
    /// The pattern matches every name of the shape.
    is_certain: bool,
}

impl<'a> Shape<'a> {
    fn fit(self, pattern: &Pattern) -> Option<Fit<'a>> {
        let (prefix, suffix) = pattern.ends()?;
        let (tail, is_tail_certain) = match self.tail.strip_suffix(suffix) {
            Some(rest) => (rest, true),
            None => suffix.ends_with(self.tail).then_some((&[][..], false))?,
        };
        let has_slash = pattern.text().contains(&b'/');
        let (directory, head) =
            if has_slash { (&[][..], self.head) } else { split_directory(self.head) };
        let (head, is_head_certain) = match head.strip_prefix(prefix) {
            Some(rest) => (rest, true),
            None => (!prefix.strip_prefix(head)?.contains(&b'/')).then_some((&[][..], false))?,
        };
        // If the pattern's prefix or suffix reaches into the unknown text, it may also cover known
        // text beyond that.
        let head = if is_tail_certain { head } else { split_directory(head).0 };
        let may_reach_tail =
            !is_head_certain && self.tail.first().is_some_and(|it| prefix.contains(it));
        let is_certain = is_head_certain && is_tail_certain;
        let initial = if is_certain { self.initial } else { Initial::Any };
        let stem = Shape { head, tail: if may_reach_tail { &[] } else { tail }, initial };
        Some(Fit { directory, stem, is_certain })
    }
}

/// Target patterns by the last byte of their suffix, and those that have none.
pub(super) type Patterns = HashMap<Option<u8>, Vec<(RuleId, usize)>>;

pub(super) struct ShapeSearch<'a> {
    db: &'a Database,
    disk: &'a mut Disk,
    kinds: &'a mut NameKinds,
    patterns: &'a Patterns,
    in_use: Vec<RuleId>,
    /// How many rules and directories the search has looked at.
    pub steps: usize,
}

impl<'a> ShapeSearch<'a> {
    /// After this many steps the search gives up, and answers that a rule may apply.
    pub const MOST_STEPS: usize = 3_000;

    pub fn new(
        db: &'a Database,
        disk: &'a mut Disk,
        kinds: &'a mut NameKinds,
        patterns: &'a Patterns,
    ) -> Self {
        Self { db, disk, kinds, patterns, in_use: Vec::new(), steps: 0 }
    }

    /// Whether a terminal rule for `%` may apply to some name in `directory`.
    pub fn may_apply_in(&mut self, rule: &PatternRule, directory: &[u8]) -> bool {
        let stem = Shape { head: &[], tail: &[], initial: Initial::Any };
        self.may_apply(rule, &Fit { directory, stem, is_certain: true })
    }

    pub fn may_be_made(&mut self, shape: Shape) -> bool {
        let (Some(&last), patterns) = (shape.tail.last(), self.patterns) else { return true };
        let groups = [Some(last), None].into_iter().filter_map(|key| patterns.get(&key));
        self.may_be_made_by(shape, groups.flatten())
    }

    /// Like `may_be_made`, for the names in `directory` that have no suffix and are no archive members.
    pub fn may_make_bare(&mut self, directory: &[u8]) -> bool {
        let (db, patterns) = (self.db, self.patterns);
        let may_match = |&&(id, position): &&(RuleId, usize)| {
            let text = db.rules[id].targets[position].text();
            let suffix = db.rules[id].targets[position].ends().map_or(text, |ends| ends.1);
            !text.contains(&b'(') && split_suffix(suffix).1.is_empty()
        };
        let shape = Shape { head: directory, tail: &[], initial: Initial::NoDot };
        self.may_be_made_by(shape, patterns.values().flatten().filter(may_match))
    }

    fn may_be_made_by(
        &mut self,
        shape: Shape,
        patterns: impl Iterator<Item = &'a (RuleId, usize)>,
    ) -> bool {
        const LONGEST_CHAIN: usize = 16;
        if self.in_use.len() > LONGEST_CHAIN {
            return true;
        }
        let db = self.db;
        let mut allows_fallbacks = self.in_use.is_empty();
        for &(id, position) in patterns {
            let (rule, pattern) = (&db.rules[id], &db.rules[id].targets[position]);
            let is_specific = pattern.text() != b"%";
            if !(is_specific || rule.is_terminal || allows_fallbacks) || self.in_use.contains(&id) {
                continue;
            }
            if !self.step() {
                return true;
            }
            let Some(fit) = shape.fit(pattern) else { continue };
            allows_fallbacks &= !(is_specific && fit.is_certain);
            let crosses_directories =
                pattern.ends().is_some_and(|(_, suffix)| suffix.contains(&b'/'));
            self.in_use.push(id);
            let may_apply =
                rule.recipe.is_some() && (crosses_directories || self.may_apply(rule, &fit));
            self.in_use.pop();
            if may_apply {
                return true;
            }
        }
        false
    }

    /// Only the first prerequisite with a stem is looked at: if that fails, so does the rule.
    fn may_apply(&mut self, rule: &PatternRule, fit: &Fit) -> bool {
        let Some((prefix, suffix)) = rule.listed().iter().find_map(|it| it.0.ends()) else {
            return true;
        };
        if needs_parsing(prefix) || needs_parsing(suffix) || suffix.contains(&b'/') {
            return true;
        }
        let head = [fit.directory, prefix, fit.stem.head].concat();
        let head = without_dot_slash(&head);
        let shape = Shape { head, tail: &[fit.stem.tail, suffix].concat(), ..fit.stem };
        self.may_exist(shape) || (!rule.is_terminal && self.may_be_made(shape))
    }

    fn may_exist(&mut self, shape: Shape) -> bool {
        let head = shape.head;
        let elsewhere = self.db.search_paths.all_directories().filter(|_| !head.starts_with(b"/"));
        self.kinds.may_hold(shape, self.disk)
            || elsewhere.map(|it| [it, b"/", head].concat()).any(|it| {
                !self.step() || self.kinds.may_hold(Shape { head: &it, ..shape }, self.disk)
            })
    }

    /// Counts a step. Returns whether the search may go on.
    fn step(&mut self) -> bool {
        self.steps += 1;
        self.steps < Self::MOST_STEPS
    }
}
