//! The arguments and the environment of a make, as they would be if the project were at the fixed
//! path.

use std::io;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Command;

use crate::options::{Placement, Word, makeflags, with_words_changed};
use crate::os::{files, system};
use crate::text::path::{absolute, as_path, join, split_directory};
use crate::text::path_change::PathChange;

pub(super) struct Move<'a> {
    /// From the project's real path to the fixed one.
    pub change: PathChange,
    /// The same from the path by which the user's shell knows the project, if that has a link in it.
    alias: Option<PathChange>,
    origin: &'a [u8],
    /// Where `-C` leads.
    directory: &'a [u8],
}

impl<'a> Move<'a> {
    pub fn new(change: PathChange, origin: &'a [u8], directory: &'a [u8]) -> Self {
        let logical = system::environment_variable("PWD").unwrap_or_default();
        let names = as_path(&logical).ancestors().map(|it| it.as_os_str().as_bytes());
        let mut names = names.filter(|it| it.starts_with(b"/") && *it != change.from);
        let alias = names.find(|it| files::real_path(it).as_ref() == Some(&change.from));
        let alias = alias.map(|from| PathChange { from: from.into(), to: change.to.clone() });
        Self { change, alias, origin, directory }
    }

    /// Where the make is to start.
    pub fn start(&self) -> Vec<u8> {
        // A user may have been left in a directory to which they have no way.
        self.path(if files::is_directory(self.origin) { self.origin } else { self.directory })
    }

    /// `flags` is the expanded value of `RMAKEFLAGS`.
    pub fn command(&self, arguments: &[Vec<u8>], flags: &[u8]) -> io::Result<Command> {
        let mut make = Command::new(std::env::current_exe()?);
        if let [program, rest @ ..] = arguments {
            let has_path = program.contains(&b'/');
            let program = if has_path { self.file(program, self.origin) } else { program.clone() };
            make.arg0(as_path(&program)).args(self.arguments(rest).iter().map(|it| as_path(it)));
        }
        for (name, value) in std::env::vars_os() {
            let value = if name == "PWD" { self.start() } else { self.text(value.as_bytes()) };
            make.env(name, as_path(&value));
        }
        let mut flags = makeflags::join(&self.arguments(&makeflags::split(flags)));
        Placement::Moved(self.change.clone()).render(&mut flags);
        make.env("RMAKEFLAGS", as_path(flags.trim_ascii_start()));
        Ok(make)
    }

    fn arguments(&self, arguments: &[Vec<u8>]) -> Vec<Vec<u8>> {
        with_words_changed(arguments, |kind, word| match kind {
            Word::Directory => self.path(self.directory),
            Word::File => self.file(word, self.directory),
            Word::Text => self.text(word),
        })
    }

    fn text(&self, text: &[u8]) -> Vec<u8> {
        // The fixed path has another parent, so `$PWD/../tools` must not lead through it.
        let parent = split_directory(&self.change.from).0.strip_suffix(b"/").unwrap_or_default();
        let change = |text: Vec<u8>, change: &PathChange| {
            let up = PathChange { from: join(&change.from, b".."), to: parent.into() };
            change.apply(&if parent.is_empty() { text } else { up.apply(&text) })
        };
        [&self.change].into_iter().chain(&self.alias).fold(text.into(), change)
    }

    /// For an absolute path without links.
    fn path(&self, real: &[u8]) -> Vec<u8> {
        match self.holds(real) {
            true => [&self.change.to, &real[self.change.from.len()..]].concat(),
            false => real.into(),
        }
    }

    fn holds(&self, real: &[u8]) -> bool {
        as_path(real).starts_with(as_path(&self.change.from))
    }

    /// A name keeps its spelling, unless it leads into the project or out of it.
    fn file(&self, name: &[u8], base: &[u8]) -> Vec<u8> {
        if name == b"-" || name.starts_with(b"~") {
            return name.into();
        }
        let is_absolute = name.starts_with(b"/");
        let whole = if is_absolute { name.into() } else { join(base, name) };
        let is_inside = |way: &Path| self.holds(&absolute(way.as_os_str().as_bytes(), base));
        if !is_absolute && as_path(name).ancestors().all(is_inside) {
            return name.into();
        }
        // The last part may be a link that is meant as such, or may not exist yet.
        let (folder, last) = split_directory(&whole);
        let real = absolute(last, &files::real_path(folder).unwrap_or_else(|| folder.into()));
        if self.holds(&real) || (self.holds(base) && !is_absolute) {
            self.path(&real)
        } else {
            self.text(name)
        }
    }
}
