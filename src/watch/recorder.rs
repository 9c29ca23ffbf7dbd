//! The listener that notes what one make and its commands see and write, as they do.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::{Arc, Mutex};

use super::note::{Name, Note, Role, Wildcard};
use super::scope::{Scope, names_in};
use super::sight::Sight;
use crate::db::{Database, TargetFlags, TargetId};
use crate::events::{Event, Listener, Scene};
use crate::exec::JobStep;
use crate::exec::action::Restoration;
use crate::exec::recursion::{self, Recursion};
use crate::fs::{Disk, Mtime, Sightings};
use crate::os::files;
use crate::os::journal::{Appender, Journal};
use crate::os::observe::{self, Address, Remark, Sighting, Trace, host};
use crate::os::status::{Kind, Status};
use crate::states::States;
use crate::text::path::{archive_member, join};
use crate::text::{HashMap, HashSet};

pub struct InputRecorder {
    notebook: Arc<Notebook>,
    sightings: Rc<RefCell<Sightings>>,
    /// With a final slash.
    directory: Vec<u8>,
    began: i64,
    /// They are added to the journal before the next command starts.
    notes: Vec<Note>,
    dated: HashSet<TargetId>,
    /// The folders whose times count, since they are normal prerequisites.
    opened: HashSet<TargetId>,
    /// When each job began.
    jobs: HashMap<TargetId, i64>,
    /// For the latest command of each job: when it began, and whether it may write unseen.
    commands: HashMap<TargetId, (i64, bool)>,
    is_tracing_refused: bool,
    has_lacked_rule: bool,
}

/// What the threads that watch commands share with the recorder.
struct Notebook {
    journal: Appender,
    scope: Mutex<Scope>,
    /// Most compilations read the same headers.
    latest: Mutex<HashMap<Vec<u8>, Sight>>,
}

impl Notebook {
    /// A full disk is no reason to fail the build.
    fn add(&self, notes: &[Note]) {
        let _ = self.journal.add_all(notes);
    }

    fn holds(&self, path: &[u8]) -> bool {
        self.scope.lock().expect("no thread panics").holds(path)
    }

    fn hear(&self, sighting: Sighting) {
        let name = |path: &[u8]| Name::from(path.to_vec());
        let is_file = |path: &[u8]| !path.starts_with(b"/proc/") && !path.starts_with(b"/dev/");
        self.add(&[match sighting {
            Sighting::Looking(path) if self.holds(path) => {
                let sight = Sight::at(path);
                if self.latest.lock().expect("no thread panics").insert(path.into(), sight)
                    == Some(sight)
                {
                    return;
                }
                Note::Saw(name(path), sight, Role::Input)
            }
            Sighting::Listing(path)
                if self.scope.lock().expect("no thread panics").holds_listing(path) =>
            {
                Note::Listed(name(path), names_in(path).map(Name::from).collect())
            }
            Sighting::Writing(path) if is_file(path) => Note::Writing(name(path)),
            Sighting::Wrote { path, before, left } if is_file(path) => {
                let is_link = |it: Option<Status>| it.is_some_and(|it| it.kind == Kind::Link);
                let left = if is_link(left) { Sight::at(path) } else { Sight::of(left) };
                Note::Wrote {
                    name: name(path),
                    before: (!is_link(before)).then(|| Sight::of(before)),
                    left,
                }
            }
            _ => return,
        }]);
    }
}

impl InputRecorder {
    pub fn new(journal: &Journal, directory: &[u8], disk: &mut Disk) -> std::io::Result<Self> {
        let (scope, latest) = (Scope::around(directory).into(), Mutex::default());
        let notebook = Arc::new(Notebook { journal: journal.appender()?, scope, latest });
        let lookout = notebook.clone();
        observe::post(Arc::new(move |sighting| lookout.hear(sighting)));
        let (notes, dated, opened, jobs, commands) = Default::default();
        Ok(Self {
            notebook,
            sightings: disk.sightings.insert(Rc::default()).clone(),
            directory: join(directory, b""),
            began: files::now(),
            notes,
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
        let made: Vec<_> = self
            .jobs
            .keys()
            .flat_map(|&id| products(id, db))
            .map(|it| self.full_name(it))
            .collect();
        for name in made.into_iter().filter(|it| Sight::at(it.bytes()) == Sight::Absent) {
            self.notes.extend([
                Note::Writing(name.clone()),
                Note::Wrote { name, before: None, left: Sight::Absent },
            ]);
        }
        self.flush();
    }

    fn flush(&mut self) {
        let Sightings { files, names, wildcards, written } = self.sightings.take();
        files.into_iter().for_each(|(name, time)| self.note_file(&name, time, Role::Input));
        for (name, is_there) in names {
            self.notes.push(Note::Saw(
                self.full_name(&name),
                Sight::of_truth(is_there),
                Role::Input,
            ));
        }
        for (pattern, matches) in wildcards {
            let base = if pattern.starts_with(b"/") { Vec::new() } else { self.directory.clone() };
            let matches = matches.into_iter().map(Name::from).collect();
            self.notes.push(Note::Wildcard(Wildcard {
                base: base.into(),
                pattern: pattern.into(),
                matches,
            }));
        }
        for (name, left) in written {
            let name = self.full_name(&name);
            self.notes.extend([
                Note::Writing(name.clone()),
                Note::Wrote { name, before: None, left: Sight::of(left) },
            ]);
        }
        self.notebook.add(&std::mem::take(&mut self.notes));
    }

    /// A `..` stays, since what it means depends on links.
    fn full_name(&self, name: &[u8]) -> Name {
        if name.starts_with(b"/") { name.to_vec() } else { [&self.directory, name].concat() }.into()
    }

    /// Make has only asked for the time. If that is still the same, so is the rest taken to be.
    fn note_file(&mut self, name: &[u8], time: Mtime, role: Role) {
        let sight = match (time, Sight::at(name)) {
            (Mtime::Missing, _) => Sight::Absent,
            (Mtime::At(time), now) if now == Sight::Present || Sight::Dated(time).fits(now) => now,
            (Mtime::At(time), _) => Sight::Dated(time),
            // An option or a recipe has made the time up.
            (Mtime::VeryOld | Mtime::VeryNew, _) => return,
        };
        self.notes.push(Note::Saw(self.full_name(name), sight, role));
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
            let new = places.filter(|it| it != target.key()).filter(is_new);
            let notes: Vec<_> =
                new.map(|it| Note::Saw(self.full_name(&it), Sight::Absent, Role::Input)).collect();
            self.notes.extend(notes);
        }
    }

    fn note_prerequisites(&mut self, id: TargetId, db: &Database, states: &States) {
        for edge in db.targets[id].edges() {
            let (id, name) = (db.targets.current(edge.target), db.targets[edge.target].key());
            self.note_time(id, db, states);
            let is_dated = !edge.is_order_only() && !db.targets[id].is(TargetFlags::PHONY);
            // The time of a folder changes when a name in it comes, goes or is saved anew.
            if is_dated && self.opened.insert(id) && files::is_directory(name) {
                let names: Vec<_> = names_in(name).collect();
                for path in names.iter().map(|it| join(name, it)) {
                    self.notes.push(Note::Saw(
                        self.full_name(&path),
                        Sight::at(&path),
                        Role::Input,
                    ));
                }
                self.notes.push(Note::Listed(
                    self.full_name(name),
                    names.into_iter().map(Name::from).collect(),
                ));
            }
        }
    }

    fn note_hit(&mut self, hit: &Restoration) {
        for path in &hit.written {
            let name = Name::from(path.clone());
            self.notes.extend([
                Note::Writing(name.clone()),
                Note::Wrote { name, before: None, left: Sight::at(path) },
            ]);
        }
        for path in hit.read.iter().filter(|it| self.notebook.holds(it)) {
            // An edit since the cache looked must count as a change.
            let is_edit = |it: &Sight| {
                it.version().is_some_and(|it| hit.began < it.ctime && it.ctime <= files::now())
            };
            let seen = Some(Sight::at(path)).filter(|it| !is_edit(it)).unwrap_or(Sight::Dated(0));
            self.notes.push(Note::Saw(path.clone().into(), seen, Role::Input));
        }
    }

    fn hear_job(&mut self, id: TargetId, step: JobStep, Scene { db, options, .. }: &Scene) {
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
                let Some(&began) = self.jobs.get(&id) else { return };
                for product in products(id, db) {
                    let (name, left) = (self.full_name(product), Sight::at(product));
                    self.notes.extend([
                        Note::Made(name.clone(), began, left),
                        Note::Wrote { name, before: None, left },
                    ]);
                }
            }
            _ => return,
        }
        self.flush();
    }
}

/// The files that a job is for.
fn products(id: TargetId, db: &Database) -> impl Iterator<Item = &'static [u8]> {
    let ids =
        [id].into_iter().chain(db.targets[id].peers().iter().copied().filter(move |&it| it != id));
    let files = ids.map(|id| &db.targets[id]).filter(|it| !it.is(TargetFlags::PHONY));
    files.map(|it| archive_member(it.name).map_or(it.name, |it| it.0))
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
            Event::Starting { target, .. } => {
                self.jobs.insert(target, files::now());
                let writes: Vec<_> = products(target, scene.db)
                    .map(|it| Note::Writing(self.full_name(it)))
                    .collect();
                self.notes.extend(writes);
                self.flush();
            }
            Event::Shell(..) => self.flush(),
            Event::Job { target, step } => self.hear_job(target, step, scene),
            Event::Error { target: Some(_), .. } => self.has_lacked_rule = true,
            _ => {}
        }
    }
}
