//! Which pattern rules match a name, and in which order they are tried.

use smallvec::SmallVec;

use crate::db::{PatternRule, RuleId, Rules};
use crate::text::PatternIndex;
use crate::text::path::{archive_member, split_directory};

/// A rule, and which of its target patterns is meant.
pub(super) type TargetPattern = (RuleId, usize);

pub(super) struct Candidate<'n> {
    pub rule: RuleId,
    /// Which of its targets matched.
    pub pattern: usize,
    /// What was set aside before matching, and is put back in front of each prerequisite.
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
    /// Those for `%` alone that are not terminal. They apply only if nothing more specific does.
    pub fallbacks: Vec<TargetPattern>,
    /// Those for `%` alone that are.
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

    /// The candidates apart from the terminal rules for `%`, in no order. `chain` holds the rules
    /// that led to this name.
    pub fn matching<'n>(&self, name: &'n [u8], rules: &Rules, chain: &[RuleId]) -> Candidates<'n> {
        let (directory, file_name) = split_for_matching(name);
        let mut found = Candidates::new();
        let mut add =
            |entry, directory, rest| found.extend(fit(entry, directory, rest, rules, chain));
        self.by_file_name.for_each_match(file_name, |entry| add(entry, directory, file_name));
        self.by_path.for_each_match(name, |entry| add(entry, &[], name));
        // Even a rule without a recipe, such as `%.c:`, shows that the name is of a known kind.
        let is_of_known_kind = !found.is_empty();
        found.retain(|it| rules[it.rule].is_terminal || !rules[it.rule].matches_anything());
        if !is_of_known_kind && chain.is_empty() {
            let fallbacks = self.fallbacks.iter();
            found.extend(fallbacks.filter_map(|&it| fit(it, directory, file_name, rules, chain)));
        }
        found.retain(|it| rules[it.rule].recipe.is_some());
        found
    }
}

/// Adds `terminals`, which are rules for `%`, and puts all in the order in which they are tried.
pub(super) fn complete<'n>(
    found: &mut Candidates<'n>,
    name: &'n [u8],
    terminals: impl Iterator<Item = TargetPattern>,
    rules: &Rules,
    chain: &[RuleId],
) {
    let (directory, file_name) = split_for_matching(name);
    let terminals = terminals.filter(|&(rule, _)| rules[rule].recipe.is_some());
    found.extend(terminals.filter_map(|it| fit(it, directory, file_name, rules, chain)));
    found.sort_unstable_by_key(|it| (it.directory.len() + it.stem.len(), it.rule, it.pattern));
}

#[inline]
fn fit<'n>(
    (rule, pattern): TargetPattern,
    directory: &'n [u8],
    rest: &'n [u8],
    rules: &Rules,
    chain: &[RuleId],
) -> Option<Candidate<'n>> {
    let stem = rules[rule].targets[pattern].stem(rest)?;
    let is_usable = directory.len() + stem.len() > 0 && !chain.contains(&rule);
    is_usable.then_some(Candidate { rule, pattern, directory, stem })
}

/// A final slash, or one in the name of an archive or its member, sets no directory apart.
pub(super) fn split_for_matching(name: &[u8]) -> (&[u8], &[u8]) {
    if name.is_empty() || archive_member(name).is_some() || matches!(name, [b'(', .., b')']) {
        return (&[], name);
    }
    name.split_at(split_directory(&name[..name.len() - 1]).0.len())
}
