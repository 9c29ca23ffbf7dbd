//! Programs such as `sudo`, which gain no rights under an ordinary user's filter.

use std::os::unix::fs::MetadataExt;

use bstr::ByteSlice;
use rustix::process::{getegid, geteuid};

use crate::os::process::{CStrings, Command};
use crate::os::{files, program};
use crate::text::HashSet;
use crate::text::path::{as_path, split_directory};

/// These count wherever a command names them, as in `xargs sudo rm`. So do `./x` and `/x`.
const WELL_KNOWN: [&[u8]; 4] = [b"sudo", b"doas", b"su", b"pkexec"];

/// The words of a shell after which a command begins.
const OPENING: [&[u8]; 10] =
    [b"if", b"then", b"else", b"elif", b"do", b"while", b"until", b"!", b"exec", b"env"];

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
    fn in_text(&mut self, text: &[u8]) -> Option<Vec<u8>> {
        let lines = text.lines().filter(|line| !line.trim_ascii_start().starts_with(b"#"));
        let mut commands = lines.flat_map(|line| line.split(|byte| b";&|(){}`".contains(byte)));
        commands.find_map(|command| self.in_command(command))
    }

    fn in_command(&mut self, command: &[u8]) -> Option<Vec<u8>> {
        let is_opening = |word: &&[u8]| OPENING.contains(word) || word.contains(&b'=');
        let mut words = command.fields_with(|it| it.is_ascii_whitespace()).skip_while(is_opening);
        let first = words.next();
        let is_shell = first.is_some_and(|it| split_directory(it).1.ends_with(b"sh"));
        let script = words.find(|it| !it.starts_with(b"-")).filter(|_| is_shell);
        // A message may well advise `sudo make install`.
        if matches!(first, Some(b"echo" | b"printf")) {
            return None;
        }
        let parts = command.split(|byte| b" \t\"'=".contains(byte));
        let is_likely =
            |it: &&[u8]| WELL_KNOWN.contains(it) || it.starts_with(b"/") || it.starts_with(b".");
        (first.into_iter().chain(parts.filter(is_likely)).find_map(|name| self.in_program(name)))
            .or_else(|| self.in_script(script?))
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
