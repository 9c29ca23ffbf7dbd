//! The names that mean the same in most makefiles.

use crate::db::catalogue;
use crate::text::is_among;

/// What the built-in rules read, whether or not a makefile mentions it.
const FLAGS: &str = "CFLAGS CPPFLAGS CXXFLAGS LDFLAGS LDLIBS LOADLIBES ASFLAGS ARFLAGS FFLAGS \
    LFLAGS YFLAGS OBJCFLAGS PFLAGS RFLAGS LINTFLAGS TARGET_ARCH TARGET_MACH";

/// What users, packagers and the environment commonly set, and what make itself reads or sets.
const HOOKS: &str = "DESTDIR PREFIX LIBS DEFS CROSS CROSS_COMPILE SYSROOT ARCH OS DEBUG VERBOSE \
    ARGS OPTS FLAGS EXTRA EXE EXEEXT RANLIB STRIP NM INSTALL PKG_CONFIG FCFLAGS GOFLAGS GOOS GOARCH \
    GOPATH GOBIN GOROOT RUSTFLAGS HOME PATH PWD USER TMPDIR TERM LANG CI SUDO \
    MAKE MAKEFLAGS MFLAGS MAKEFILES MAKECMDGOALS MAKELEVEL MAKEOVERRIDES MAKE_RESTARTS \
    MAKE_TERMOUT MAKE_TERMERR VPATH GPATH SHELL SUFFIXES";

/// What marks a variable as an addition that is left to the user, as in `MYCFLAGS`.
const HOOK_PREFIXES: [&str; 7] = ["X", "E", "MY", "EXTRA_", "USER_", "MORE", "AM_"];

/// Targets that hardly ever are files.
const COMMANDS: &str = "all clean distclean realclean mostlyclean fclean mrproper clobber install \
    uninstall reinstall installcheck check help default run lint fmt format deploy publish rebuild";

/// Targets that are commands unless their recipe suggests a file or a directory.
const LIKELY_COMMANDS: &str = "test tests build dist doc docs release debug bench benchmark coverage \
    depend deps setup init update upload push start stop restart serve up down flash package \
    compile verify valgrind re dev watch generate migrate tidy vet purge cleanup examples";

/// The best known of the variables that a makefile sets without using them.
pub fn read_by_built_in_rules<'a>() -> impl Iterator<Item = &'a [u8]> {
    "CFLAGS CPPFLAGS CXXFLAGS LDFLAGS LDLIBS".split(' ').map(str::as_bytes)
}

/// Whether it is normal for a variable to be used and not set, or set and not used.
pub fn is_hook(name: &[u8]) -> bool {
    let is_addition = |prefix: &&str| {
        name.strip_prefix(prefix.as_bytes()).is_some_and(|it| is_among(FLAGS, it) || it == b"LIBS")
    };
    is_among(FLAGS, name)
        || is_among(HOOKS, name)
        || name.starts_with(b".")
        || HOOK_PREFIXES.iter().any(is_addition)
        || catalogue::VARIABLES.iter().any(|it| it.0.as_bytes() == name)
}

/// How much a target's name says that it is a command.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Naming {
    Command,
    LikelyCommand,
    Other,
}

impl Naming {
    pub fn of(name: &[u8]) -> Self {
        let is_known = |part: &[u8]| is_among(COMMANDS, part) || is_among(LIKELY_COMMANDS, part);
        match () {
            _ if is_among(COMMANDS, name) => Self::Command,
            _ if name.split(|byte| b"-_".contains(byte)).any(is_known) => Self::LikelyCommand,
            _ if name.ends_with(b"clean") || name.starts_with(b"clean") => Self::LikelyCommand,
            _ => Self::Other,
        }
    }
}
