//! What each call of a command adds to its trace.

use std::ffi::c_int;
use std::mem::take;
use std::sync::LazyLock;

use libc::{
    O_ACCMODE, O_CREAT, O_DIRECTORY, O_EXCL, O_NONBLOCK, O_PATH, O_RDONLY, O_TRUNC, O_WRONLY,
};
use rustix::io::Errno;

use crate::os::launch::last_error;
use crate::os::observe::linux::call::{Call, LastLink, Name, Socket};
use crate::os::observe::linux::caller::{Caller, Reply};
use crate::os::observe::linux::process_status::{self, ProcessStatus};
use crate::os::observe::linux::tracer::paths::{Destination, PathId};
use crate::os::observe::linux::tracer::{interpreter, renames, rights};
use crate::os::observe::linux::{machine, table};
use crate::os::observe::trace::{Address, Asked, Details, Remark, Uses};
use crate::os::status::Kind;
use crate::os::{files, program};
use crate::text::path::{as_path, split_directory};
use crate::tools::{
    Draw, Make, Program, libuv, loader, own_files, shells, stages, version_control,
};

use super::{Recorder, has_name};

impl Recorder {
    pub fn note(&mut self, call: &Call, caller: &Caller) -> Reply<'static> {
        self.paths.user = self.programs.process_of(caller.thread()).and_then(|it| it.program);
        self.started = None;
        if let Some(informant) = &mut self.paths.informant {
            let user = self.paths.user.map(|it| self.programs.get(it));
            let is_browsing = user.is_some_and(|it| {
                it.make == Some(Make::Guest) || version_control::is_program(it.name())
            });
            informant.begin_call(caller.thread(), matches!(call, Call::Execute(..)), is_browsing);
        }
        if matches!(call, Call::NewRing | Call::IoUring) && self.is_full() && uses_libuv(caller) {
            return Reply::Fail(Errno::NOSYS);
        }
        if !(self.user_is_guest() && self.is_business_of_guest(call, caller)) {
            self.note_call(call, caller);
        }
        let has_reached_out =
            || self.trace.remarks.iter().any(|it| matches!(it, Remark::Socket(_)));
        let is_forbidden = || self.attendant().is_some_and(|it| it.forbids_network());
        if matches!(call, Call::Reach(_)) && is_forbidden() && has_reached_out() {
            return Reply::Fail(Errno::NETUNREACH);
        }
        Reply::Proceed
    }

    fn user_is_guest(&self) -> bool {
        self.user_is(|it| it.make == Some(Make::Guest))
    }

    /// Whether a call of a guest only serves its part in the cache. One that has joined a watch on
    /// files reports for itself.
    fn is_business_of_guest(&mut self, call: &Call, caller: &Caller) -> bool {
        if !self.is_full() {
            return !matches!(call, Call::Execute(..) | Call::Enter(_) | Call::Exit(_));
        }
        matches!(call, Call::Debug(_) | Call::Draw(_) | Call::AskForHost | Call::SetUmask)
            || self.guest_threads.is_aside(caller.thread())
    }

    /// `None` only ends it early.
    fn note_call(&mut self, call: &Call, caller: &Caller) -> Option<()> {
        match *call {
            Call::Use(_, Uses::LISTED) if self.user_is(stages::is_own_make) => {}
            Call::Use(name, uses) => {
                let id = self.find(name, caller)?;
                self.paths.note(id, uses);
                self.paths.add_details(id, Call::rights_asked(caller));
                if uses == Uses::MADE_FOLDER {
                    self.note_mode(id, 0o777, caller);
                }
            }
            Call::Open(name, flags) => {
                let id = self.find(name, caller)?;
                if flags & O_CREAT != 0 {
                    self.note_mode(id, 0o666, caller);
                }
                self.note_naming(id, caller);
                self.note_seeding(id, caller);
                self.open(id, flags, caller);
            }
            Call::Truncate(name) => self.note_call(&Call::Open(name, O_WRONLY), caller)?,
            Call::Execute(name, [arguments, _]) => {
                let id = self.find(name, caller)?;
                self.note_naming(id, caller);
                if !self.trace.remarks.contains(&Remark::HandedOnInput)
                    && self.input.as_ref().is_some_and(|it| it.is_handed_on_by(caller.thread()))
                {
                    self.remark(Remark::HandedOnInput);
                }
                self.execute(id, caller);
                self.begin_program(id, arguments, caller);
            }
            Call::Enter(name) => {
                let id = self.find(name, caller);
                self.directory = None;
                self.paths.note(id?, Uses::LOOKED | Uses::PASSED);
            }
            Call::MakeNode(name) | Call::Symlink(name) => {
                let id = self.find(name, caller)?;
                self.open(id, O_WRONLY | O_CREAT | O_EXCL, caller);
            }
            Call::Link(from, to) => {
                let (from, to) = (self.find(from, caller), self.find(to, caller));
                from.into_iter().for_each(|id| self.paths.note(id, Uses::LINKED));
                self.open(to?, O_WRONLY | O_CREAT | O_EXCL, caller);
            }
            Call::Remove(name) => {
                let id = self.find(name, caller)?;
                let is_folder = self.paths.kind_now(id) == Some(Kind::Folder);
                self.paths.note(id, if is_folder { Uses::LOOKED } else { Uses::REMOVED });
            }
            Call::RemoveFolder(name) => {
                let id = self.find(name, caller)?;
                // It works only if the folder is empty.
                self.paths.note(id, Uses::LISTED);
                if as_path(&self.paths.get(id).path).read_dir().ok()?.next().is_none() {
                    self.paths.note(id, Uses::REMOVED);
                }
            }
            Call::Rename(from, to, flags) => {
                let (from, to) = (self.find(from, caller), self.find(to, caller));
                renames::note(&mut self.paths, from?, to?, flags);
            }
            Call::Reach(_)
                if self.user_is(own_files::only_looks_for_updates)
                    && !self.attendant().is_some_and(|it| it.forbids_network()) =>
            {
                self.trace.asked |= Asked::CHANCE;
            }
            Call::Reach(Some(ref socket)) => self.reach(socket, caller)?,
            Call::Read if caller.call != Some(libc::SYS_dup) => self.read_descriptor(0, caller),
            Call::SetAside if shells::keeps_house(&caller.executable()) => {}
            Call::Copy(number) if shells::keeps_house(&caller.executable()) => {
                let input = self.input.as_mut().filter(|it| it.is_open_as(0, caller.thread()))?;
                input.note_copy(number);
                self.trace.asked |= Asked::COPY_OF_INPUT;
            }
            // Nobody knows the port, but it may be written down.
            Call::TakePort => {
                self.servers.note_own(0, caller);
                self.trace.asked |= Asked::CHANCE;
            }
            Call::Read | Call::SetAside | Call::Copy(_) => {
                self.input.as_ref().filter(|it| it.is_open_as(0, caller.thread()))?;
                self.remark(Remark::HandedOnInput);
            }
            Call::Lock(name) => {
                let id = self.find(name, caller)?;
                self.paths.add_details(id, Details::LOCKED);
            }
            Call::Draw(draw) => self.draw(draw, caller)?,
            Call::AskForHost if Program::asks_for_host_in_passing(&caller.executable()) => {}
            Call::AskForHost => self.trace.asked |= Asked::HOST,
            Call::SetUmask => self.has_own_umask = true,
            Call::Exit(_) => self.programs.process_of(caller.thread())?.has_exited = true,
            Call::Signal(target) if self.programs.note_signal(target) => {}
            Call::Signal(_)
                if caller.arguments[1] == 0 && self.user_is(own_files::asks_for_its_kin) => {}
            Call::Signal(_) => self.remark(Remark::OtherProcess),
            Call::NewRing if self.is_full() => {}
            Call::NewRing | Call::IoUring => self.remark(Remark::IoUring),
            Call::Mount => self.remark(Remark::OwnMounts),
            Call::Foreign => self.remark(Remark::ForeignProgram),
            Call::HandleSignal { .. } | Call::OwnAffair => {}
            // A message without an address goes where its socket leads already.
            Call::Reach(None) if caller.call != Some(libc::SYS_listen) => {}
            Call::Reach(None) if self.is_full() => {
                self.servers.note_own(0, caller);
                self.remark(Remark::OwnServer);
            }
            _ if self.is_full() => {
                self.remark(Remark::Call(caller.call.and_then(table::name_of).map(String::from)))
            }
            _ => {}
        }
        Some(())
    }

    fn reach(&mut self, socket: &Socket, caller: &Caller) -> Option<()> {
        let binds = caller.call == Some(libc::SYS_bind);
        let (is_own, address) = match *socket {
            Socket::Other(ref address) => (false, address.clone()),
            Socket::Port(port) if binds => {
                self.servers.note_own(port, caller);
                // It may fail, if someone else has the port.
                (self.is_full() && self.servers.reach(port, caller), Address::Internet)
            }
            Socket::Port(port) => {
                (self.is_full() && self.servers.reach(port, caller), Address::Internet)
            }
            Socket::File(ref name) => {
                let id = self.follow(libc::AT_FDCWD, name, LastLink::Followed, caller)?;
                self.paths.note(id, Uses::LOOKED);
                let path = self.paths.get(id).path.clone();
                // The C library tries servers that few systems have.
                if self.paths.kind_now(id).is_none() {
                    if binds {
                        self.servers.files.insert(path);
                        self.paths.tell_informant(id, Uses::WRITTEN);
                    }
                    return None;
                }
                (self.servers.files.contains(&path), Address::Local(path))
            }
        };
        if !is_own {
            self.remark(Remark::Socket(address));
        } else if self.is_full() {
            self.remark(Remark::OwnServer);
        }
        Some(())
    }

    fn user_is(&self, is_meant: fn(&Program) -> bool) -> bool {
        self.paths.user.is_some_and(|it| is_meant(self.programs.get(it)))
    }

    /// `usual` is the mode that most programs ask for.
    fn note_mode(&mut self, id: PathId, usual: u32, caller: &Caller) -> Option<()> {
        static MAKES: LazyLock<Option<u32>> = LazyLock::new(|| ProcessStatus::own()?.umask());
        let umask_of = |thread| ProcessStatus::of(thread)?.umask();
        let asked = Call::mode_for_new(caller).filter(|_| self.is_full())?;
        let theirs = if self.has_own_umask { umask_of(caller.thread()) } else { *MAKES };
        if theirs.zip(*MAKES).is_none_or(|(theirs, makes)| asked & !theirs != usual & !makes) {
            self.paths.add_details(id, Details::OWN_MODE);
        }
        Some(())
    }

    /// To be called just after `find`, for a file that is opened or run.
    fn note_naming(&mut self, id: PathId, caller: &Caller) {
        if self.name.starts_with(b"/") {
            self.paths.add_details(id, Details::FULL_NAME);
        }
        if *self.paths.get(id).path == *loader::INDEX
            && !self.user_is_guest()
            && !process_status::is_in_loader(caller.thread(), caller.instruction)
        {
            self.paths.add_details(id, Details::AS_DATA);
        }
    }

    fn note_seeding(&mut self, id: PathId, caller: &Caller) -> Option<()> {
        let path = &*self.paths.get(id).path;
        if machine::is_random_device(path) {
            return self.draw(Draw::Device, caller);
        }
        self.programs.process_of(caller.thread()).filter(|it| it.seeds.awaits_script())?;
        let program = self.programs.get(self.paths.user?);
        let is_script = path == b"/dev/null" || *program.path == *path || program.is_given(path);
        if is_script {
            self.programs.process_of(caller.thread())?.seeds.note_script();
        }
        Some(())
    }

    fn draw(&mut self, draw: Draw, caller: &Caller) -> Option<()> {
        let is_for_name = self.user_is(Program::draws_only_names);
        let process = self.programs.process_of(caller.thread());
        if !is_for_name && !process.is_some_and(|it| it.seeds.take(draw, || caller.executable())) {
            self.trace.asked |= Asked::CHANCE;
        }
        Some(())
    }

    /// A wrong address or descriptor is the caller's own mistake, and its call will fail too.
    pub fn failed_to_read<T>(&mut self) -> Option<T> {
        if matches!(last_error(), Errno::PERM | Errno::ACCESS | Errno::NOSYS) {
            self.remark(Remark::Unreadable);
        }
        None
    }

    fn find(&mut self, name: Name, caller: &Caller) -> Option<PathId> {
        let mut text = take(&mut self.name);
        text.clear();
        if name.address != 0 {
            caller.push_string(name.address, &mut text).or_else(|| self.failed_to_read())?;
        }
        let names_nothing = text.is_empty() && name.directory == libc::AT_FDCWD;
        let id =
            (!names_nothing).then(|| self.follow(name.directory, &text, name.last_link, caller));
        self.name = text;
        id?
    }

    fn follow(
        &mut self,
        directory: c_int,
        name: &[u8],
        last: LastLink,
        caller: &Caller,
    ) -> Option<PathId> {
        let asked;
        let start = match &self.directory {
            _ if name.starts_with(b"/") => &b"/"[..],
            Some(known) if directory == libc::AT_FDCWD => known,
            _ => {
                asked = caller.file(directory).or_else(|| self.without_process_folder())?;
                Some(&asked).filter(|it| has_name(it))?
            }
        };
        match self.paths.follow(start, name, last, caller.thread()) {
            Destination::Path(id) => Some(id),
            Destination::Descriptor(number) => {
                self.read_descriptor(number, caller);
                // That of a step may come from the rest of the command, and carry anything.
                let is_met = || caller.file(number).is_some_and(|it| self.paths.has_met(&it));
                let is_inherited_pipe = |file: Vec<u8>| {
                    number > 2
                        && !has_name(&file)
                        && self.input.as_ref().is_some_and(|it| it.is_beside(number, &file))
                };
                if self.step_starter.is_some() && !is_met() {
                    self.remark(Remark::ReadInput);
                } else if caller.file(number).is_some_and(is_inherited_pipe) {
                    self.remark(Remark::OpenedPipe);
                }
                // What make has given the command as its streams is none of the command's files.
                let is_own = |path: &Vec<u8>| number > 2 || self.paths.has_met(path);
                let path = caller.file(number).filter(is_own).filter(|it| has_name(it))?;
                (last == LastLink::Followed).then(|| self.paths.meet(&path))
            }
            Destination::Nowhere => None,
        }
    }

    fn without_process_folder<T>(&mut self) -> Option<T> {
        let nothing = self.failed_to_read();
        if !files::is_directory(b"/proc/self") {
            self.remark(Remark::Unreadable);
        }
        nothing
    }

    fn open(&mut self, id: PathId, flags: c_int, caller: &Caller) {
        let path = &*self.paths.get(id).path;
        if path.starts_with(b"/dev/") && is_terminal(path) {
            if flags & O_NONBLOCK != 0 && shells::probes_terminal(&caller.executable()) {
                return;
            }
            self.remark(Remark::OpenedTerminal);
        }
        let reading = if flags & O_ACCMODE == O_WRONLY { Uses::empty() } else { Uses::READ };
        // Only an opening that may create the file works whether it is there or not.
        let looking = if flags & O_CREAT == 0 { Uses::LOOKED } else { Uses::empty() };
        let uses = match flags {
            _ if flags & (O_PATH | O_DIRECTORY) != 0 => Uses::LOOKED,
            _ if flags & (O_ACCMODE | O_CREAT | O_TRUNC) == O_RDONLY => Uses::READ,
            _ => match self.paths.kind_now(id) {
                None if flags & O_CREAT == 0 => Uses::LOOKED | reading,
                None if flags & O_EXCL != 0 => Uses::LOOKED | Uses::WRITTEN,
                Some(_) if flags & (O_CREAT | O_EXCL) == O_CREAT | O_EXCL => Uses::LOOKED,
                Some(Kind::Folder | Kind::Link) => Uses::LOOKED,
                _ if flags & O_TRUNC != 0 => Uses::WRITTEN | looking,
                _ => Uses::UPDATED | reading | looking,
            },
        };
        self.paths.note(id, uses);
    }

    fn execute(&mut self, mut id: PathId, caller: &Caller) {
        loop {
            let file = self.paths.get(id);
            let is_known = file.uses.contains(Uses::EXECUTED) && file.is_as_before();
            self.paths.note(id, Uses::EXECUTED);
            if is_known || self.paths.kind_now(id) != Some(Kind::File) {
                return;
            }
            let path = self.paths.get(id).path.clone();
            if is_make(&path) && !self.user_is(stages::runs_make_for_itself) {
                self.remark(Remark::RanMake);
            }
            if rights::would_be_denied(&path) {
                self.remark(Remark::DeniedRights(path.clone()));
            }
            let follow = |it: Vec<u8>| self.follow(libc::AT_FDCWD, &it, LastLink::Followed, caller);
            // Scripts that name each other end here too.
            match interpreter::of(&path).and_then(follow) {
                Some(next) if !self.paths.get(next).uses.contains(Uses::EXECUTED) => id = next,
                _ => return,
            }
        }
    }

    fn begin_program(&mut self, id: PathId, list: u64, caller: &Caller) {
        if self.paths.kind_now(id) != Some(Kind::File) {
            return;
        }
        let mut program = Program { path: self.paths.get(id).path.clone(), ..Program::default() };
        if self.is_full() {
            let directory = self.directory.clone().or_else(|| caller.file(libc::AT_FDCWD));
            let starter = self.paths.user.map(|it| self.programs.get(it).path.clone());
            program.directory = directory.unwrap_or_default();
            program.starter = starter.or(self.step_starter.clone()).unwrap_or_default();
            program.arguments = caller.strings(list).unwrap_or_default();
        }
        program.make = is_make(&program.path).then_some(Make::Foreign);
        let id = *self.started.insert(self.programs.add(program));
        self.programs.begin(caller.thread(), id);
    }

    fn read_descriptor(&mut self, number: c_int, caller: &Caller) {
        if self.input.take_if(|it| it.is_open_as(number, caller.thread())).is_some() {
            self.remark(Remark::ReadInput);
        }
    }
}

fn is_terminal(path: &[u8]) -> bool {
    [&b"/dev/tty"[..], b"/dev/pts/", b"/dev/console"].iter().any(|it| path.starts_with(it))
}

fn is_make(path: &[u8]) -> bool {
    static OWN: LazyLock<Option<Vec<u8>>> = LazyLock::new(|| files::real_path(b"/proc/self/exe"));
    OWN.as_deref() == Some(path)
        || (program::MAKE_NAMES.contains(&split_directory(path).1) && program::is_make(path))
}

fn uses_libuv(caller: &Caller) -> bool {
    libuv::is_built_into(&caller.executable())
        || process_status::has_mapped(caller.thread(), libuv::LIBRARY)
}
