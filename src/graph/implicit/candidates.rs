//! Which pattern rules match a name, and in which order they are tried.

use smallvec::SmallVec;

use super::prerequisites::needs_parsing;
use crate::db::{RuleId, Rules};
use crate::events::{Details, SearchStep};
use crate::graph::Graph;
use crate::text::path::{archive_member, split_directory};
use crate::text::{PatternIndex, keep};

/// A rule, and which of its target patterns is meant.
type Entry = (RuleId, usize);

#[derive(Default)]
pub(super) struct RuleIndex {
    /// Patterns with a slash, which are matched against the whole name.
    by_path: PatternIndex<'static, Entry>,
    /// The others, which are matched against the name without its directory.
    by_file_name: PatternIndex<'static, Entry>,
    /// Those for `%` alone that are not terminal. They apply only if nothing more specific does.
    fallbacks: Vec<Entry>,
    /// Those for `%` alone that are.
    terminals: Vec<Entry>,
}

impl RuleIndex {
    pub fn has_fallbacks(&self) -> bool {
        !self.fallbacks.is_empty()
    }

    fn new(rules: &Rules) -> Self {
        let mut index = Self::default();
        for (id, rule) in rules.in_force() {
            for (position, pattern) in rule.targets.iter().enumerate() {
                match pattern.text() {
                    b"%" if !rule.is_terminal => index.fallbacks.push((id, position)),
                    b"%" => index.terminals.push((id, position)),
                    text if text.contains(&b'/') => {
                        index.by_path.insert(pattern.clone(), (id, position))
                    }
                    _ => index.by_file_name.insert(pattern.clone(), (id, position)),
                }
            }
        }
        index
    }
}

pub(super) struct Candidate<'n> {
    pub rule: RuleId,
    /// Which of its targets matched.
    pub pattern: usize,
    /// What was set aside before matching, and is put back in front of each prerequisite.
    pub directory: &'n [u8],
    pub stem: &'n [u8],
    pub is_refused: bool,
}

impl Candidate<'_> {
    /// The value of `$*`.
    pub fn full_stem(&self) -> &'static [u8] {
        keep(&[self.directory, self.stem].concat())
    }
}

impl Graph {
    pub(super) fn candidates<'n>(
        &mut self,
        name: &'n [u8],
        depth: usize,
    ) -> SmallVec<[Candidate<'n>; 8]> {
        if self.eval.wants(Details::SEARCH) {
            let mut in_use = self.search.in_use.clone();
            in_use.sort_unstable();
            in_use.into_iter().for_each(|rule| self.tell(name, depth, SearchStep::RuleInUse(rule)));
        }
        let (rules, in_use) = (&self.eval.db.rules, &self.search.in_use);
        let index = self.search.index.get_or_insert_with(|| RuleIndex::new(rules));
        let (directory, file_name) = split_for_matching(name);
        let candidate = |(rule, pattern): Entry, directory: &'n [u8], rest: &'n [u8]| {
            let stem = rules[rule].targets[pattern].stem(rest)?;
            let is_usable = directory.len() + stem.len() > 0 && !in_use.contains(&rule);
            is_usable.then_some(Candidate { rule, pattern, directory, stem, is_refused: false })
        };
        let mut found = SmallVec::<[_; 8]>::new();
        let mut is_specific = false;
        let mut take = |candidate: Option<Candidate<'n>>| {
            let Some(candidate) = candidate else { return };
            let rule = &rules[candidate.rule];
            is_specific = true;
            if rule.recipe.is_some() && (rule.is_terminal || !rule.matches_anything()) {
                found.push(candidate);
            }
        };
        index
            .by_file_name
            .for_each_match(file_name, |it| take(candidate(it, directory, file_name)));
        index.by_path.for_each_match(name, |it| take(candidate(it, &[], name)));
        if !is_specific && in_use.is_empty() {
            for &entry in index.fallbacks.iter().filter(|it| rules[it.0].recipe.is_some()) {
                found.extend(candidate(entry, directory, file_name));
            }
        }
        for (rule, pattern) in self.terminal_rules(name, &found) {
            let is_usable =
                self.eval.db.rules[rule].recipe.is_some() && !self.search.in_use.contains(&rule);
            if is_usable && !name.is_empty() {
                found.push(Candidate {
                    rule,
                    pattern,
                    directory,
                    stem: file_name,
                    is_refused: false,
                });
            }
        }
        found.sort_unstable_by_key(|it| (it.directory.len() + it.stem.len(), it.rule, it.pattern));
        found
    }

    /// The terminal rules for `%` that are worth trying for `name`, beside the `others`.
    fn terminal_rules(&mut self, name: &[u8], others: &[Candidate]) -> SmallVec<[Entry; 8]> {
        let db = &self.eval.db;
        let all = self.search.index.as_ref().map_or(&[][..], |index| &index.terminals);
        // A rule that fails still shows in `-d`, and in what a rule without prerequisites inherits.
        let mut rules = others.iter().map(|it| it.rule).chain(all.iter().map(|it| it.0));
        if self.eval.wants(Details::SEARCH)
            || needs_parsing(name)
            || name.ends_with(b"/")
            || rules.any(|rule| !db.rules[rule].has_prerequisites())
        {
            return all.into();
        }
        let directory = split_for_matching(name).0;
        let live = self.search.shortcut.live_terminals(directory, all, db, &mut self.eval.disk);
        if live == 0 {
            return SmallVec::new();
        }
        (0..).zip(all).filter(|(bit, _)| live.rotate_right(*bit) & 1 == 1).map(|it| *it.1).collect()
    }
}

/// A final slash, or one in the name of an archive or its member, sets no directory apart.
fn split_for_matching(name: &[u8]) -> (&[u8], &[u8]) {
    if name.is_empty() || archive_member(name).is_some() || matches!(name, [b'(', .., b')']) {
        return (&[], name);
    }
    name.split_at(split_directory(&name[..name.len() - 1]).0.len())
}
