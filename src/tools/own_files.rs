//! The private files of Go, Cargo, npm, Java and Sphinx, and what these tools do besides building.
//!
//! Each tool gives the same result without its own cache, and reads or looks at its sources even
//! when it has that cache. `tests/cache/families.rs` has a build with each.

use bstr::ByteSlice;

use super::program::Program;
use crate::text::path::{join, split_directory};
use crate::text::{fits_any, is_among};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Tool {
    Go,
    Cargo,
    Npm,
    Java,
    Sphinx,
}

impl Tool {
    pub fn of(program: &Program) -> Option<Self> {
        let has = |words: &str| {
            program.arguments().take(3).any(|it| is_among(words, split_directory(it).1))
        };
        let file = split_directory(&program.path).1;
        Some(match program.name() {
            b"go" => Self::Go,
            b"cargo" => Self::Cargo,
            b"java" | b"javac" | b"jar" | b"javadoc" => Self::Java,
            b"sphinx-build" => Self::Sphinx,
            _ if file.starts_with(b"python") && has("sphinx sphinx-build sphinx.cmd.build") => {
                Self::Sphinx
            }
            _ if file == b"npm-cli.js" || (file.starts_with(b"node") && has("npm npm-cli.js")) => {
                Self::Npm
            }
            _ => return None,
        })
    }

    /// The files and folders that are neither inputs nor outputs. A `*` stands for any ending.
    pub fn private_places(self, variable: &dyn Fn(&str) -> Option<Vec<u8>>) -> Vec<Vec<u8>> {
        let below = |top: Option<Vec<u8>>, name: &str| Some(join(&top?, name.as_bytes()));
        let at_home =
            |own: &str, usual: &str| variable(own).or_else(|| below(variable("HOME"), usual));
        let places = match self {
            Self::Go => vec![
                variable("GOCACHE")
                    .or_else(|| below(at_home("XDG_CACHE_HOME", ".cache"), "go-build")),
                below(at_home("XDG_CONFIG_HOME", ".config"), "go/telemetry"),
                // Go's downloads, which it checks against `go.sum`. The sources are unpacked beside them.
                below(
                    variable("GOMODCACHE").or_else(|| below(at_home("GOPATH", "go"), "pkg/mod")),
                    "cache",
                ),
            ],
            Self::Cargo => {
                let names = [".package-cache*", ".global-cache*"];
                names.map(|name| below(at_home("CARGO_HOME", ".cargo"), name)).into()
            }
            Self::Npm => vec![
                variable("NPM_CONFIG_CACHE")
                    .or_else(|| at_home("npm_config_cache", ".npm"))
                    .and_then(|it| below(Some(it), "_*")),
                below(variable("TMPDIR").or(Some(b"/tmp".into())), "node-compile-cache"),
            ],
            Self::Java => vec![Some(b"/tmp/hsperfdata_*".into())],
            Self::Sphinx => Vec::new(),
        };
        places.into_iter().flatten().filter(|it| it.starts_with(b"/")).collect()
    }

    /// More private places, whose location follows from a file that the tool has used.
    pub fn private_places_beside(self, path: &[u8]) -> Vec<Vec<u8>> {
        let (folder, name) = split_directory(path);
        let names: &[&str] = match (self, name) {
            (Self::Cargo, b".cargo-lock") => &[".cargo-*", "incremental"],
            (Self::Cargo, b".rustc_info.json") => &[".rustc_info.json"],
            _ => &[],
        };
        names.iter().map(|it| [folder, it.as_bytes()].concat()).collect()
    }

    /// Whether the tool locks this file only so that another run of the tool does not change it meanwhile.
    pub fn locks_to_read(self, path: &[u8]) -> bool {
        let name = split_directory(path).1;
        match self {
            Self::Cargo => name == b"Cargo.lock",
            Self::Go => {
                fits_any("go.mod go.sum go.work*", name)
                    || name.ends_with(b".mod")
                    || name.ends_with(b".ziphash")
            }
            _ => false,
        }
    }

    /// Whether two runs that do the same may differ in this file. Sphinx notes when it has read each
    /// source, and an incremental build of Rust gives the members of a library random names.
    pub fn is_unsteady(self, path: &[u8]) -> bool {
        match self {
            Self::Sphinx => path.ends_with(b"/environment.pickle") || path.ends_with(b".doctree"),
            Self::Cargo => path.ends_with(b".rlib"),
            _ => false,
        }
    }

    /// Whether the tool gives a copy the time of the original, but never uses that time.
    pub fn copies_times_idly(self) -> bool {
        self == Self::Sphinx
    }
}

/// What such tools print, without what differs between runs that do the same: how long each step has
/// taken, and the order of those that ran side by side.
pub fn steady_lines(printed: &[u8]) -> Vec<Vec<u8>> {
    let is_duration = |word: &&[u8]| {
        let word = word.trim_with(|it| "().,".contains(it));
        let unit = word.trim_start_with(|it| it.is_ascii_digit() || it == '.');
        unit.len() < word.len() && is_among("ms s m", unit)
    };
    let steady = |line: &[u8]| {
        bstr::join(" ", line.split(|it| b" \x1b".contains(it)).filter(|it| !is_duration(it)))
    };
    let mut lines: Vec<_> = printed.lines().map(steady).collect();
    lines.sort_unstable();
    lines
}

/// Whether a program uses the network only to look for a newer version of itself.
pub fn only_looks_for_updates(program: &Program) -> bool {
    let mut words =
        program.arguments().filter(|it| !it.starts_with(b"-") && !it.contains_str("npm"));
    Tool::of(program) == Some(Tool::Npm)
        && words.next().is_some_and(|it| is_among("run run-script test", it))
}

/// Whether a program asks which other instances of itself are running, in order to clean up after
/// those that ended.
pub fn asks_for_its_kin(program: &Program) -> bool {
    Tool::of(program) == Some(Tool::Java)
}

/// Whether this is Git, run by Go to write the commit into a program.
pub fn stamps_revision(program: &Program) -> bool {
    program.name() == b"git" && split_directory(&program.starter).1 == b"go"
}

/// The commands of Git that print all that such a stamp takes from `.git`. Cargo takes less: it lists
/// the files of a package.
pub const REVISION_QUERIES: [&str; 4] = [
    "rev-parse HEAD --is-shallow-repository",
    "ls-files --stage -v",
    "for-each-ref refs/tags refs/replace",
    r"config --get-regexp ^(core|status)\.",
];
