//! Programs such as `sudo`, which gain no rights under an ordinary user's filter.

use std::os::unix::fs::MetadataExt;

use bstr::ByteSlice;
use rustix::process::{getegid, geteuid};

use crate::os::process::{CStrings, Command};
use crate::os::{files, program};
use crate::shell::{Call, all_commands};
use crate::text::HashSet;
use crate::text::path::as_path;
use crate::tools::launchers::raises_rights;

const LONGEST_SCRIPT: usize = 64 << 10;

pub fn would_be_denied(program: &[u8]) -> bool {
    !geteuid().is_root()
        && as_path(program).metadata().is_ok_and(|it| {
            let sets_user = it.mode() & libc::S_ISUID != 0 && it.uid() != geteuid().as_raw();
            let sets_group = it.mode() & libc::S_ISGID != 0 && it.gid() != getegid().as_raw();
            it.is_file() && (sets_user || sets_group)
        })
}

/// Such a program that the command names, itself or in a script of the project that it names. A
/// filter cannot be taken off again, so this has to be known before the command starts.
pub fn named_by(command: &Command, environment: &CStrings) -> Option<Vec<u8>> {
    if geteuid().is_root() {
        return None;
    }
    let mut search = Search { path: environment.value(b"PATH="), seen: HashSet::default() };
    let script = command.arguments.last().filter(|_| command.ends_in_script);
    search.in_text(script.unwrap_or(&command.arguments.join(&b' ')))
}

struct Search<'a> {
    path: Option<&'a [u8]>,
    seen: HashSet<Vec<u8>>,
}

impl Search<'_> {
    /// Each line is read alone, since a here-document or a long quotation may be a script too.
    fn in_text(&mut self, text: &[u8]) -> Option<Vec<u8>> {
        // A message may well advise `sudo make install`.
        let mut calls = text.lines().flat_map(all_commands).filter(|it| !it.runs("echo printf"));
        calls.find_map(|call| self.in_command(&call))
    }

    fn in_command(&mut self, call: &Call) -> Option<Vec<u8>> {
        let is_shell = call.program().ends_with(b"sh");
        let script = call.arguments().iter().find(|it| !it.starts_with(b"-")).filter(|_| is_shell);
        // These count wherever a command names them, as in `xargs sudo rm`.
        let is_likely = |it: &&[u8]| raises_rights(it) || matches!(it, [b'/' | b'.', ..]);
        let words = call.leading.iter().chain(&call.words);
        let parts = words.flat_map(|it| it.split(|byte| b" \t\"'=;&|(){}`".contains(byte)));
        let mut names = call.words.first().copied().into_iter().chain(parts.filter(is_likely));
        names.find_map(|name| self.in_program(name)).or_else(|| self.in_script(script?))
    }

    fn in_program(&mut self, name: &[u8]) -> Option<Vec<u8>> {
        let path = self.seen.insert(name.to_vec()).then(|| program::find(name, self.path))?.ok()?;
        if would_be_denied(&path) {
            return Some(path);
        }
        (name.contains(&b'/') && program::is_script(&path)).then(|| self.in_script(&path))?
    }

    fn in_script(&mut self, path: &[u8]) -> Option<Vec<u8>> {
        // No name of a program has a NUL in it.
        let is_new = self.seen.insert([b"\0", path].concat());
        self.in_text(&is_new.then(|| files::read_if_regular(path, LONGEST_SCRIPT))??.bytes)
    }
}
