//! The listener that notes what one make and its commands see and write, as they do.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use super::note::{Name, Note, Role, Wildcard};
use super::notebook::Notebook;
use super::scope::{is_on_disk, names_in};
use super::sight::Sight;
use super::way::{Way, Ways};
use crate::db::{Database, TargetFlags, TargetId};
use crate::events::{Event, Listener, Scene};
use crate::exec::JobStep;
use crate::exec::action::Restoration;
use crate::exec::recursion::{self, Recursion};
use crate::fs::{Disk, Mtime, Sightings};
use crate::os::journal::Journal;
use crate::os::observe::{self, Address, Remark, Trace, host};
use crate::os::status::Status;
use crate::os::{files, signals};
use crate::states::States;
use crate::text::path::{archive_member, join, split_directory};
use crate::text::{HashMap, HashSet};

pub struct InputRecorder {
    notebook: Arc<Notebook>,
    sightings: Rc<RefCell<Sightings>>,
    /// With a final slash.
    directory: Vec<u8>,
    began: i64,
    /// These go to the journal before the next command starts.
    notes: Vec<Note>,
    /// Forgotten before each command, which may change a link.
    ways: Ways,
    dated: HashSet<TargetId>,
    /// The folders whose times count, since they are normal prerequisites.
    opened: HashSet<TargetId>,
    /// For each job, the names of the files that it is for.
    jobs: HashMap<TargetId, Vec<Name>>,
    /// For the latest command of each job: when it began, and whether it may write unseen.
    commands: HashMap<TargetId, (i64, bool)>,
    is_tracing_refused: bool,
    has_lacked_rule: bool,
}

impl InputRecorder {
    pub fn new(journal: &Journal, directory: &[u8], disk: &mut Disk) -> std::io::Result<Self> {
        let notebook = Arc::new(Notebook::new(journal.appender()?, directory));
        let lookout = notebook.clone();
        observe::post(Arc::new(move |sighting| lookout.hear(sighting)));
        let (notes, ways, dated, opened, jobs, commands) = Default::default();
        Ok(Self {
            notebook,
            sightings: disk.sightings.insert(Rc::default()).clone(),
            directory: join(directory, b""),
            began: files::now(),
            notes,
            ways,
            dated,
            opened,
            jobs,
            commands,
            is_tracing_refused: cfg!(not(target_os = "linux")),
            has_lacked_rule: false,
        })
    }

    /// To be called once make has removed what it removes at its end.
    pub fn end(&mut self, db: &Database, states: &States, disk: &mut Disk) {
        if self.has_lacked_rule {
            // Any new file may be the source that a pattern rule needs.
            let searched: Vec<_> =
                disk.searched_directories().map(|it| [it, b"*"].concat()).collect();
            searched.iter().for_each(|pattern| drop(disk.glob(pattern)));
        }
        db.targets.ids().for_each(|id| self.note_time(id, db, states));
        for makefile in &db.makefiles {
            // It has been noted with its time already, and this adds only what it is.
            let name = self.way_to_file(db.targets[makefile.target].key()).end;
            if Sight::at(&name) != Sight::Absent {
                self.note_sight(name, Sight::Present, Role::Makefile);
            }
        }
        for name in std::mem::take(&mut self.jobs).into_values().flatten() {
            if Sight::at(name.bytes()) == Sight::Absent {
                self.note_write(name, Sight::Absent);
            }
        }
        self.flush();
    }

    fn flush(&mut self) {
        let Sightings { files, names, wildcards, written } = self.sightings.take();
        files.into_iter().for_each(|(name, time)| self.note_file(&name, time, Role::Input));
        for (name, is_there) in names {
            let way = self.way_to_entry(&name);
            let name = self.note_links(way, Role::Input);
            self.note_sight(name, Sight::of_truth(is_there), Role::Input);
        }
        wildcards.into_iter().for_each(|(pattern, matches)| self.note_wildcard(&pattern, matches));
        for (name, left) in written {
            let name = self.way_to_file(&name).end;
            self.note_write(name.into(), Sight::of(left));
        }
        self.notebook.add(&std::mem::take(&mut self.notes));
        self.ways = Ways::default();
    }

    fn full_name(&self, name: &[u8]) -> Vec<u8> {
        if name.starts_with(b"/") { name.to_vec() } else { [&self.directory, name].concat() }
    }

    fn way_to_file(&mut self, name: &[u8]) -> Way {
        self.ways.find_file(&self.full_name(name))
    }

    fn way_to_entry(&mut self, name: &[u8]) -> Way {
        self.ways.find_entry(&self.full_name(name))
    }

    /// Returns where the way ends.
    fn note_links(&mut self, Way { links, end }: Way, role: Role) -> Vec<u8> {
        for link in links {
            let sight = Sight::at(&link);
            self.note_sight(link, sight, role);
        }
        end
    }

    fn note_sight(&mut self, name: Vec<u8>, sight: Sight, role: Role) {
        if is_on_disk(&name) && !self.notebook.is_of_make(&name) {
            self.notes.push(Note::Saw(name.into(), sight, role));
        }
    }

    /// For a write of make's own, which is over already.
    fn note_write(&mut self, name: Name, left: Sight) {
        self.notes.extend([Note::Writing(name.clone()), Note::Wrote { name, before: None, left }]);
    }

    fn note_wildcard(&mut self, pattern: &[u8], matches: Vec<Vec<u8>>) {
        let plain = pattern.iter().take_while(|it| !b"*?[\\".contains(it)).count();
        let mut start = split_directory(&pattern[..plain]).0;
        // The matches may spell the folder in another way, as with one slash for two.
        if start.len() == pattern.len() || !matches.iter().all(|it| it.starts_with(start)) {
            start = &start[..usize::from(start.starts_with(b"/"))];
        }
        let way = self.way_to_file(start);
        let base = [&self.note_links(way, Role::Input)[..], b"/"].concat().into();
        let rest = |name: &[u8]| Name::from(name[start.len()..].to_vec());
        let matches = matches.iter().map(|it| rest(it)).collect();
        self.notes.push(Note::Wildcard(Wildcard { base, pattern: rest(pattern), matches }));
    }

    /// Make has only asked for the time. If that is still the same, so is the rest taken to be.
    fn note_file(&mut self, name: &[u8], time: Mtime, role: Role) {
        let way = self.way_to_file(name);
        // Under `-L`, the time may be that of a link.
        let has_time = |time| {
            way.links.iter().chain([&way.end]).any(|it| Sight::Dated(time).fits(Sight::at(it)))
        };
        let sight = match (time, Sight::at(&way.end)) {
            (Mtime::Missing, _) => Sight::Absent,
            (Mtime::At(time), now) if now == Sight::Present || has_time(time) => now,
            (Mtime::At(time), _) => Sight::Dated(time),
            // An option or a recipe has made the time up.
            (Mtime::VeryOld | Mtime::VeryNew, _) => return,
        };
        let name = self.note_links(way, role);
        self.note_sight(name, sight, role);
    }

    fn note_time(&mut self, id: TargetId, db: &Database, states: &States) {
        let target = &db.targets[id];
        let is_file = !target.is(TargetFlags::PHONY) && archive_member(target.name).is_none();
        let Some(time) = states[id].time.filter(|_| is_file && self.dated.insert(id)) else {
            return;
        };
        let is_made =
            target.recipe.as_ref().is_some_and(|it| !it.is_blank()) && target.has_prerequisites();
        self.note_file(target.key(), time, if is_made { Role::Product } else { Role::Input });
        // A file that comes to be earlier on the search path would be found in its place.
        let asked = target.extras.as_ref().and_then(|it| it.asked_as).unwrap_or(target.name);
        if asked != target.key() || !time.exists() {
            let places =
                db.search_paths.all_directories().map(|it| join(it, asked)).chain([asked.into()]);
            let is_new =
                |path: &Vec<u8>| Status::behind(path).is_none_or(|it| it.ctime > self.began);
            let new: Vec<_> = places.filter(|it| it != target.key()).filter(is_new).collect();
            new.iter().for_each(|it| self.note_file(it, Mtime::Missing, Role::Input));
        }
    }

    fn note_prerequisites(&mut self, id: TargetId, db: &Database, states: &States) {
        for edge in db.targets[id].edges() {
            let (id, name) = (db.targets.current(edge.target), db.targets[edge.target].key());
            self.note_time(id, db, states);
            let is_dated = !edge.is_order_only() && !db.targets[id].is(TargetFlags::PHONY);
            // The time of a folder changes when a name in it comes, goes or is saved anew.
            if is_dated && self.opened.insert(id) && files::is_directory(name) {
                let folder = self.way_to_file(name).end;
                let names: Vec<_> = names_in(&folder).collect();
                for path in names.iter().map(|it| join(&folder, it)) {
                    let sight = Sight::at(&path);
                    self.note_sight(path, sight, Role::Input);
                }
                let names = names.into_iter().map(Name::from).collect();
                self.notes.push(Note::Listed(folder.into(), names));
            }
        }
    }

    fn note_hit(&mut self, hit: &Restoration) {
        hit.written.iter().for_each(|path| self.note_write(path.clone().into(), Sight::at(path)));
        for path in hit.read.iter().filter(|it| self.notebook.holds(it)) {
            // An edit since the cache looked must count as a change.
            let is_edit = |it: &Sight| {
                it.version().is_some_and(|it| hit.began < it.ctime && it.ctime <= files::now())
            };
            let seen = Some(Sight::at(path)).filter(|it| !is_edit(it)).unwrap_or(Sight::Dated(0));
            self.notes.push(Note::Saw(path.clone().into(), seen, Role::Input));
        }
    }

    fn begin_job(&mut self, id: TargetId, db: &Database) {
        let peers = db.targets[id].peers().iter().copied().filter(|&it| it != id);
        let all = [id].into_iter().chain(peers).map(|it| &db.targets[it]);
        let mut names = Vec::new();
        for target in all.filter(|it| !it.is(TargetFlags::PHONY)) {
            let archive = archive_member(target.name).map(|it| it.0);
            let name = self.way_to_entry(archive.unwrap_or(target.name)).end;
            let is_kept = archive.is_some() || target.is(TargetFlags::PRECIOUS);
            let before = (!is_kept).then(|| Sight::at(&name));
            self.notes.push(Note::Making(name.clone().into(), before));
            names.push(name.into());
        }
        self.jobs.insert(id, names);
        self.flush();
    }

    fn hear_job(&mut self, id: TargetId, step: JobStep, Scene { options, .. }: &Scene) {
        match step {
            JobStep::Command(text) => {
                let began = files::now();
                // If such a line has no trace, it was left to its sub-make.
                let does_more =
                    options.extensions.cache.is_on() && recursion::of(text) == Recursion::DoesMore;
                self.commands.insert(id, (began, does_more || self.is_tracing_refused));
                self.notes.extend(self.is_tracing_refused.then_some(Note::Blind(began, None)));
            }
            JobStep::Traced(trace) => {
                let is_unwatched = matches!(trace.remarks[..], [Remark::Unwatched(_)]);
                self.is_tracing_refused = is_unwatched && !host::is_guest();
                let is_blind = self.is_tracing_refused || !is_unwatched && may_write_unseen(trace);
                self.commands.entry(id).and_modify(|it| it.1 = is_blind);
                if trace.remarks.contains(&Remark::LeftProcess) {
                    self.notes.push(Note::LeftProcess(files::now()));
                }
            }
            JobStep::CommandEnded(..) => {
                let Some((began, is_blind)) = self.commands.remove(&id) else { return };
                self.notes.push(if is_blind {
                    Note::Blind(began, Some(files::now()))
                } else {
                    Note::Seen(began)
                });
            }
            JobStep::Restored(hit) => self.note_hit(hit),
            // This much is known even of a job that could not be watched.
            JobStep::Finished => {
                for name in self.jobs.get(&id).into_iter().flatten() {
                    let left = Sight::at(name.bytes());
                    self.notes.push(Note::Wrote { name: name.clone(), before: None, left });
                    self.notes
                        .extend(signals::pending().is_none().then(|| Note::Made(name.clone())));
                }
            }
            _ => return,
        }
        self.flush();
    }
}

/// A server such as Docker's writes on its behalf.
fn may_write_unseen(trace: &Trace) -> bool {
    trace.remarks.iter().any(|remark| match remark {
        Remark::Socket(Address::Local(_)) => remark.may_hide_files(),
        Remark::Socket(_) | Remark::RanMake | Remark::LeftProcess => false,
        _ => remark.may_hide_files(),
    })
}

impl Listener for InputRecorder {
    fn hear(&mut self, event: Event, scene: &mut Scene) {
        match event {
            Event::Verdict { target, .. } => {
                self.note_prerequisites(target, scene.db, scene.states);
                self.note_time(target, scene.db, scene.states);
            }
            Event::Starting { target, .. } => self.begin_job(target, scene.db),
            Event::Shell(..) => self.flush(),
            Event::Job { target, step } => self.hear_job(target, step, scene),
            Event::Error { target: Some(_), .. } => self.has_lacked_rule = true,
            _ => {}
        }
    }
}
