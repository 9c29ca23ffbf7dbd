//! Waiting for children, some of which another thread of make may be tracing.
//!
//! The kernel tells a parent of every stop of a child that the parent's own process traces. Those
//! stops belong to the tracer, so they are only looked at and never collected.

#[cfg(target_os = "linux")]
use std::sync::atomic::{AtomicBool, Ordering};

use rustix::io::Errno;
use rustix::process::{Pid, WaitOptions, WaitStatus};

#[cfg(target_os = "linux")]
static MAY_SEE_STOPS: AtomicBool = AtomicBool::new(false);

/// To be called before a command starts that may come to be traced.
#[cfg(target_os = "linux")]
pub fn expect_stops() {
    MAY_SEE_STOPS.store(true, Ordering::Relaxed);
}

/// Collects a child that has ended: this one, or any.
pub fn reap(child: Option<Pid>, options: WaitOptions) -> Result<Option<(Pid, WaitStatus)>, Errno> {
    #[cfg(target_os = "linux")]
    while MAY_SEE_STOPS.load(Ordering::Relaxed) {
        let children = child.map_or(Children::All, |it| Children::One(it.as_raw_pid()));
        match wait(children, options.bits() as i32 | libc::WNOWAIT)? {
            None => return Ok(None),
            Some(news) if news.is_stop => std::thread::yield_now(),
            Some(news) => return rustix::process::waitpid(Pid::from_raw(news.id), options),
        }
    }
    match child {
        Some(_) => rustix::process::waitpid(child, options),
        None => rustix::process::wait(options),
    }
}

#[cfg(target_os = "linux")]
pub enum Children {
    All,
    One(i32),
}

#[cfg(target_os = "linux")]
pub struct News {
    pub id: i32,
    pub is_stop: bool,
    pub status: i32,
}

/// Waits among the children and the tracees of the calling thread alone.
#[cfg(target_os = "linux")]
pub fn wait(children: Children, options: i32) -> Result<Option<News>, Errno> {
    let (kind, id) = match children {
        Children::All => (libc::P_ALL, 0),
        Children::One(id) => (libc::P_PID, id as libc::id_t),
    };
    let options = options | libc::WEXITED | libc::__WALL | libc::__WNOTHREAD;
    // SAFETY: the structure is plain data, and has these fields after a wait.
    unsafe {
        let mut news: libc::siginfo_t = std::mem::zeroed();
        if libc::waitid(kind, id, &mut news, options) < 0 {
            return Err(super::launch::last_error());
        }
        let is_stop = matches!(news.si_code, libc::CLD_TRAPPED | libc::CLD_STOPPED);
        Ok(Some(News { id: news.si_pid(), is_stop, status: news.si_status() })
            .filter(|it| it.id > 0))
    }
}
