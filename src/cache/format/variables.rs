//! Which variables of the environment count.
//!
//! All do, except the *volatile* ones, which change with each login or CI run. A volatile variable counts only for a
//! recipe that names it.

use bstr::ByteSlice;

use crate::options::Topic;
use crate::os::{files, system};
use crate::text::{fits, fits_any};
use crate::tools::{ci, shells};

pub struct Volatile {
    /// What the user has added.
    pub added: Vec<u8>,
    all: Names,
    older: Names,
}

struct Names {
    /// By their first byte, since every word of a script is looked up.
    names: Vec<Vec<Vec<u8>>>,
    endings: Vec<Vec<u8>>,
}

fn patterns(list: &[u8]) -> impl Iterator<Item = &[u8]> {
    list.split(|it| b" ,".contains(it)).filter(|it| !it.is_empty())
}

impl Names {
    fn new(lists: &[&[u8]]) -> Self {
        let (mut names, mut endings) = (vec![Vec::new(); 256], Vec::new());
        for pattern in lists.iter().flat_map(|it| patterns(it)) {
            match pattern.strip_prefix(b"*") {
                Some(ending) => endings.push(ending.to_vec()),
                None => names[usize::from(pattern[0])].push(pattern.to_vec()),
            }
        }
        Self { names, endings }
    }

    fn beginning_like(&self, word: &[u8]) -> impl Iterator<Item = &Vec<u8>> {
        word.first().into_iter().flat_map(|&first| &self.names[usize::from(first)])
    }

    fn include(&self, name: &[u8]) -> bool {
        self.beginning_like(name).any(|pattern| fits(pattern, name))
            || self.endings.iter().any(|ending| name.ends_with(ending))
    }
}

impl Volatile {
    pub fn from_environment() -> Self {
        Self::with(system::environment_variable("RMAKE_CACHE_IGNORE").unwrap_or_default())
    }

    pub fn with(added: Vec<u8>) -> Self {
        let [first, further] = [ci::FIRST, ci::FURTHER].map(str::as_bytes);
        let (all, older) = (Names::new(&[first, further, &added]), Names::new(&[first, &added]));
        Self { added, all, older }
    }

    /// Whether some of the names begin with this word and an underscore, as with `GITHUB` or `GIT_`.
    pub fn has_family(&self, word: &[u8]) -> bool {
        let word = word.strip_suffix(b"_").unwrap_or(word);
        let mut names = self.all.beginning_like(word);
        names.any(|name| name.strip_prefix(word).is_some_and(|it| it.starts_with(b"_")))
    }

    /// Whether a variable of this name is left out, at least with some values.
    pub fn includes(&self, name: &[u8]) -> bool {
        self.all.include(name) || ci::may_name_port(name)
    }

    pub fn leaves_out(&self, name: &[u8], value: &[u8]) -> bool {
        self.all.include(name) || ci::is_service_port(name, value)
    }

    /// Whether the user has added a name that this pattern may stand for.
    pub fn may_leave_out_for_user(&self, pattern: &[u8]) -> bool {
        let overlaps = |own| fits(own, pattern) || fits(pattern, own);
        patterns(&self.added).any(|own| own.starts_with(b"*") || overlaps(own))
    }

    pub fn left_out_of_older_keys(&self, name: &[u8]) -> bool {
        self.older.include(name)
    }
}

/// The environment of a job, by name.
pub struct Environment(Vec<(Vec<u8>, Vec<u8>)>);

impl Environment {
    pub fn new<'a>(entries: impl Iterator<Item = &'a [u8]>) -> Self {
        let split = |entry: &[u8]| {
            let (name, value) = entry.split_once_str("=").unwrap_or((entry, b""));
            (name.to_vec(), value.to_vec())
        };
        let mut variables: Vec<_> = entries.map(split).collect();
        variables.sort_by(|a, b| a.0.cmp(&b.0));
        Self(variables)
    }

    pub fn iter(&self) -> impl Iterator<Item = (&[u8], &[u8])> {
        self.0.iter().map(|(name, value)| (&name[..], &value[..]))
    }

    /// Each as `NAME=value`.
    pub fn entries(&self) -> impl Iterator<Item = Vec<u8>> {
        self.iter().map(|(name, value)| [name, value].join(&b'='))
    }

    pub fn get(&self, name: &[u8]) -> Option<&[u8]> {
        self.iter().find(|it| it.0 == name).map(|it| it.1)
    }

    /// The value, less the addresses that make puts in it for one build.
    pub fn lasting_value(&self, name: &[u8]) -> Option<Vec<u8>> {
        let value = self.get(name)?;
        // CircleCI names another script in each run, which is there only if a step has written it.
        let is_missing = || !value.contains(&b'$') && files::identity(value).is_none();
        if name == shells::START_VARIABLE && value.starts_with(b"/") && is_missing() {
            return None;
        }
        let is_address = |word: &[u8]| {
            [
                "--jobserver-auth=",
                "--sync-mutex=",
                "--cache-build=",
                "--placed=",
                "--tracked-build=",
            ]
            .iter()
            .any(|option| word.starts_with(option.as_bytes()))
        };
        Some(match name {
            b"MAKEFLAGS" | b"MFLAGS" | b"RMAKEFLAGS" => {
                bstr::join(" ", value.split_str(" ").filter(|word| !is_address(word)))
            }
            _ => value.to_vec(),
        })
    }

    /// All that steers a make which gets this environment, apart from where its cache is.
    pub fn make_options(&self) -> Vec<u8> {
        const OF_CACHE: &str = "--cache --cache=* --cache-url=* --cache-size=* --cache-read-only \
            --cache-explain --cache-stats=* --fixed-path* --project=* --remote*";
        let values = ["MAKEFLAGS", "GNUMAKEFLAGS", "MAKELEVEL", "RMAKEFLAGS"].map(|name| {
            let value = self.lasting_value(name.as_bytes()).unwrap_or_default();
            let words = value.split_str(" ").filter(|it| !it.is_empty() && !fits_any(OF_CACHE, it));
            // The files that makes share have another name in each build.
            bstr::join(" ", words.filter(|it| !Topic::is_in_option(it)))
        });
        values.join(&b'\0')
    }

    /// Each name that begins with `start`, and its value. Variables that make or the shell sets are left out, since a
    /// mere prefix never means them.
    pub fn values_from(&self, start: &[u8]) -> Vec<u8> {
        let is_meant = |name: &&[u8]| {
            name.starts_with(start) && !shells::always_sets(name) && !name.contains_str("MAKE")
        };
        let pairs = self.iter().filter(|it| is_meant(&it.0));
        bstr::join("\0", pairs.flat_map(|(name, value)| [name, value]))
    }
}
