//! Which variables of the environment count.
//!
//! All do, except the volatile ones, which change with each login or CI run. One of those counts
//! for a recipe that names it.

use bstr::ByteSlice;

use crate::os::system;
use crate::tools::shells;

/// A `*` at one end stands for any text. `docs/cache-rules.md` has the same list.
const VOLATILE: &str = "\
    MAKEFLAGS MFLAGS MAKELEVEL MAKEOVERRIDES MAKE_RESTARTS MAKE_TERMOUT MAKE_TERMERR MAKE_TMPDIR \
    CARGO_MAKEFLAGS GNUMAKEFLAGS RMAKEFLAGS RMAKE_* \
    _ PWD OLDPWD SHLVL HOSTNAME TMPDIR TERM TERM_* COLORTERM DISPLAY WAYLAND_DISPLAY WINDOWID \
    XAUTHORITY SSH_* GPG_TTY TMUX TMUX_PANE STY XDG_SESSION_* XDG_VTNR DBUS_SESSION_BUS_ADDRESS \
    SESSION_MANAGER GNOME_TERMINAL_* KONSOLE_* KITTY_* ALACRITTY_* WT_SESSION WSL_INTEROP VSCODE_* \
    INVOCATION_ID JOURNAL_STREAM SYSTEMD_EXEC_PID MEMORY_PRESSURE_* \
    *_TOKEN *_PASSWORD *_SECRET AWS_ACCESS_KEY_ID AWS_SECRET_ACCESS_KEY \
    GITHUB_* RUNNER_* ACTIONS_* ImageVersion \
    CI_* GITLAB_* \
    JENKINS_* HUDSON_* BUILD_ID BUILD_NUMBER BUILD_TAG BUILD_URL BUILD_DISPLAY_NAME BUILD_CAUSE \
    BUILD_TIMESTAMP BUILD_USER BUILD_USER_* JOB_NAME JOB_BASE_NAME JOB_URL JOB_DISPLAY_URL \
    RUN_DISPLAY_URL RUN_ARTIFACTS_DISPLAY_URL RUN_CHANGES_DISPLAY_URL RUN_TESTS_DISPLAY_URL \
    EXECUTOR_NUMBER NODE_NAME NODE_LABELS STAGE_NAME WORKSPACE WORKSPACE_TMP BRANCH_NAME \
    BRANCH_IS_PRIMARY TAG_NAME CHANGE_* GIT_COMMIT GIT_PREVIOUS_COMMIT \
    GIT_PREVIOUS_SUCCESSFUL_COMMIT GIT_BRANCH GIT_LOCAL_BRANCH GIT_URL";

pub struct Volatile {
    /// What the user has added.
    pub added: Vec<u8>,
    /// By their first byte, since every word of a script is looked up.
    names: Vec<Vec<Vec<u8>>>,
    endings: Vec<Vec<u8>>,
}

impl Volatile {
    pub fn from_environment() -> Self {
        Self::with(system::environment_variable("RMAKE_CACHE_IGNORE").unwrap_or_default())
    }

    pub fn with(added: Vec<u8>) -> Self {
        let (mut names, mut endings) = (vec![Vec::new(); 256], Vec::new());
        for pattern in
            VOLATILE.as_bytes().split_str(" ").chain(added.split(|it| b" ,".contains(it)))
        {
            match pattern {
                [] => {}
                [b'*', ending @ ..] => endings.push(ending.to_vec()),
                [first, ..] => names[usize::from(*first)].push(pattern.to_vec()),
            }
        }
        Self { added, names, endings }
    }

    /// Whether some of the names begin with this word and an underscore, as with `GITHUB` or `GIT_`.
    pub fn has_family(&self, word: &[u8]) -> bool {
        let word = word.strip_suffix(b"_").unwrap_or(word);
        let begins =
            |name: &Vec<u8>| name.strip_prefix(word).is_some_and(|it| it.starts_with(b"_"));
        word.first().is_some_and(|&first| self.names[usize::from(first)].iter().any(begins))
    }

    pub fn includes(&self, name: &[u8]) -> bool {
        let fits = |pattern: &Vec<u8>| match pattern.strip_suffix(b"*") {
            Some(start) => name.starts_with(start),
            None => name == pattern,
        };
        name.first().is_some_and(|&first| self.names[usize::from(first)].iter().any(fits))
            || self.endings.iter().any(|ending| name.ends_with(ending))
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

    pub fn get(&self, name: &[u8]) -> Option<&[u8]> {
        self.iter().find(|it| it.0 == name).map(|it| it.1)
    }

    /// The value, less the addresses that make puts in it for one build.
    pub fn lasting_value(&self, name: &[u8]) -> Option<Vec<u8>> {
        let value = self.get(name)?;
        let is_address = |word: &[u8]| {
            ["--jobserver-auth=", "--sync-mutex=", "--cache-build=", "--tracked-build="]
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

    /// Each name that begins in this way, and its value. Those that make and the shell set
    /// are never meant by a mere beginning.
    pub fn values_from(&self, start: &[u8]) -> Vec<u8> {
        let is_meant = |name: &&[u8]| {
            name.starts_with(start) && !shells::always_sets(name) && !name.contains_str("MAKE")
        };
        let pairs = self.iter().filter(|it| is_meant(&it.0));
        bstr::join("\0", pairs.flat_map(|(name, value)| [name, value]))
    }
}
