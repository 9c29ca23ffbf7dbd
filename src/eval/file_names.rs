//! Lists of file names: quoted spaces, `~`, wildcards and archive members.

use std::borrow::Cow;

use super::evaluator::Evaluator;
use crate::db::Edge;
use crate::error::{Problem, Result};
use crate::fs::looks;
use crate::fs::{self, Disk, Wildcard};
use crate::os::system;
use crate::syntax::file_names::FileWords;
use crate::syntax::rule::is_plain;
use crate::text::path::{archive_member, member_name, strip_dot_slash};
use crate::text::{NameList, VarName, scan, words};

/// What a list of names is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum NameUse {
    Rule,
    /// `include` and `load` know no archives.
    Directive,
    /// The target pattern of a static pattern rule, in which wildcards are not expanded.
    TargetPattern,
    /// `$(wildcard)` leaves out the names that are not there, and keeps a `./`.
    Wildcard,
}

impl NameUse {
    fn spelling(self, word: &[u8]) -> &[u8] {
        if self == Self::Wildcard { word } else { strip_dot_slash(word) }
    }
}

/// The right side of a rule.
#[derive(Default)]
pub struct PrerequisiteNames {
    names: NameList,
    /// How many names come before the `|`, if there is one.
    ordinary: Option<usize>,
}

impl PrerequisiteNames {
    pub fn has_order_only_part(&self) -> bool {
        self.ordinary.is_some()
    }

    /// The names with their edges. A `.WAIT` becomes a flag on the next name, unless the `|` lies
    /// between them.
    pub fn iter(&self) -> impl Iterator<Item = (&[u8], Edge)> {
        let mut waits = Edge::empty();
        self.names.iter().enumerate().filter_map(move |(index, name)| {
            if self.ordinary == Some(index) {
                waits = Edge::empty();
            }
            if name == b".WAIT" {
                waits = Edge::WAITS;
                return None;
            }
            let mut edge = std::mem::take(&mut waits);
            edge.set(Edge::ORDER_ONLY, self.ordinary.is_some_and(|count| index >= count));
            Some((name, edge))
        })
    }
}

impl Evaluator {
    /// Adds the names in `text` to `names`.
    pub fn file_names(&mut self, text: &[u8], usage: NameUse, names: &mut NameList) -> Result {
        self.file_names_until(text, None, usage, names).map(drop)
    }

    pub fn prerequisite_names(&mut self, text: &[u8]) -> Result<PrerequisiteNames> {
        let (mut names, usage) = (NameList::default(), NameUse::Rule);
        let order_only = self.file_names_until(text, Some(b'|'), usage, &mut names)?;
        let ordinary = order_only.map(|_| names.len());
        self.file_names(order_only.unwrap_or_default(), usage, &mut names)?;
        Ok(PrerequisiteNames { names, ordinary })
    }

    /// Adds the names up to an unquoted `stop`, and returns what follows that.
    pub(super) fn file_names_until<'t>(
        &mut self,
        text: &'t [u8],
        stop: Option<u8>,
        usage: NameUse,
        names: &mut NameList,
    ) -> Result<Option<&'t [u8]>> {
        if matches!(usage, NameUse::Rule | NameUse::Directive) && is_plain(text) {
            words(text).for_each(|name| names.push(strip_dot_slash(name)));
            return Ok(None);
        }
        let mut words = FileWords::new(text, stop);
        while let Some(word) = words.next() {
            let word = usage.spelling(&word);
            let Some((archive, first)) =
                words.group_opened_by(word).filter(|_| usage != NameUse::Directive)
            else {
                self.add_name(word, usage, names)?;
                continue;
            };
            let mut add_member = |member: &[u8]| match member {
                [] => Ok(()),
                _ => self.add_name(&member_name(archive, member), usage, names),
            };
            add_member(first)?;
            for word in &mut words {
                match usage.spelling(&word) {
                    [last @ .., b')'] => {
                        add_member(last)?;
                        break;
                    }
                    member => add_member(member)?,
                }
            }
        }
        Ok(words.after_mark())
    }

    /// Adds one name, or all that it matches.
    pub fn add_name(&mut self, name: &[u8], usage: NameUse, names: &mut NameList) -> Result {
        if usage == NameUse::TargetPattern {
            names.push(name);
            return Ok(());
        }
        let name = self.expand_tilde(name)?;
        match archive_member(&name).filter(|_| usage != NameUse::Directive) {
            None => matching_files(&mut self.disk, &name, usage, names),
            Some((pattern, member)) => {
                check_member(&name)?;
                let mut archives = NameList::default();
                matching_files(&mut self.disk, pattern, usage, &mut archives);
                for archive in archives.iter() {
                    // For each member that `$(wildcard)` finds, GNU Make gives only the name of the
                    // archive.
                    let alias = Some(pattern).filter(|_| usage == NameUse::Wildcard);
                    matching_members(&mut self.disk, archive, member, alias, names)?;
                }
            }
        }
        Ok(())
    }

    /// Replaces a leading `~` or `~user` with that home directory, if it is known.
    pub fn expand_tilde<'n>(&mut self, name: &'n [u8]) -> Result<Cow<'n, [u8]>> {
        let Some(rest) = name.strip_prefix(b"~") else { return Ok(name.into()) };
        let (user, path) = rest.split_at(scan::find(rest, b'/').unwrap_or(rest.len()));
        let home_of = |user| {
            looks::give_up();
            system::home_directory(user)
        };
        let home = if user.is_empty() {
            let is_set = |home: &Vec<u8>| !home.is_empty();
            Some(self.value_of(VarName::HOME)?)
                .filter(is_set)
                .or_else(|| system::environment_variable("HOME").filter(is_set))
                .or_else(|| home_of(None))
        } else {
            home_of(Some(user))
        };
        Ok(home.map_or(name.into(), |home| [&home, path].concat().into()))
    }
}

/// Refuses `archive((symbol))`, a form that GNU Make does not support either.
pub fn check_member(name: &[u8]) -> Result {
    match archive_member(name) {
        Some((_, [b'(', .., b')'])) => Err(Problem::ArchiveSymbol(name.into()).into()),
        _ => Ok(()),
    }
}

/// Adds the files that `pattern` matches. If none does, adds the pattern itself, except for `$(wildcard)`.
pub fn matching_files(disk: &mut Disk, pattern: &[u8], usage: NameUse, names: &mut NameList) {
    let only_existing = usage == NameUse::Wildcard;
    let is_search = only_existing || scan::has(pattern, [b'*', b'?', b'[']);
    let found = if is_search { disk.glob(pattern) } else { Vec::new() };
    found.iter().for_each(|name| names.push(name));
    if found.is_empty() && !only_existing {
        names.push(pattern);
    }
}

fn matching_members(
    disk: &mut Disk,
    archive: &[u8],
    pattern: &[u8],
    alias: Option<&[u8]>,
    names: &mut NameList,
) -> Result {
    let mut found = Vec::new();
    if fs::has_magic(pattern) {
        let (members, wildcard) = (disk.archive_members(archive), Wildcard::new(pattern));
        let members = members.map_err(Problem::Archive)?;
        let matching =
            members.iter().filter(|it| !it.name.is_empty() && wildcard.matches(&it.name));
        found.extend(
            matching.map(|it| alias.map_or_else(|| member_name(archive, &it.name), Vec::from)),
        );
        found.sort_unstable();
    }
    if found.is_empty() {
        found.push(member_name(archive, pattern));
    }
    found.iter().for_each(|name| names.push(name));
    Ok(())
}
