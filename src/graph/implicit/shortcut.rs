//! Ruling out every pattern rule for all files of one kind in one directory.
//!
//! Most searches are for sources, headers and dependency files, and fail after hundreds of
//! look-ups. So the search is run once for their shape: if even that fails, it fails for each such file.

use super::name_kinds::{Initial, NameKinds, Shape};
use super::needs::needs_parsing;
use super::shapes::{Patterns, ShapeSearch};
use crate::db::{Database, RuleId};
use crate::fs::Disk;
use crate::text::HashMap;
use crate::text::path::{split_directory, split_suffix};

#[derive(Default)]
pub(super) struct Shortcut {
    kinds: NameKinds,
    /// Whether all rules are ruled out for a shape. The key is its `Initial`, directory and suffix.
    verdicts: HashMap<Vec<u8>, bool>,
    key: Vec<u8>,
    /// The results of `live_terminals`, by directory.
    terminals: HashMap<Vec<u8>, u64>,
    patterns: Patterns,
    account: Account,
    /// The look-ups of real searches since the disk last changed.
    probes: usize,
    /// What it last cost to summarize the directories. That is done again only after as many look-ups.
    price: usize,
    is_running: bool,
}

/// Keeps searches for shapes from costing more than they save, as they would with many rules and directories.
#[derive(Default)]
struct Account {
    /// The number of real searches. `probes` counts their look-ups.
    searches: usize,
    probes: usize,
    /// The number of real searches that were avoided. `spent` counts the steps of the searches for shapes.
    saved: usize,
    spent: usize,
}

impl Account {
    fn has_credit(&self) -> bool {
        let usual_probes = self.probes / self.searches.max(1);
        self.spent <= ShapeSearch::MOST_STEPS + self.probes / 2 + self.saved * usual_probes
    }
}

impl Shortcut {
    pub fn forget_disk(&mut self) {
        if std::mem::take(&mut self.is_running) {
            self.price = self.kinds.effort;
            (self.verdicts, self.terminals) = Default::default();
            self.kinds.forget_disk();
        }
        self.probes = 0;
    }

    #[inline]
    pub fn count_probe(&mut self) {
        self.probes += 1;
        self.account.probes += 1;
    }

    /// Whether it is certain that no rule can make `name`.
    pub fn rules_out(&mut self, name: &[u8], db: &Database, disk: &mut Disk) -> bool {
        let verdict = self.verdict(name, db, disk);
        *(if verdict { &mut self.account.saved } else { &mut self.account.searches }) += 1;
        verdict
    }

    fn verdict(&mut self, name: &[u8], db: &Database, disk: &mut Disk) -> bool {
        if !self.is_ready(db) {
            return false;
        }
        let (head, tail) = (split_directory(name).0, split_suffix(name).1);
        if name.len() == head.len() + tail.len() || needs_parsing(name) {
            return false;
        }
        let initial = if name[head.len()] == b'.' { Initial::Any } else { Initial::NoDot };
        self.key.clear();
        self.key.push(initial as u8);
        self.key.extend_from_slice(head);
        self.key.extend_from_slice(tail);
        if let Some(&verdict) = self.verdicts.get(&self.key) {
            return verdict;
        }
        if !self.account.has_credit() {
            return false;
        }
        if self.patterns.is_empty() {
            self.index_patterns(db);
        }
        let mut search = ShapeSearch::new(db, disk, &mut self.kinds, &self.patterns);
        let verdict = match tail {
            [] => !search.may_make_bare(head),
            _ => !search.may_be_made(Shape { head, tail, initial }),
        };
        self.account.spent += search.steps;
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
        *self.terminals.entry_ref(directory).or_insert_with(|| {
            let mut search = ShapeSearch::new(db, disk, &mut self.kinds, &self.patterns);
            let mut bit = |id| u64::from(search.may_apply_in(&db.rules[id], directory));
            rules.iter().rfold(0, |bits, &(id, _)| bits << 1 | bit(id))
        })
    }

    /// Whether summarizing the directories is worth its cost by now. If so, brings the summaries up to date.
    #[inline]
    fn is_ready(&mut self, db: &Database) -> bool {
        const LEAST_PRICE: usize = 12;
        const NAMES_PER_PROBE: usize = 8;
        self.is_running = self.is_running
            || self.probes
                >= LEAST_PRICE + self.price + self.kinds.backlog(&db.targets) / NAMES_PER_PROBE;
        if self.is_running && self.kinds.catch_up(&db.targets) {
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
