//! Boiling the trace of a job down to the uses that can be a fault.

use bstr::ByteSlice;

use super::record::Use;
use crate::os::observe::{Remark, Touched, Trace, Uses};
use crate::os::status::{Kind, Status};
use crate::report::{unicode, unicode_message};
use crate::shell::all_commands;
use crate::text::path::{absolute, split_directory};
use crate::text::{HashMap, HashSet, is_among};
use crate::tools::{Make, compilers, generators, shells, utilities, version_control};

/// `commands` is the text of all that the job has run.
pub fn of<'a>(trace: &'a Trace, commands: &[u8]) -> Vec<(&'a [u8], Use)> {
    let is_listed = |file: &&Touched| file.uses.contains(Uses::LISTED);
    let listed = trace.files.iter().filter(is_listed).map(|it| &*it.path).collect();
    let may_run_mkdir = utilities::may_run_mkdir(commands);
    let evidence = Evidence { trace, listed, may_run_mkdir };
    let mut uses: Vec<_> = trace.files.iter().map(|it| (&*it.path, evidence.use_of(it))).collect();
    let mut indexes: HashMap<_, _> = uses.iter().map(|it| it.0).zip(0..).collect();
    for file in trace.files.iter().filter(|it| evidence.needs_parent(it)) {
        let folder = parent(&file.path);
        let index = *indexes.entry(folder).or_insert_with(|| {
            let is_missing = file.after.is_none() && Status::of(folder).is_none();
            uses.push((folder, if is_missing { Use::FOUND_NOTHING } else { Use::empty() }));
            uses.len() - 1
        });
        uses[index].1 |= Use::ENTERED;
    }
    if compilers::does_without_headers(commands) {
        uses.iter_mut().for_each(|it| it.1.set(Use::DISPENSABLE, it.1.contains(Use::READ)));
    }
    uses.retain(|it| !(it.1 - Use::FOUND_NOTHING - Use::LEFT_NOTHING).is_empty());
    uses
}

/// Why the job may have used files that its trace does not show, if it may.
pub fn gap(remark: &Remark, trace: &Trace) -> Option<String> {
    match remark {
        Remark::RanMake => {
            let has_stranger = trace.programs.iter().any(|it| it.make == Some(Make::Foreign));
            has_stranger.then(|| "ran a make that took no part, whose recipes count as one".into())
        }
        _ => remark.may_hide_files().then(|| unicode_message(remark)),
    }
}

/// The patterns of each `find FOLDER -name PATTERN -delete`. They are read from the text, since in a clean tree the
/// trace shows no removal.
pub fn hunts(commands: &[u8], directory: &[u8]) -> Vec<String> {
    let calls = if commands.contains_str("find ") { all_commands(commands) } else { Vec::new() };
    let removes = |words: &[&[u8]]| words.iter().any(|it| is_among("-delete rm", it));
    let has_exceptions =
        |words: &[&[u8]]| words.iter().any(|it| is_among("! -not -prune -path -maxdepth", it));
    let finds = calls.iter().filter(|it| it.runs("find") && !calls.iter().any(|it| it.runs("cd")));
    let mut patterns = Vec::new();
    for words in finds.map(|it| it.arguments()).filter(|it| removes(it) && !has_exceptions(it)) {
        for folder in words.iter().take_while(|it| !it.starts_with(b"-") && !it.contains(&b'(')) {
            let folder = glob::Pattern::escape(&unicode(&absolute(folder, directory)));
            let names = words.windows(2).filter(|it| it[0] == b"-name").map(|it| it[1]);
            patterns.extend(
                names.map(|it| {
                    format!("{folder}/**/{}", unicode(it).replace(['\'', '"', '\\'], ""))
                }),
            );
        }
    }
    patterns
}

fn parent(path: &[u8]) -> &[u8] {
    split_directory(path).0.strip_suffix(b"/").unwrap_or_default()
}

struct Evidence<'a> {
    trace: &'a Trace,
    listed: HashSet<&'a [u8]>,
    /// The job's commands name `mkdir` or a shell script.
    may_run_mkdir: bool,
}

impl Evidence<'_> {
    /// The early uses of a file, with the name of the program that each belongs to.
    fn users(&self, file: &Touched) -> impl Iterator<Item = (&[u8], Uses)> {
        file.users.iter().map(|&(program, uses)| {
            (program.map_or(&[][..], |it| split_directory(&self.trace.programs[it.0].path).1), uses)
        })
    }

    fn needs_parent(&self, file: &Touched) -> bool {
        let is_plain_mkdir = |(program, uses): (&[u8], Uses)| {
            program == b"mkdir" && uses.contains(Uses::MADE_FOLDER) && file.before.is_none()
        };
        file.uses.intersects(Uses::WRITTEN | Uses::UPDATED | Uses::MOVED_HERE)
            || self.users(file).any(is_plain_mkdir)
    }

    fn use_of(&self, file: &Touched) -> Use {
        let kind = file.after.or(file.before).map(|it| it.kind);
        let mut result = match kind {
            Some(Kind::Other) => return Use::empty(),
            Some(Kind::Folder) => self.use_of_folder(file),
            Some(_) => self.use_of_file(file),
            None if file.uses.contains(Uses::MADE_FOLDER) => Use::ENSURED,
            None if file.uses.contains(Uses::PASSED) => self.use_of_file(file) | Use::ENTERED,
            None => self.use_of_file(file),
        };
        let is_named_to_rm = self.users(file).any(|it| it.0 == b"rm");
        let is_removed = file.uses.contains(Uses::REMOVED) && file.before.is_some();
        let is_cleared = file.after.is_none() && !result.intersects(Use::WROTE | Use::MADE_FOLDER);
        result.set(Use::CLEARED, is_cleared && (is_named_to_rm || is_removed));
        result.set(Use::COME_ACROSS, result.contains(Use::READ) && self.is_come_across(file));
        result.set(Use::FOUND_NOTHING, file.before.is_none());
        result.set(Use::LEFT_NOTHING, file.after.is_none());
        result
    }

    /// Whether the job has listed the file's folder. A program does not need a file that it only finds in a listing.
    fn is_come_across(&self, file: &Touched) -> bool {
        file.before.is_some() && self.listed.contains(parent(&file.path))
    }

    fn use_of_file(&self, file: &Touched) -> Use {
        let counts = |program: &[u8]| {
            program != b"rm"
                && !version_control::is_program(program)
                && !generators::is_own_note(program, &file.path)
        };
        let early: Uses = self.users(file).filter(|it| counts(it.0)).map(|it| it.1).collect();
        // `ln -sf` works whether or not the file that it looks at is there.
        let asks = |(program, uses): (&[u8], Uses)| {
            counts(program) && program != b"ln" && uses.contains(Uses::LOOKED)
        };
        let is_asked = self.users(file).any(asks) && !self.is_come_across(file);
        // A lock file is opened for writing and stays empty. A database may be opened so too, and stay unchanged.
        let is_updated = file.uses.contains(Uses::UPDATED)
            && file.after != file.before
            && (file.uses.contains(Uses::TOUCHED) || file.after.is_none_or(|it| it.size > 0));
        let is_temporary = file.uses.contains(Uses::UPDATED | Uses::REMOVED);
        let mut result = Use::empty();
        result.set(Use::READ, early.intersects(Uses::NEEDING_CONTENTS - Uses::UPDATED));
        result.set(Use::ASKED, is_asked || early.contains(Uses::PASSED));
        let is_replaced = file.uses.intersects(Uses::WRITTEN | Uses::MOVED_HERE);
        result.set(Use::WROTE, is_replaced || is_updated || is_temporary);
        result.set(Use::REMOVED, file.uses.intersects(Uses::REMOVED | Uses::MOVED_AWAY));
        // Opening a lock reads nothing either.
        if file.uses.contains(Uses::UPDATED) && file.after.is_some_and(|it| it.size == 0) {
            result -= Use::READ | Use::ASKED;
        }
        result
    }

    fn use_of_folder(&self, file: &Touched) -> Use {
        let only_asks = |(program, uses): (&[u8], Uses)| {
            // A shell's `cd` looks at the folder too. That shows no readiness to create it, unless the recipe may run
            // `mkdir`.
            let is_only_entering = uses.contains(Uses::PASSED)
                && shells::is_shell_file(program)
                && !self.may_run_mkdir;
            uses.contains(Uses::LOOKED)
                && !is_only_entering
                && !utilities::makes_no_folders(program)
        };
        let is_made = file.uses.intersects(Uses::MADE_FOLDER | Uses::MOVED_HERE);
        let is_used = |(program, uses): (&[u8], Uses)| {
            uses.intersects(Uses::PASSED | Uses::LISTED) && !version_control::is_program(program)
        };
        let is_entered = self.users(file).any(is_used)
            && !self.is_come_across(file)
            && !file.uses.contains(Uses::REMOVED);
        let mut result = Use::empty();
        result.set(Use::MADE_FOLDER, is_made && file.before.is_none());
        result.set(Use::ENSURED, is_made || self.users(file).any(only_asks));
        result.set(Use::ENTERED, is_entered);
        result
    }
}
