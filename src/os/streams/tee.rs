//! Keeping a copy of what a command prints, while that still streams to where it would have gone.

use std::io;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::process::Stdio;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, Timespec};

use super::filter::{self, Filter};
use super::outlet::{Flow, MOST_READS_TO_EMPTY, Outlet};
use super::standard::{Stream, are_joined, is_closed};
use crate::os::signals::{self, spawn_thread};
use crate::os::write::write_all;
use crate::text::path_change::PathChange;

/// What a command can tell about its standard output and error.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Layout {
    /// Both go to one place. All that is printed then counts as standard output, to keep its order.
    pub are_joined: bool,
    pub out_is_terminal: bool,
    pub err_is_terminal: bool,
}

/// Where a command's standard output and error are meant to go.
#[derive(Clone, Copy)]
pub struct Destinations<'a> {
    pub out: BorrowedFd<'a>,
    pub err: BorrowedFd<'a>,
}

impl Destinations<'_> {
    pub fn layout(self) -> Layout {
        Layout {
            are_joined: are_joined(self.out, self.err),
            out_is_terminal: rustix::termios::isatty(self.out),
            err_is_terminal: rustix::termios::isatty(self.err),
        }
    }
}

/// What a command printed, in order.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Printed {
    pub pieces: Vec<(Stream, Vec<u8>)>,
    /// There was more: it was too long, or a process that was left behind may still print.
    pub is_partial: bool,
    /// A write has failed, and the command may not have learned of it.
    pub has_lost_output: bool,
    /// The end of it, from both streams.
    pub tail: Vec<u8>,
    /// How many more bytes `pieces` may take.
    room: usize,
}

/// How much of what is printed to keep.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Extent {
    Tail,
    Whole,
}

impl Printed {
    const LONGEST: usize = 4 << 20;
    const TAIL: usize = 16 << 10;

    pub fn of(pieces: Vec<(Stream, Vec<u8>)>) -> Self {
        Self { pieces, ..Self::default() }
    }

    fn add(&mut self, stream: Stream, bytes: &[u8]) {
        self.tail.drain(..self.tail.len().saturating_sub(Self::TAIL));
        self.tail.extend_from_slice(bytes);
        self.room = self.room.saturating_sub(bytes.len());
        match self.pieces.last_mut() {
            _ if self.room == 0 => self.is_partial = true,
            Some((last, text)) if *last == stream => text.extend_from_slice(bytes),
            _ => self.pieces.push((stream, bytes.to_vec())),
        }
    }
}

/// What the command is given to print on. To be dropped once it has started.
pub struct Sinks {
    out: OwnedFd,
    err: Option<OwnedFd>,
}

impl Sinks {
    pub fn descriptor(&self, stream: Stream) -> BorrowedFd<'_> {
        self.err.as_ref().filter(|_| stream == Stream::Err).unwrap_or(&self.out).as_fd()
    }
}

pub struct Tee {
    /// Closing it tells the thread that the command has ended.
    alive: io::PipeWriter,
    thread: JoinHandle<(Printed, Vec<Channel>)>,
}

impl Tee {
    pub fn new(destinations: Destinations, extent: Extent) -> io::Result<(Self, Sinks)> {
        Self::start(destinations, extent, None)
    }

    /// One that changes a path in what it passes on.
    pub fn changing(destinations: Destinations, change: &PathChange) -> io::Result<(Self, Sinks)> {
        Self::start(destinations, Extent::Tail, Some(change))
    }

    fn start(
        destinations: Destinations,
        extent: Extent,
        change: Option<&PathChange>,
    ) -> io::Result<(Self, Sinks)> {
        let (channel, out) = Channel::new(Stream::Out, destinations.out, change)?;
        let (mut channels, mut sinks) = (vec![channel], Sinks { out, err: None });
        if !are_joined(destinations.out, destinations.err) {
            let (channel, err) = Channel::new(Stream::Err, destinations.err, change)?;
            channels.push(channel);
            sinks.err = Some(err);
        }
        let (ended, alive) = io::pipe()?;
        let builder = std::thread::Builder::new().stack_size(128 << 10);
        let thread = spawn_thread(builder, move || pump(channels, ended.as_fd(), extent))?;
        Ok((Self { alive, thread }, sinks))
    }

    /// To be called when the command has ended.
    pub fn finish(self) -> Printed {
        drop(self.alive);
        collect(self.thread)
    }

    /// The same, but once a signal has asked make to stop, a reader that has stalled loses the rest.
    pub fn finish_unless_stopped(self) -> Printed {
        drop(self.alive);
        let deadline = Instant::now() + Duration::from_secs(1);
        while signals::pending().is_some() && !self.thread.is_finished() {
            if Instant::now() > deadline {
                return Printed::default();
            }
            std::thread::sleep(Duration::from_millis(1));
        }
        collect(self.thread)
    }

    /// The same for a process that has printed all it will, but has not let go of its sink yet. Also
    /// gives the means to pass on what its children print later.
    #[cfg(target_os = "linux")]
    pub fn finish_early(self) -> (Printed, impl FnOnce()) {
        drop(self.alive);
        let (printed, open) = self.thread.join().unwrap_or_default();
        let relay =
            move || io::pipe().map(|(never, _open)| pump(open, never.as_fd(), Extent::Tail).0);
        (printed, move || {
            drop(spawn_thread(std::thread::Builder::new().stack_size(128 << 10), relay))
        })
    }
}

fn collect(thread: JoinHandle<(Printed, Vec<Channel>)>) -> Printed {
    let (mut printed, mut open) = thread.join().unwrap_or_default();
    open.retain(|it| !it.closes_soon());
    printed.is_partial |= !open.is_empty();
    open.into_iter().for_each(Channel::outlive_make);
    printed
}

/// Returns what was printed, and the channels that some process still has open.
fn pump(mut channels: Vec<Channel>, ended: BorrowedFd, extent: Extent) -> (Printed, Vec<Channel>) {
    let room = if extent == Extent::Whole { Printed::LONGEST } else { 0 };
    let mut printed = Printed { room, ..Printed::default() };
    while !channels.is_empty() {
        let sources = channels.iter().map(|it| it.source.as_fd());
        let mut watched: Vec<_> = [ended]
            .into_iter()
            .chain(sources)
            .map(|it| PollFd::from_borrowed_fd(it, PollFlags::IN))
            .collect();
        let is_holding = channels.iter().flat_map(|it| &it.filter).any(Filter::is_holding);
        let timeout = Timespec::try_from(filter::PATIENCE).ok().filter(|_| is_holding);
        let _ = rustix::event::poll(&mut watched, timeout.as_ref());
        let has_ended = !watched[0].revents().is_empty();
        let reads = if has_ended { MOST_READS_TO_EMPTY } else { 1 };
        channels.retain_mut(|channel| {
            let flow = channel.transfer(reads, &mut printed);
            if has_ended || flow == Flow::Closed {
                channel.end_filter(&mut printed);
            }
            flow == Flow::Open
        });
        if has_ended {
            break;
        }
    }
    (printed, channels)
}

struct Channel {
    stream: Stream,
    source: Outlet,
    destination: OwnedFd,
    filter: Option<Filter>,
}

impl Channel {
    /// Also returns the end to print on, which is a terminal if the destination is one.
    fn new(
        stream: Stream,
        destination: BorrowedFd,
        change: Option<&PathChange>,
    ) -> io::Result<(Self, OwnedFd)> {
        let (source, sink) = Outlet::like(destination)?;
        let filter = change.cloned().map(Filter::new);
        Ok((Self { stream, source, destination: destination.try_clone_to_owned()?, filter }, sink))
    }

    /// If the destination fails, the channel is closed, so that the command's next write fails too.
    fn transfer(&mut self, reads: usize, printed: &mut Printed) -> Flow {
        if let Some(filter) = &mut self.filter {
            return filter.transfer(&self.source, reads, self.destination.as_fd());
        }
        self.source.pass_on(reads, &mut |bytes| {
            printed.add(self.stream, bytes);
            let error = write_all(self.destination.as_fd(), bytes).err();
            let has_failed = error.is_some();
            printed.is_partial |= has_failed;
            // Whoever closes standard error wants to hear nothing of it.
            printed.has_lost_output |=
                error.is_some_and(|it| self.stream == Stream::Out || !is_closed(&it));
            if has_failed { Flow::Closed } else { Flow::Open }
        })
    }

    fn end_filter(&mut self, printed: &mut Printed) {
        if let Some(filter) = &mut self.filter {
            filter.end(self.destination.as_fd());
            printed.has_lost_output |= filter.has_lost_output && self.stream == Stream::Out;
        }
    }

    /// A program that another thread is just starting has a copy of the sink for a moment.
    fn closes_soon(&self) -> bool {
        const MOMENT: Timespec = Timespec { tv_sec: 0, tv_nsec: 25_000_000 };
        let mut watched = [PollFd::new(&self.source, PollFlags::IN)];
        let _ = rustix::event::poll(&mut watched, Some(&MOMENT));
        watched[0].revents() == PollFlags::HUP
    }

    /// A daemon would die of a closed pipe once make has ended, so `cat` takes the channel over.
    fn outlive_make(self) {
        use std::os::unix::process::CommandExt;
        let mut cat = std::process::Command::new("cat");
        cat.stdin(self.source.into_blocking()).stdout(self.destination).stderr(Stdio::null());
        let _ = cat.current_dir("/").process_group(0).spawn();
    }
}

#[cfg(test)]
mod tests {
    use std::io::Read;

    use super::*;

    #[test]
    fn output_is_both_passed_on_and_kept() {
        let ((mut out, out_end), (mut err, err_end)) = (io::pipe().unwrap(), io::pipe().unwrap());
        let (tee, sinks) =
            Tee::new(Destinations { out: out_end.as_fd(), err: err_end.as_fd() }, Extent::Whole)
                .unwrap();
        write_all(sinks.descriptor(Stream::Out), b"one").unwrap();
        write_all(sinks.descriptor(Stream::Err), b"two").unwrap();
        let mut passed = [0; 6];
        out.read_exact(&mut passed[..3]).unwrap();
        err.read_exact(&mut passed[3..]).unwrap();
        assert_eq!(&passed, b"onetwo");
        drop(sinks);
        let mut pieces = tee.finish().pieces;
        pieces.sort_by_key(|piece| piece.0 == Stream::Err);
        assert_eq!(pieces, [(Stream::Out, b"one".to_vec()), (Stream::Err, b"two".to_vec())]);
    }
}
