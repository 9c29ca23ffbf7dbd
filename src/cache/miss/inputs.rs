//! From a trace to the inputs of an entry.

use bstr::ByteSlice;

use super::private::Private;
use super::refusal::Refusal;
use super::run::{WatchedRun, is_changed};
use super::sightings::{REVEALING, TAKING_CONTENTS};
use crate::cache::disk::{Listing, Project};
use crate::cache::format::{Digest, Ends, Input, InputState, Mode};
use crate::os::observe::machine::is_virtual;
use crate::os::observe::{Details, Touched, Uses};
use crate::os::status::{Kind, Status};
use crate::shell;
use crate::text::path::split_directory;
use crate::text::{HashMap, HashSet, is_among};
use crate::tools::shells::{self, Script};
use crate::tools::{ProgramKind, compilers, generators};

/// Each path of the trace that counts, and what it has to hold for a hit.
pub type InputStates<'a> = Vec<(&'a Touched, InputState)>;

pub fn states<'a>(run: &WatchedRun<'a>, private: &Private) -> Result<InputStates<'a>, Refusal> {
    let mut changed_in = HashMap::<_, Vec<_>>::default();
    for file in run.trace.files.iter().filter(|it| it.uses.intersects(Uses::CHANGING)) {
        changed_in.entry(parent(&file.path)).or_default().push(file);
    }
    // A file that was given a second hard link may have been read through that link.
    let reads_own_files =
        run.trace.files.iter().any(|it| {
            it.uses.intersects(Uses::CHANGING) && it.uses.intersects(Uses::NEEDING_CONTENTS)
        });
    let finder = Finder { run, changed_in, reads_own_files };
    let is_input = |it: &&Touched| {
        !is_virtual(&it.path) && !changes_with_each_run(run, it) && !private.includes(it)
    };
    let files = run.trace.files.iter().filter(is_input);
    files.map(|file| Ok((file, finder.state(file)?))).collect()
}

/// What is most likely to differ comes first, and is then the reason that a miss gives.
pub fn list(
    run: &WatchedRun,
    states: &InputStates,
    counts: impl Fn(&Touched) -> bool,
) -> Vec<Input> {
    let known: HashSet<_> = states.iter().map(|it| &*it.0.path).collect();
    let written = states.iter().filter(|it| it.0.uses.intersects(Uses::CHANGING));
    let mut folders: Vec<_> = written.map(|it| parent(&it.0.path)).collect();
    folders.sort_unstable();
    folders.dedup();
    // Whether a write succeeds depends on its folder, which the recipe need not have asked about.
    let folders = folders.into_iter().filter(|it| !known.contains(it) && run.project().holds(it));
    let mut inputs: Vec<_> = folders
        .map(|path| {
            let state = Status::of(path)
                .map_or(InputState::Absent, |it| InputState::Folder { mode: Mode(it.mode) });
            Input { path: run.project().name(path), state }
        })
        .collect();
    let counted = states.iter().filter(|it| counts(it.0));
    inputs
        .extend(counted.map(|(file, state)| Input { path: run.name(file), state: state.clone() }));
    // This second input says that the file was not opened, so that a farm need not be sent it.
    for (file, state) in states.iter().filter(|it| counts(it.0) && run.project().holds(&it.0.path))
    {
        if let InputState::Contents { mode, size, .. } = *state
            && !is_opened(file)
        {
            inputs.push(Input { path: run.name(file), state: InputState::File { mode, size } });
        }
    }
    inputs.sort_by_key(|it| {
        (it.path.starts_with(b"/"), !matches!(it.state, InputState::Contents { .. }))
    });
    inputs
}

/// Whether what a file held before the run could reach a program or an output.
pub fn is_opened(file: &Touched) -> bool {
    let uses = if is_changed(file) { file.early } else { file.uses };
    uses.intersects(TAKING_CONTENTS | Uses::LINKED | Uses::TIME_SET)
}

fn parent(path: &[u8]) -> &[u8] {
    &path[..path.rfind_byte(b'/').unwrap_or(0).max(1)]
}

/// Whether a path is only part of the surroundings, and may have another name in each run.
fn changes_with_each_run(run: &WatchedRun, file: &Touched) -> bool {
    let (path, variable) = (&*file.path, |name: &[u8]| run.job.environment.get(name));
    let is_folder =
        file.uses == Uses::LOOKED && file.before.is_some_and(|it| it.kind == Kind::Folder);
    let leads_to_scratch = || {
        [&b"TMPDIR"[..], b"TEMP", b"TMP"]
            .into_iter()
            .filter_map(variable)
            .any(|it| Project(path).holds(it))
    };
    // A shell checks these as it starts.
    let is_earlier_directory = || {
        [variable(b"PWD"), variable(b"OLDPWD")].contains(&Some(path))
            && !run.project().holds(path)
            && !run.is_used_by(file, |it| !shells::is_shell_file(it.name()))
    };
    let is_jobserver = || {
        file.before.is_some_and(|it| it.kind == Kind::Other)
            && variable(b"MAKEFLAGS").is_some_and(|it| {
                let name = split_directory(path).1;
                it.split_str(" ")
                    .any(|it| it.starts_with(b"--jobserver-auth=") && it.ends_with(name))
            })
    };
    let is_temporary = || {
        file.before.or(file.after).is_none()
            && file.uses.contains(Uses::REMOVED)
            && variable(b"TMPDIR")
                .is_some_and(|it| it.strip_suffix(b"/").unwrap_or(it) == parent(path))
            && !run.is_used_by(file, |it| !compilers::is_of_toolchain(it.name()))
    };
    is_temporary()
        || (is_folder && (leads_to_scratch() || is_earlier_directory()))
        || is_jobserver()
}

struct Finder<'a> {
    run: &'a WatchedRun<'a>,
    /// For each folder, the paths in it that the recipe tried to change.
    changed_in: HashMap<&'a [u8], Vec<&'a Touched>>,
    reads_own_files: bool,
}

impl Finder<'_> {
    fn state(&self, file: &Touched) -> Result<InputState, Refusal> {
        let unstable = || Refusal::Unstable(self.run.name(file));
        if !self.is_settled(file) {
            return Err(unstable());
        }
        // Setting the owner that a file has already leaves no trace, and yet may matter next time.
        let is_kept = file.before.zip(file.after).is_some_and(|(old, new)| old.inode == new.inode);
        if (is_kept && file.uses.contains(Uses::OWNER_SET))
            || file.uses.contains(Uses::ATTRIBUTE_SET)
        {
            return Err(Refusal::Privileged(self.run.name(file)));
        }
        if let Some(state) = self.loose_state(file) {
            return Ok(state);
        }
        let Some(before) = file.before else { return Ok(InputState::Absent) };
        let (mode, size) = (Mode(before.mode), before.size);
        Ok(match before.kind {
            Kind::File if self.needs_contents(file) => InputState::Contents {
                mode,
                size,
                digest: self.digest(file, &before).ok_or_else(unstable)?,
            },
            Kind::File => InputState::File { mode, size },
            Kind::Folder if file.uses.contains(Uses::LISTED) => {
                let ends = self.patterns(file);
                let digest = self.listing(file, ends.as_deref()).ok_or_else(unstable)?.digest();
                match ends {
                    Some(ends) => InputState::Matches { mode, ends, digest },
                    None => InputState::Listing { mode, digest },
                }
            }
            Kind::Folder => InputState::Folder { mode },
            Kind::Link => {
                InputState::Link { target: file.link.as_deref().ok_or_else(unstable)?.into() }
            }
            Kind::Other if (Uses::LOOKED | Uses::LINK_READ | Uses::PASSED).contains(file.uses) => {
                InputState::Special
            }
            Kind::Other => return Err(Refusal::Special(self.run.name(file))),
        })
    }

    /// Whether nobody else has changed the path since the recipe used it.
    fn is_settled(&self, file: &Touched) -> bool {
        match (&file.after, &Status::of(&file.path)) {
            (None, None) => true,
            (Some(last), Some(now)) if last.kind == Kind::Folder => {
                (last.kind, last.mode) == (now.kind, now.mode)
            }
            (Some(last), Some(now)) if file.uses.intersects(Uses::CHANGING) => {
                // Within one tick, a write cannot be told from an attempt that failed.
                let is_unclear = file.before == file.after
                    && file.uses.intersects(Uses::REPLACING | Uses::UPDATED | Uses::TOUCHED)
                    && !last.is_settled(self.run.began);
                last.is_unwritten(now) && !is_unclear
            }
            // A file may have been changed, and then put back with its old time.
            (Some(last), Some(now)) if file.uses.intersects(TAKING_CONTENTS) && now.links == 1 => {
                last == now
            }
            (Some(last), Some(now)) => last.is_unwritten(now),
            _ => false,
        }
    }

    fn needs_contents(&self, file: &Touched) -> bool {
        match is_changed(file) {
            true => file.early.intersects(REVEALING | Uses::LINKED),
            // If a change failed, later uses met the old file too.
            false => {
                file.uses.intersects(REVEALING)
                    || (file.uses.contains(Uses::LINKED) && self.reads_own_files)
            }
        }
    }

    fn digest(&self, file: &Touched, before: &Status) -> Option<Digest> {
        let seen = self.run.seen.contents.get(&file.path);
        let seen = seen.filter(|it| before.is_unwritten(&it.status));
        if is_changed(file) {
            return seen.map(|it| it.digest);
        }
        match seen {
            Some(seen) if !seen.was_fresh && before.links == 1 => Some(seen.digest),
            _ => {
                let now = self.run.hashes.digest(&file.path, &Status::of(&file.path)?);
                now.filter(|now| seen.is_none_or(|seen| seen.digest == *now))
            }
        }
    }

    /// The wildcard patterns for which shells have listed a folder. `None` if anything else has listed it.
    fn patterns(&self, folder: &Touched) -> Option<Vec<Ends>> {
        let mut all = Vec::new();
        for &(user, _) in folder.users.iter().filter(|it| it.1.contains(Uses::LISTED)) {
            let shell = self.run.program(user).filter(|it| is_among("sh bash dash", it.name()))?;
            let Script::Text(text, []) = shells::script(&shell.arguments)? else { return None };
            all.extend(shell::pattern_ends(text).filter(|_| shell.arguments.len() == 3)?);
        }
        let has_options =
            shells::PATTERN_VARIABLES.iter().any(|it| self.run.job.environment.get(it).is_some());
        (!all.is_empty() && !has_options && folder.is_as_before()).then_some(all)
    }

    /// The listing of a folder as it was before the recipe began.
    fn listing(&self, folder: &Touched, ends: Option<&[Ends]>) -> Option<Listing> {
        let undo_changes = |mut listing: Listing| {
            for file in self.changed_in.get(&*folder.path).into_iter().flatten() {
                listing.set(split_directory(&file.path).1, file.before.map(|it| it.kind));
            }
            match ends {
                Some(ends) => listing.narrowed(ends),
                None => listing,
            }
        };
        let seen = undo_changes(self.run.seen.listings.get(&folder.path)?.clone());
        let is_gone = folder.after.is_none_or(|it| it.kind != Kind::Folder);
        (is_gone || seen == undo_changes(Listing::of(&folder.path)?)).then_some(seen)
    }

    /// A *loose* state, which also matches other things than what was there, where the difference cannot matter. It
    /// lets a run in a clean tree stand for one that finds old outputs, and the other way round.
    fn loose_state(&self, file: &Touched) -> Option<InputState> {
        let run = self.run;
        let &(first, first_uses) = file.users.first()?;
        if !run.project().holds(&file.path)
            || *file.path == *run.setting.project
            || run.job.is_shell()
        {
            return None;
        }
        let kinds = [file.before, file.after].map(|it| it.map(|status| status.kind));
        let is_for_libtool =
            || run.is_used_by(file, |it| generators::makes_if_missing(&it.arguments, &file.path));
        match (run.program_kind(first), kinds) {
            (_, [None | Some(Kind::Folder), Some(Kind::Folder)]) if is_for_libtool() => {
                let plain = Uses::MADE_FOLDER | Uses::LOOKED | Uses::PASSED | Uses::LINK_READ;
                plain.contains(file.uses).then_some(InputState::FolderOrAbsent)
            }
            (ProgramKind::MakeParents, [None | Some(Kind::Folder), Some(Kind::Folder)]) => {
                let plain =
                    Uses::MADE_FOLDER | Uses::LOOKED | Uses::PASSED | Uses::READ | Uses::LINK_READ;
                let is_plain = first_uses.contains(Uses::MADE_FOLDER)
                    && plain.contains(file.uses)
                    && !file.details.contains(Details::OWN_MODE);
                is_plain.then_some(InputState::FolderOrAbsent)
            }
            (ProgramKind::ForcedRemove, [None | Some(Kind::File), _]) => {
                let is_removed = first_uses.contains(Uses::REMOVED)
                    || (file.before.is_none() && run.program(first)?.is_given(&file.path));
                is_removed.then_some(InputState::FileOrAbsent)
            }
            (_, [None | Some(Kind::File), _]) => self.state_before_overwriting(file),
            _ => None,
        }
    }

    fn state_before_overwriting(&self, file: &Touched) -> Option<InputState> {
        let run = self.run;
        let looking = Uses::LOOKED | Uses::LINK_READ;
        let replacing = Uses::WRITTEN | Uses::REMOVED | Uses::MOVED_HERE;
        let is_indifferent = |&(user, uses): &(_, Uses)| match run.program_kind(user) {
            ProgramKind::Compiler | ProgramKind::Linker => (looking | replacing).contains(uses),
            ProgramKind::Copy | ProgramKind::Replace => {
                uses.intersects(replacing) && (looking | replacing).contains(uses)
            }
            _ => uses == Uses::WRITTEN || uses == Uses::MOVED_HERE,
        };
        let &(writer, uses) = file.users.iter().find(|it| it.1.intersects(replacing))?;
        let has_failed = file.before.is_some() && !is_changed(file);
        if has_failed || !file.users.iter().all(is_indifferent) {
            return None;
        }
        let kind = run.program_kind(writer);
        if kind == ProgramKind::Linker && file.before.is_some_and(|it| it.size == 0) {
            return None;
        }
        if uses.contains(Uses::MOVED_HERE)
            || matches!(kind, ProgramKind::Linker | ProgramKind::Replace)
        {
            let is_folder = file.after.is_some_and(|it| it.kind == Kind::Folder);
            return (!is_folder).then_some(InputState::FileOrAbsent);
        }
        // A file that is overwritten keeps its mode, and a new file gets the mode that its creator asks for.
        let usual = 0o666 & !run.setting.umask;
        let has_usual_mode = kind != ProgramKind::Copy && !file.details.contains(Details::OWN_MODE);
        match (file.before, file.after) {
            _ if !uses.contains(Uses::WRITTEN) => None,
            (Some(old), _) if old.mode == usual && has_usual_mode => {
                Some(InputState::OverwrittenOrAbsent { mode: Mode(usual) })
            }
            (Some(old), _) => Some(InputState::Overwritten { mode: Mode(old.mode) }),
            (None, None) if has_usual_mode => {
                Some(InputState::OverwrittenOrAbsent { mode: Mode(usual) })
            }
            (None, Some(new)) if new.kind == Kind::File && new.mode & 0o200 != 0 => {
                Some(InputState::OverwrittenOrAbsent { mode: Mode(new.mode) })
            }
            (None, _) => None,
        }
    }
}
