//! Whether a pattern rule would make a file. Unlike the engine's search, this enters no names and
//! expands nothing, so asking cannot change a build.

use crate::db::{Database, PatternPrerequisites, PatternRule, TargetFlags};
use crate::os::files;
use crate::text::Pattern;
use crate::text::path::split_directory;

/// As in `x` from `x.o` from `x.c`.
const LONGEST_CHAIN: usize = 2;

/// A rule such as `%: force`, which takes any name at all, does not count.
pub fn is_made_by_pattern(name: &[u8], db: &Database) -> bool {
    is_made(name, db, LONGEST_CHAIN)
}

fn is_made(name: &[u8], db: &Database, chain: usize) -> bool {
    let mut rules = db.rules.iter().map(|(_, rule)| rule).filter(|rule| rule.recipe.is_some());
    chain > 0 && rules.any(|rule| rule.targets.iter().any(|it| applies(rule, it, name, db, chain)))
}

fn applies(rule: &PatternRule, target: &Pattern, name: &[u8], db: &Database, chain: usize) -> bool {
    let (directory, rest) =
        if target.text().contains(&b'/') { (&b""[..], name) } else { split_directory(name) };
    let Some(stem) = target.stem(rest).filter(|stem| !stem.is_empty()) else { return false };
    let listed = match &rule.prerequisites {
        PatternPrerequisites::Listed(listed) => &listed[..],
        PatternPrerequisites::Deferred(_) => &[],
    };
    let mut sources = listed.iter().map(|it| &it.0).filter(|it| it.has_stem()).peekable();
    if rule.matches_anything() && (sources.peek().is_none() || chain < LONGEST_CHAIN) {
        return false;
    }
    sources.all(|pattern| {
        let mut source = directory.to_vec();
        pattern.fill(stem, &mut source);
        db.targets.find(&source).is_some_and(|id| db.targets[id].is(TargetFlags::HAS_RULE))
            || files::has_entry(&source).unwrap_or(false)
            || !rule.is_terminal && is_made(&source, db, chain - 1)
    })
}
