//! From a trace to the outputs of an entry.

use std::os::unix::fs::MetadataExt;

use bstr::BString;

use super::inputs::InputStates;
use super::order::Originals;
use super::packer::Packer;
use super::private::Private;
use super::refusal::Refusal;
use super::run::{WatchedRun, is_changed};
use crate::cache::format::{Effect, InputState, Mode, Output, Writing, entry};
use crate::os::files;
use crate::os::observe::{Touched, Uses};
use crate::os::status::{Kind, Status};
use crate::os::tick::tick_of;
use crate::text::path::as_path;
use crate::text::{HashMap, HashSet};
use crate::tools::generators;
use crate::tools::own_files::Tool;

pub fn list(
    run: &WatchedRun,
    states: &InputStates,
    private: &Private,
    packer: &mut Packer,
) -> Result<Vec<Output>, Refusal> {
    let mut left: Vec<_> = states.iter().filter(|(file, state)| is_output(file, state)).collect();
    for (file, _) in &left {
        match run.project().inner_name(&file.path) {
            None => return Err(Refusal::Outside(run.name(file))),
            Some(name) if !entry::is_writable(name) => return Err(Refusal::Barred(name.into())),
            Some(name)
                if run.job.is_vouched()
                    && file
                        .after
                        .is_some_and(|it| generators::holds_times_of_outputs(name, it.size)) =>
            {
                return Err(Refusal::HoldsTimes(name.into()));
            }
            Some(_) => {}
        }
    }
    // Folders come first, and the rest by age, so that restoring keeps the order of their times.
    left.sort_by_key(|(file, _)| {
        (file.after.filter(|it| it.kind != Kind::Folder).map(|it| it.mtime), &file.path)
    });
    let mut finder = Finder {
        run,
        packer,
        originals: HashMap::default(),
        unnamed: HashMap::default(),
        old_times: OldTimes::of(run),
        sources: Originals::of(run),
    };
    for (file, _) in
        states.iter().filter(|it| it.0.uses.contains(Uses::LINKED) && !is_changed(it.0))
    {
        let name = run.project().inner_name(&file.path).filter(|it| entry::is_writable(it));
        finder.originals.extend(file.before.zip(name).map(|(it, name)| (it.inode, name.into())));
    }
    let mut outputs = Vec::new();
    for (file, state) in left {
        let effects = finder.effects(file, state)?;
        outputs.extend(effects.into_iter().map(|effect| Output { path: run.name(file), effect }));
    }
    // A tool may keep another name of an output in its own cache.
    for file in run.trace.files.iter().filter(|it| it.after.is_some() && private.includes(it)) {
        Status::of(&file.path).inspect(|it| _ = finder.unnamed.remove(&it.inode));
    }
    match finder.unnamed.into_values().find(|it| it.1 > 0) {
        Some((name, _)) => Err(Refusal::HardLinked(name)),
        None => Ok(outputs),
    }
}

/// A loose state, one that matches both a file and its absence, needs an output even if this run changed nothing.
fn is_output(file: &Touched, state: &InputState) -> bool {
    is_changed(file)
        || matches!(
            state,
            InputState::OverwrittenOrAbsent { .. }
                | InputState::FileOrAbsent
                | InputState::FolderOrAbsent
        )
}

const RENAMING: Uses = Uses::REMOVED.union(Uses::MOVED_AWAY).union(Uses::MOVED_HERE);

/// Whether the change shows under each name of the file.
fn is_changed_in_place(file: &Touched) -> bool {
    file.early.intersects(Uses::CHANGING - RENAMING)
}

struct Finder<'a, 'b, 'c> {
    run: &'a WatchedRun<'a>,
    packer: &'a mut Packer<'b, 'c>,
    /// By inode, the files that an output may be another name of.
    originals: HashMap<u64, BString>,
    /// By inode, each new file and how many of its hard links have not been found among the outputs.
    unnamed: HashMap<u64, (BString, u64)>,
    old_times: OldTimes,
    sources: Originals<'a>,
}

/// The times that a file may have inherited from before the recipe, as after `cp -p` or `mv`. If the
/// last job has only just made that file, the time alone would pass for the present.
struct OldTimes {
    /// The old times of all files, if the recipe sets any time.
    settable: HashSet<i64>,
    /// The time and inode of each file that the recipe has moved.
    moved: HashSet<(i64, u64)>,
}

impl OldTimes {
    fn of(run: &WatchedRun) -> Self {
        let files = &run.trace.files;
        let sets_times = files.iter().any(|it| it.uses.contains(Uses::TIME_SET));
        let moved = files.iter().filter(|it| it.uses.contains(Uses::MOVED_AWAY));
        Self {
            settable: files
                .iter()
                .filter_map(|it| Some(it.before.filter(|_| sets_times)?.mtime))
                .collect(),
            moved: moved.filter_map(|it| it.before).map(|it| (it.mtime, it.inode)).collect(),
        }
    }

    fn include(&self, now: &Status) -> bool {
        self.settable.contains(&now.mtime) || self.moved.contains(&(now.mtime, now.inode))
    }
}

impl Finder<'_, '_, '_> {
    fn effects(&mut self, file: &Touched, state: &InputState) -> Result<Vec<Effect>, Refusal> {
        let name = || self.run.name(file);
        if is_changed_in_place(file)
            && file.before.is_some_and(|it| it.kind == Kind::File && it.links > 1)
        {
            return Err(Refusal::HardLinked(name()));
        }
        let Some(now) = file.after.and_then(|_| Status::of(&file.path)) else {
            return Ok(vec![Effect::Removed]);
        };
        // Swapping a folder for a file cannot be done in one step.
        if file.before.is_some_and(|it| (it.kind == Kind::Folder) != (now.kind == Kind::Folder)) {
            return Err(Refusal::Special(name()));
        }
        self.check_rights(file, &now)?;
        let mode = Mode(now.mode & Mode::PERMISSIONS);
        let is_only_mode = |before: Status| {
            before.is_unwritten(&Status { mode: before.mode, ..now })
                && (file.uses & Uses::CHANGING) == Uses::MODE_SET
        };
        Ok(match now.kind {
            Kind::Folder if *state == InputState::FolderOrAbsent => {
                vec![Effect::Folder { mode: Mode(Mode::PERMISSIONS & !self.run.setting.umask) }]
            }
            Kind::Folder if file.before.is_none() => {
                self.check_time(file, &now)?;
                vec![Effect::Folder { mode }]
            }
            Kind::Folder
                if file.uses.intersects(Uses::TOUCHED | Uses::TIME_SET | Uses::REPLACING) =>
            {
                self.check_time(file, &now)?;
                vec![Effect::ModeSet { mode }, Effect::Touched]
            }
            Kind::Folder => vec![Effect::ModeSet { mode }],
            Kind::File if file.before.is_some_and(is_only_mode) => vec![Effect::ModeSet { mode }],
            Kind::File => {
                let (effect, dating) =
                    (self.file(file, &now, state)?, self.sources.dating(file, &now, self.run));
                if dating.is_none() && !matches!(effect, Effect::HardLink { .. }) {
                    self.check_time(file, &now)?;
                }
                [effect].into_iter().chain(dating).collect()
            }
            Kind::Link if now.links == 1 => {
                self.check_time(file, &now)?;
                let target =
                    files::link_text(&file.path).ok_or_else(|| Refusal::Unstable(name()))?;
                vec![Effect::Link { target: target.into() }]
            }
            Kind::Link | Kind::Other => return Err(Refusal::Special(name())),
        })
    }

    fn file(
        &mut self,
        file: &Touched,
        now: &Status,
        state: &InputState,
    ) -> Result<Effect, Refusal> {
        let name = self.run.name(file);
        if let Some(original) = self.originals.get(&now.inode).filter(|_| now.links > 1) {
            self.unnamed.entry(now.inode).and_modify(|it| it.1 = it.1.saturating_sub(1));
            return Ok(Effect::HardLink { original: original.clone() });
        }
        self.originals.insert(now.inode, name.clone());
        self.unnamed.insert(now.inode, (name.clone(), now.links.saturating_sub(1)));
        let contents = self.packer.pack_file(&name, &file.path, now)?;
        let is_afresh = *state == InputState::FileOrAbsent
            || !is_changed_in_place(file)
            || file.uses.intersects(RENAMING)
            // A restore links the other names to the new file, so it cannot be written in place.
            || now.links > 1;
        let writing = if is_afresh { Writing::Afresh } else { Writing::InPlace };
        Ok(Effect::File { mode: Mode(now.mode), contents, writing })
    }

    /// Refuses a file with another owner or a special mode, since a restored file is the user's own and has plain
    /// permissions.
    fn check_rights(&self, file: &Touched, now: &Status) -> Result<(), Refusal> {
        const OWNER: u32 = 0o700;
        const SET_GROUP_ID: u32 = 0o2000;
        let setting = self.run.setting;
        let is_set = file.uses.intersects(Uses::MODE_SET | Uses::MOVED_HERE);
        let has_other_owner = || {
            let owner = |path: &std::path::Path| {
                path.symlink_metadata().ok().map(|it| (it.uid(), it.gid()))
            };
            let folder_group = as_path(&file.path).parent().and_then(owner).map(|it| it.1);
            owner(as_path(&file.path)).is_none_or(|(user, group)| {
                user != setting.user || (group != setting.group && Some(group) != folder_group)
            })
        };
        let is_special = match now.kind {
            Kind::Folder if !is_changed(file) => false,
            Kind::Folder => {
                // A new folder may inherit this bit, and so it does when it is restored.
                let inherited = if is_set { 0 } else { SET_GROUP_ID };
                now.mode & OWNER != OWNER || !Mode(now.mode & !inherited).is_plain()
            }
            _ => !Mode(now.mode).is_plain(),
        };
        match is_special
            || ((is_set || file.before.is_none()) && is_changed(file) && has_other_owner())
        {
            true => Err(Refusal::Privileged(self.run.name(file))),
            false => Ok(()),
        }
    }

    /// Refuses a file that was given an old time, since a restored file has the present time.
    fn check_time(&self, file: &Touched, now: &Status) -> Result<(), Refusal> {
        if !file.uses.intersects(Uses::TIME_SET | Uses::MOVED_HERE)
            || self.run.is_used_by_tool(file, Tool::copies_times_idly)
        {
            return Ok(());
        }
        let present = self.run.began - tick_of(now.mtime)..=files::now();
        match present.contains(&now.mtime) && !self.old_times.include(now) {
            true => Ok(()),
            false => Err(Refusal::Backdated(self.run.name(file))),
        }
    }
}
