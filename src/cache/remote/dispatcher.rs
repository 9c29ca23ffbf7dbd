//! The first make's part for the jobs of all makes: counting them, packing them and sending them.

use std::io;
use std::os::unix::ffi::OsStringExt;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Condvar, Mutex, OnceLock};
use std::time::Duration;

use bstr::BString;
use tonic::Code;

use super::guess::Guesser;
use super::messages::{Reply, Request};
use super::order::{self, Need, Order};
use super::parcel::Parcel;
use super::stay::Stay;
use super::survey::{Survey, lock};
use crate::cache::disk::Hashes;
use crate::cache::format::ObjectId;
use crate::cache::sharing::{Line, Shared};
use crate::cache::store::{Blob, GrpcError, Input, Link, Progress, Work};
use crate::os::status::Status;
use crate::text::HashMap;

pub struct Dispatcher {
    link: Arc<Link>,
    shared: Arc<Shared>,
    survey: Survey,
    platform: Vec<(String, String)>,
    /// The file of this program.
    program: OnceLock<Option<(Vec<u8>, ObjectId)>>,
    /// The most jobs that may be out at once. It is lowered if the farm has no room for so many.
    most_jobs: AtomicUsize,
    /// Some job has been called back from the farm's own queue.
    pub has_queued_in_vain: AtomicBool,
    /// How many jobs are out.
    jobs: Mutex<usize>,
    job_ended: Condvar,
    is_ending: AtomicBool,
}

/// One of the slots that `--remote-jobs` allows.
struct Slot<'a>(&'a Dispatcher);

impl Drop for Slot<'_> {
    fn drop(&mut self) {
        *lock(&self.0.jobs) -= 1;
        self.0.job_ended.notify_one();
    }
}

impl Dispatcher {
    pub fn new(
        link: Arc<Link>,
        (shared, hashes): (Arc<Shared>, Arc<Hashes>),
        platform: Vec<(String, String)>,
        most_jobs: usize,
    ) -> Self {
        let (program, jobs, job_ended, is_ending, has_queued_in_vain) = Default::default();
        let most_jobs = most_jobs.into();
        let survey = Survey::new(hashes);
        Self {
            link,
            shared,
            survey,
            platform,
            program,
            most_jobs,
            has_queued_in_vain,
            jobs,
            job_ended,
            is_ending,
        }
    }

    /// Sees to one job, until its make hangs up.
    pub fn answer(&self, line: &Line) -> io::Result<()> {
        let request = line.receive()?;
        self.dispatch(&request, line).or_else(|stay| line.send(&Reply::Stay(stay)))
    }

    /// Gives the jobs that are still out a moment to be cancelled.
    pub fn end(&self) {
        self.is_ending.store(true, Ordering::Relaxed);
        let waits = (0..200).take_while(|_| *lock(&self.jobs) > 0);
        waits.for_each(|_| std::thread::sleep(Duration::from_millis(10)));
    }

    fn is_wanted(&self, line: &Line) -> bool {
        !self.is_ending.load(Ordering::Relaxed) && !line.has_news_within(Duration::ZERO)
    }

    fn take_slot(&self, line: &Line) -> Result<Slot<'_>, Stay> {
        let (mut jobs, mut has_told) = (lock(&self.jobs), false);
        while *jobs >= self.most_jobs.load(Ordering::Relaxed) && self.is_wanted(line) {
            let pause = Duration::from_millis(if has_told { 500 } else { 20 });
            jobs = self.job_ended.wait_timeout(jobs, pause).expect("no thread panics").0;
            if *jobs >= self.most_jobs.load(Ordering::Relaxed)
                && !std::mem::replace(&mut has_told, true)
            {
                let _ = line.send(&Reply::Queued);
            }
        }
        *jobs += 1;
        drop(jobs);
        let slot = Slot(self);
        match self.shared.tally.update(|it| it.remote.is_given_up) {
            true => Err(Stay::GivenUp),
            false => self.is_wanted(line).then_some(slot).ok_or(Stay::Recalled),
        }
    }

    fn dispatch(&self, request: &Request, line: &Line) -> Result<(), Stay> {
        let _slot = self.take_slot(line)?;
        let tell = |reply| line.send(&reply).or(Err(Stay::Recalled));
        tell(Reply::UnderWay)?;
        self.link.connection()?;
        let mut guesser = Guesser::for_first_trip(request, &self.survey)?;
        loop {
            tell(Reply::Report(self.send(request, &guesser.parcel, line)?.into()))?;
            let Ok(sought) = line.receive::<Vec<(BString, Need)>>() else { return Ok(()) };
            match guesser.for_next_trip(&sought)? {
                reply @ Reply::Lacked(_) => tell(reply)?,
                reply => return tell(reply),
            }
        }
    }

    fn program(&self) -> Option<&(Vec<u8>, ObjectId)> {
        let find = || {
            let path = std::env::current_exe().ok()?.into_os_string().into_vec();
            self.survey.id(&path, &Status::behind(&path)?).map(|id| (path, id))
        };
        self.program.get_or_init(find).as_ref()
    }

    /// Returns the worker's report.
    fn send(&self, request: &Request, parcel: &Parcel, line: &Line) -> Result<Vec<u8>, GrpcError> {
        let (program_path, program) = self.program().ok_or(GrpcError::Unreadable)?;
        let order = Order { task: request.task.clone(), items: parcel.items().cloned().collect() };
        let order = &postcard::to_stdvec(&order).expect("a vector takes any bytes");
        let files: HashMap<_, _> = parcel.files().map(|(path, id)| (id, path)).collect();
        let input = |name, id| Input { name, id, is_program: false };
        let own = [
            Input { is_program: true, ..input(order::PROGRAM[2..].into(), *program) },
            input(order::ORDER_FILE.into(), ObjectId::of(order)),
        ];
        let inputs = files.keys().map(|id| input(id.digest.to_string(), *id)).chain(own).collect();
        let shared = files
            .into_iter()
            .chain([(*program, &program_path[..])])
            .map(|(id, path)| Blob::in_file(id, path));
        let work = Work {
            arguments: &[order::PROGRAM, order::OPTION],
            inputs,
            shared: shared.collect(),
            fresh: order,
            output_folder: order::OUTPUT_FOLDER,
            platform: &self.platform,
        };
        let mut told = Progress::UnderWay;
        let mut follower = |progress| {
            if std::mem::replace(&mut told, progress) != progress {
                let is_queued = progress == Progress::Queued;
                let _ = line.send(&if is_queued { Reply::Queued } else { Reply::UnderWay });
            }
            self.is_wanted(line)
        };
        let result = self.link.connection()?.execute(work, &mut follower);
        let (report, uploaded) = result.inspect_err(|error| match error {
            GrpcError::Withdrawn => {
                _ = self.has_queued_in_vain.fetch_or(told == Progress::Queued, Ordering::Relaxed)
            }
            _ if error.is(Code::ResourceExhausted) => {
                self.most_jobs.fetch_min(lock(&self.jobs).div_ceil(2), Ordering::Relaxed);
            }
            _ => {}
        })?;
        self.shared.tally.update(|tally| tally.uploaded += uploaded);
        Ok(report)
    }
}
