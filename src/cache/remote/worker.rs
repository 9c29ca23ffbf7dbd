//! This program on a farm's worker: it runs one recipe, watches it, and reports a cache entry.

use std::fs::{self, File};
use std::io::{self, PipeReader, Write};
use std::os::fd::{AsFd, AsRawFd};
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, bail};
use bstr::BString;

use super::order::{self, Failure, Need, Order, Report};
use super::{outside, probes, stage};
use crate::cache::disk::{FileData, Hashes, Project};
use crate::cache::format::{CacheJob, Credentials, Input, InputState, Setting, Volatile};
use crate::cache::miss::{
    Pending, Recorded, Refusal, Searched, WatchedRun, Witness, is_opened, record,
};
use crate::cache::sharing::Neighbours;
use crate::os::alarm::{Alarm, Mark};
use crate::os::observe::machine::is_virtual;
use crate::os::observe::{Asked, Attendant, Depth, Remark, Touched, Trace, Uses, Watch};
use crate::os::process::{CStrings, Command, DEFAULT_SHELL, Exit, Redirections};
use crate::os::status::Kind;
use crate::os::streams::{Destinations, Extent, Printed, Stream, Tee};
use crate::os::{drafts, files, program, system, temporary};
use crate::text::path::absolute;
use crate::text::{HashMap, HashSet};
use crate::tools::farms::is_public_setting;
use crate::tools::is_of_system;

pub use super::order::OPTION;

/// Ends the process. Its status is 0 even if the recipe fails, since the report says that.
pub fn main() -> ! {
    let unfit = |why| Report {
        entry: Err(Failure::Unfit(format!("{why:#}"))),
        sought: Vec::new(),
        probes: Vec::new(),
    };
    let report =
        postcard::to_stdvec(&work().unwrap_or_else(unfit)).expect("a vector takes any bytes");
    let written = io::stdout().write_all(&report).and_then(|()| io::stdout().flush());
    std::process::exit(written.is_err().into())
}

/// Forbids the network, since the job's result may be thrown away and so it must have no other effect.
struct Offline(Witness);

impl Attendant for Offline {
    fn before_use(&self, file: &Touched) {
        self.0.before_use(file);
    }

    fn forbids_network(&self) -> bool {
        true
    }
}

fn work() -> anyhow::Result<Report> {
    let mut order: Order = postcard::from_bytes(&fs::read(order::ORDER_FILE).context("no order")?)?;
    fs::create_dir_all(order::OUTPUT_FOLDER)?;
    // These must be open before the root changes.
    let (outputs, table, log) =
        (File::open(order::OUTPUT_FOLDER)?, temporary::anonymous()?, temporary::anonymous()?);
    let _folder = stage::set_up(&mut order).context("a worker cannot lay the files out")?;
    let (task, job) = (&order.task, &order.task.job());
    system::change_directory(&task.directory)?;
    task.ignored_signals.adopt();
    rustix::process::umask(drafts::mode(task.umask));
    let setting = &Setting {
        project: task.project.to_vec(),
        older_project: Vec::new(),
        directory: task.directory.to_vec(),
        umask: task.umask,
        user: rustix::process::geteuid().as_raw(),
        group: rustix::process::getegid().as_raw(),
        architecture: rustix::system::uname().machine().to_bytes().to_vec(),
        volatile: Volatile::with(task.ignored_variables.to_vec()),
    };
    let (hashes, neighbours) = (
        Arc::new(Hashes::new(table, None, &setting.project)),
        Neighbours::new(log.try_clone()?, log, None),
    );
    let witness = || {
        Arc::new(Offline(Witness::new(
            hashes.clone(),
            setting.project.clone(),
            neighbours.new_job(),
            None,
        )))
    };
    let mut runner = Runner::new(job, task.time_limit)?;
    runner.check_watching(witness())?;
    // A file that is new in this tick could change without a trace.
    files::outlast(files::now());

    let (witness, began) = (witness(), files::now());
    let (trace, printed) = runner.run_all(&witness);
    let run = WatchedRun {
        job,
        setting,
        hashes: &hashes,
        trace: &trace,
        seen: &witness.0.seen(),
        began,
        neighbours: &neighbours,
        neighbour: witness.0.neighbour,
        since: neighbours.now(),
        preprocessed: &HashSet::default(),
        had_input: false,
        own_folders: &[],
    };
    let make_entry = |printed: &[Printed]| {
        // A job that drew random bytes may have made a private key.
        if trace.asked.contains(Asked::CHANCE) && !task.is_vouched && !task.is_known_steady {
            return Err(Refusal::Unconfirmed);
        }
        let (searched, mut credentials) = (Searched::default(), Credentials::default());
        let mut recorded = record(&run, job.key(setting), printed, (&searched, &mut credentials))?;
        outside::amend(&mut recorded.entry.inputs, &run, &order.items)?;
        forget_blanks(&mut recorded.entry.inputs, &order);
        write_objects(&recorded, &outputs).or(Err(Refusal::DiskFull))?;
        Ok(BString::from(recorded.entry.stored()))
    };
    let entry = printed.ok_or(Failure::Failed);
    let entry = entry.and_then(|it| make_entry(&it).map_err(|it| Failure::Refused(it.to_string())));
    Ok(Report {
        entry,
        sought: sought(&trace, &order),
        probes: probes::take(&trace, run.project()),
    })
}

struct Runner<'a> {
    job: &'a CacheJob,
    environment: CStrings,
    /// A pipe whose writing end is closed, so that a read finds the end of input.
    input: PipeReader,
    /// The output is only recorded, so it is passed on to devices that discard it.
    drains: [File; 2],
    time_left: Option<Duration>,
}

impl<'a> Runner<'a> {
    fn new(job: &'a CacheJob, time_left: Option<Duration>) -> io::Result<Self> {
        let open = |name| File::options().write(true).open(name);
        let drains = [
            open("/dev/null")?,
            open(if job.layout.are_joined { "/dev/null" } else { "/dev/zero" })?,
        ];
        Ok(Self {
            job,
            environment: job.environment.entries().collect(),
            input: io::pipe()?.0,
            drains,
            time_left,
        })
    }

    /// A recipe that is not watched must not run at all.
    fn check_watching(&mut self, witness: Arc<Offline>) -> anyhow::Result<()> {
        let words = [DEFAULT_SHELL, b"-c", b":"].map(Vec::from);
        let (_, trace, _) = self.run(&words, witness).context("a worker has no shell")?;
        match trace
            .remarks
            .iter()
            .find(|it| matches!(it, Remark::Unwatched(_) | Remark::Unreadable))
        {
            Some(remark) => bail!("on a worker, a recipe {remark}"),
            None => Ok(()),
        }
    }

    /// Gives what each command has printed, unless one has failed.
    fn run_all(&mut self, witness: &Arc<Offline>) -> (Trace, Option<Vec<Printed>>) {
        let (job, mut whole) = (self.job, Trace::default());
        let run = |words: &Vec<Vec<u8>>| {
            let (exit, trace, printed) = self.run(words, witness.clone()).ok()?;
            whole.append(&trace);
            (exit == Exit::SUCCESS).then_some(printed)
        };
        let printed = job.commands.iter().map(run).collect();
        (whole, printed)
    }

    fn run(
        &mut self,
        words: &[Vec<u8>],
        witness: Arc<Offline>,
    ) -> io::Result<(Exit, Trace, Printed)> {
        let [out, err] = self.drains.each_ref().map(AsFd::as_fd);
        let (tee, sinks) = Tee::new(Destinations { out, err }, Extent::Whole)?;
        let [stdout, stderr] = [Stream::Out, Stream::Err].map(|it| Some(sinks.descriptor(it)));
        let streams =
            Redirections { stdin: Some(self.input.as_fd()), stdout, stderr, directory: None };
        let command =
            Command { arguments: words.into(), ends_in_script: false, surroundings: None };
        let (mut watch, mark) = (Watch::new(Depth::Full(witness)), Mark::new(0));
        let child = mark.around(|| watch.spawn(&command, &self.environment, streams));
        drop(sinks);
        let Ok(child) = child else {
            return Ok((Exit::NOT_RUN, self.search_for(&command), tee.finish()));
        };
        let alarm = self.time_left.map(|it| Alarm::set(child.pid, mark, it)).transpose()?;
        let exit = child.wait().unwrap_or(Exit::NOT_RUN);
        self.time_left = alarm.map(|it| it.stop().unwrap_or_default());
        let exit = if self.time_left == Some(Duration::ZERO) { Exit::NOT_RUN } else { exit };
        Ok((exit, watch.finish(), tee.finish()))
    }

    /// The trace of the search for a program that could not be started.
    fn search_for(&self, command: &Command) -> Trace {
        let places = program::places(command.program(), self.job.environment.get(b"PATH"));
        let files = places.map(|it| Touched::looked_at(&absolute(&it, &self.job.directory)));
        Trace { files: files.collect(), ..Trace::default() }
    }
}

/// A blank that was only looked at must not count by its contents, which are zeros. Its input is replaced and not
/// removed, since others refer to inputs by index.
fn forget_blanks(inputs: &mut [Input], order: &Order) {
    let (blanks, project) = (order.blanks(), Project(&order.task.project));
    let unopened = inputs.iter().filter(|it| matches!(it.state, InputState::File { .. }));
    let unopened = HashMap::from_iter(unopened.map(|it| (it.path.clone(), it.state.clone())));
    for Input { path, state } in
        inputs.iter_mut().filter(|it| matches!(it.state, InputState::Contents { .. }))
    {
        if let Some(status) = unopened.get(path).filter(|_| blanks.contains(&*project.path(path))) {
            *state = status.clone();
        }
    }
}

fn write_objects(Recorded { objects, .. }: &Recorded, folder: &File) -> io::Result<()> {
    objects.iter().try_for_each(|(id, pending)| {
        let mut file = File::create(format!("/proc/self/fd/{}/{}", folder.as_raw_fd(), id.digest))?;
        // The server may collect them as another user.
        rustix::fs::fchmod(&file, drafts::mode(0o644))?;
        match pending {
            Pending::Bytes(bytes) => file.write_all(bytes),
            Pending::File(path, status) => {
                let data = FileData::open(path, status).ok_or(io::ErrorKind::NotFound)?;
                io::copy(&mut data.reader(), &mut file).map(drop)
            }
        }
    })
}

fn sought(trace: &Trace, order: &Order) -> Vec<(BString, Need)> {
    let (blanks, project) = (order.blanks(), Project(&order.task.project));
    let mut all = Vec::new();
    for file @ Touched { path, uses, before, .. } in
        trace.files.iter().filter(|it| !is_virtual(&it.path))
    {
        let is_folder_outside =
            before.is_some_and(|it| it.kind == Kind::Folder) && !project.holds(path);
        let need = match () {
            _ if is_folder_outside && is_of_system(path) && !path.starts_with(b"/etc/") => continue,
            _ if uses.contains(Uses::LISTED) => Need::Listing,
            _ if is_folder_outside => Need::Status,
            _ if is_public_setting(path) => Need::Contents,
            _ if before.is_some() && !blanks.contains(&**path) => continue,
            _ if is_opened(file) => Need::Contents,
            _ => Need::Status,
        };
        all.push((project.name(path), need));
    }
    all
}
