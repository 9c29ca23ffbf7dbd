//! Ruling out every pattern rule for all files of one kind in one directory.
//!
//! Most searches are for sources, headers and dependency files, and fail after hundreds of
//! look-ups. So the search is run once on a shape such as `src/*.c`, asking of each prerequisite
//! only whether anything of its shape exists. If even that fails, it fails for each such file.
//! Wherever this module is unsure, it leaves the answer to the real search.

use super::census::Census;
use super::prerequisites::needs_parsing;
use crate::db::{Database, PatternPrerequisites, PatternRule, RuleId};
use crate::os::Disk;
use crate::text::path::{split_directory, split_suffix, strip_dot_slash};
use crate::text::{HashMap, Pattern};

#[derive(Default)]
pub(super) struct Shortcut {
    census: Census,
    /// By directory and suffix.
    verdicts: HashMap<Vec<u8>, bool>,
    key: Vec<u8>,
    /// By directory.
    terminals: HashMap<Vec<u8>, u64>,
    /// Target patterns by the last byte of their suffix, and those that have none.
    patterns: HashMap<Option<u8>, Vec<(RuleId, usize)>>,
    /// The look-ups of real searches since the disk last changed.
    probes: usize,
    /// What the census last cost. Spending that again is worth it only after as many look-ups.
    price: usize,
    is_running: bool,
}

impl Shortcut {
    pub fn forget_disk(&mut self) {
        if std::mem::take(&mut self.is_running) {
            self.price = self.census.effort;
            (self.verdicts, self.terminals) = Default::default();
            self.census.forget_disk();
        }
        self.probes = 0;
    }

    #[inline]
    pub fn count_probe(&mut self) {
        self.probes += 1;
    }

    /// Whether it is certain that no rule can make `name`.
    pub fn rules_out(&mut self, name: &[u8], db: &Database, disk: &mut Disk) -> bool {
        if !self.is_ready(db) {
            return false;
        }
        let (head, tail) = (split_directory(name).0, split_suffix(name).1);
        if tail.is_empty() || name.len() == head.len() + tail.len() || needs_parsing(name) {
            return false;
        }
        self.key.clear();
        self.key.extend_from_slice(head);
        self.key.extend_from_slice(tail);
        if let Some(&verdict) = self.verdicts.get(&self.key) {
            return verdict;
        }
        if self.patterns.is_empty() {
            self.index_patterns(db);
        }
        let (census, patterns) = (&mut self.census, &self.patterns);
        let mut survey = Survey { db, disk, census, patterns, in_use: Vec::new(), steps: 0 };
        let verdict = !survey.may_be_made(Shape { head, tail });
        self.verdicts.insert(self.key.clone(), verdict);
        verdict
    }

    /// Which of `rules`, terminal ones for `%`, may apply in `directory`: a bit for each. Most
    /// directories have nothing for the rules that check files out of RCS and SCCS.
    pub fn live_terminals(
        &mut self,
        directory: &[u8],
        rules: &[(RuleId, usize)],
        db: &Database,
        disk: &mut Disk,
    ) -> u64 {
        if rules.is_empty() || rules.len() > u64::BITS as usize || !self.is_ready(db) {
            return u64::MAX;
        }
        let (census, patterns) = (&mut self.census, &self.patterns);
        *self.terminals.entry_ref(directory).or_insert_with(|| {
            let mut survey = Survey { db, disk, census, patterns, in_use: Vec::new(), steps: 0 };
            let fit = Fit { directory, stem: Shape { head: &[], tail: &[] }, is_certain: true };
            rules.iter().rfold(0, |bits, &(id, _)| {
                bits << 1 | u64::from(survey.may_apply(&db.rules[id], &fit))
            })
        })
    }

    /// Whether the census is worth its price by now. If so, brings it up to date.
    #[inline]
    fn is_ready(&mut self, db: &Database) -> bool {
        const LEAST_PRICE: usize = 12;
        const NAMES_PER_PROBE: usize = 8;
        self.is_running = self.is_running
            || self.probes
                >= LEAST_PRICE + self.price + self.census.backlog(&db.targets) / NAMES_PER_PROBE;
        if self.is_running && self.census.catch_up(&db.targets) {
            self.verdicts.clear();
            self.terminals.clear();
        }
        self.is_running
    }

    fn index_patterns(&mut self, db: &Database) {
        for (id, rule) in db.rules.in_force() {
            for (position, pattern) in rule.targets.iter().enumerate() {
                let last = pattern.ends().and_then(|(_, suffix)| suffix.last().copied());
                self.patterns.entry(last).or_default().push((id, position));
            }
        }
    }
}

/// All names that are `head`, then any text without a slash, then `tail`.
#[derive(Clone, Copy)]
struct Shape<'a> {
    head: &'a [u8],
    tail: &'a [u8],
}

/// How a pattern may match a shape.
struct Fit<'a> {
    directory: &'a [u8],
    stem: Shape<'a>,
    /// It matches every name of the shape.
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
        // An end of the pattern that reaches into the unknown text may come out at its other side.
        let head = if is_tail_certain { head } else { split_directory(head).0 };
        let may_reach_tail =
            !is_head_certain && self.tail.first().is_some_and(|it| prefix.contains(it));
        let stem = Shape { head, tail: if may_reach_tail { &[] } else { tail } };
        Some(Fit { directory, stem, is_certain: is_head_certain && is_tail_certain })
    }
}

struct Survey<'a> {
    db: &'a Database,
    disk: &'a mut Disk,
    census: &'a mut Census,
    patterns: &'a HashMap<Option<u8>, Vec<(RuleId, usize)>>,
    in_use: Vec<RuleId>,
    steps: usize,
}

impl Survey<'_> {
    fn may_be_made(&mut self, shape: Shape) -> bool {
        const MOST_STEPS: usize = 2_000;
        const LONGEST_CHAIN: usize = 16;
        self.steps += 1;
        let Some(&last) = shape.tail.last() else { return true };
        if self.steps > MOST_STEPS || self.in_use.len() > LONGEST_CHAIN {
            return true;
        }
        let (db, patterns) = (self.db, self.patterns);
        let mut allows_fallbacks = self.in_use.is_empty();
        for &(id, position) in
            [Some(last), None].iter().filter_map(|key| patterns.get(key)).flatten()
        {
            let (rule, pattern) = (&db.rules[id], &db.rules[id].targets[position]);
            let is_specific = pattern.text() != b"%";
            if !(is_specific || rule.is_terminal || allows_fallbacks) || self.in_use.contains(&id) {
                continue;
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
        let PatternPrerequisites::Listed(listed) = &rule.prerequisites else { return true };
        let Some((prefix, suffix)) = listed.iter().find_map(|(pattern, _)| pattern.ends()) else {
            return true;
        };
        if needs_parsing(prefix) || needs_parsing(suffix) || suffix.contains(&b'/') {
            return true;
        }
        let head = [fit.directory, prefix, fit.stem.head].concat();
        let head = match strip_dot_slash(&head) {
            b"./" => &[],
            head => head,
        };
        let shape = Shape { head, tail: &[fit.stem.tail, suffix].concat() };
        self.may_exist(shape) || (!rule.is_terminal && self.may_be_made(shape))
    }

    fn may_exist(&mut self, Shape { head, tail }: Shape) -> bool {
        let elsewhere = self.db.search_paths.all_directories().filter(|_| !head.starts_with(b"/"));
        self.census.may_hold(head, tail, self.disk)
            || elsewhere
                .map(|it| [it, b"/", head].concat())
                .any(|it| self.census.may_hold(&it, tail, self.disk))
    }
}
