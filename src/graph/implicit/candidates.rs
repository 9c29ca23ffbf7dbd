//! Which pattern rules match a name, and in which order they are tried.

use smallvec::SmallVec;

use crate::db::{PatternRule, RuleId, Rules};
use crate::text::PatternIndex;
use crate::text::path::{archive_member, split_directory};

/// A rule, and which of its target patterns is meant.
pub(super) type TargetPattern = (RuleId, usize);

pub(super) struct Candidate<'n> {
    pub rule: RuleId,
    /// Which of the rule's target patterns matched.
    pub pattern: usize,
    /// The directory that was removed from the name before matching. It goes in front of each
    /// prerequisite with a stem.
    pub directory: &'n [u8],
    pub stem: &'n [u8],
}

impl Candidate<'_> {
    /// The value of `$*`.
    pub fn full_stem(&self) -> Vec<u8> {
        [self.directory, self.stem].concat()
    }
}

pub(super) type Candidates<'n> = SmallVec<[Candidate<'n>; 8]>;

#[derive(Default)]
pub(super) struct RuleIndex {
    /// Patterns with a slash, which are matched against the whole name.
    by_path: PatternIndex<'static, TargetPattern>,
    /// The others, which are matched against the name without its directory.
    by_file_name: PatternIndex<'static, TargetPattern>,
    /// The non-terminal rules for `%` alone. They apply only if nothing more specific does.
    pub fallbacks: Vec<TargetPattern>,
    /// The terminal rules for `%` alone.
    pub terminals: Vec<TargetPattern>,
}

impl RuleIndex {
    pub fn new<'r>(rules: impl Iterator<Item = (RuleId, &'r PatternRule)>) -> Self {
        let mut index = Self::default();
        for (id, rule) in rules {
            for (position, pattern) in rule.targets.iter().enumerate() {
                let entry = (id, position);
                match pattern.text() {
                    b"%" if rule.is_terminal => index.terminals.push(entry),
                    b"%" => index.fallbacks.push(entry),
                    text if text.contains(&b'/') => index.by_path.insert(pattern.clone(), entry),
                    _ => index.by_file_name.insert(pattern.clone(), entry),
                }
            }
        }
        index
    }

    /// The candidates in the order in which they are tried. `chain` holds the rules that led to this
    /// name. `live_terminals` is given the other candidates, and returns a bit for each terminal rule
    /// for `%` that is to be tried too.
    pub fn matching<'n>(
        &self,
        name: &'n [u8],
        rules: &Rules,
        chain: &[RuleId],
        live_terminals: impl FnOnce(&Candidates) -> u64,
    ) -> Candidates<'n> {
        let (directory, file_name) = split_for_matching(name);
        let fit = |(rule, pattern): TargetPattern, directory: &'n [u8], rest: &'n [u8]| {
            let stem = rules[rule].targets[pattern].stem(rest)?;
            let is_usable = directory.len() + stem.len() > 0 && !chain.contains(&rule);
            is_usable.then_some(Candidate { rule, pattern, directory, stem })
        };
        let fit_file_name = |entry| fit(entry, directory, file_name);
        let mut found = Candidates::new();
        self.by_file_name.for_each_match(file_name, |entry| found.extend(fit_file_name(entry)));
        self.by_path.for_each_match(name, |entry| found.extend(fit(entry, &[], name)));
        // Even a rule without a recipe, such as `%.c:`, shows that the name is of a known kind.
        let is_of_known_kind = !found.is_empty();
        found.retain(|it| rules[it.rule].is_terminal || !rules[it.rule].matches_anything());
        if !is_of_known_kind && chain.is_empty() {
            found.extend(self.fallbacks.iter().copied().filter_map(fit_file_name));
        }
        found.retain(|it| rules[it.rule].recipe.is_some());
        let live = live_terminals(&found);
        for (bit, &terminal) in (0..).zip(&self.terminals) {
            if live.rotate_right(bit) & 1 == 1 && rules[terminal.0].recipe.is_some() {
                found.extend(fit_file_name(terminal));
            }
        }
        found.sort_unstable_by_key(|it| (it.directory.len() + it.stem.len(), it.rule, it.pattern));
        found
    }
}

/// Splits the directory off a name. A final slash does not count, and an archive member is never split.
pub(super) fn split_for_matching(name: &[u8]) -> (&[u8], &[u8]) {
    if name.is_empty() || archive_member(name).is_some() || matches!(name, [b'(', .., b')']) {
        return (&[], name);
    }
    name.split_at(split_directory(&name[..name.len() - 1]).0.len())
}
