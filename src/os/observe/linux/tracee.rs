//! The calls of `ptrace`. Each works only on the thread of make that has seized the tracee.

use std::ffi::{c_int, c_long, c_uint};
use std::mem::MaybeUninit;
use std::sync::LazyLock;
use std::time::Duration;

use rustix::io::Errno;

use super::caller::Request;
use crate::os::Signal;
use crate::os::launch::last_error;
use crate::os::process_table::Process;
use crate::os::reap::{self, Children};

/// An error that no program sees: after any handler has run, the kernel makes the call again.
pub const RESTART_ALWAYS: i32 = 513;

/// A thread, by its id.
#[derive(Clone, Copy)]
pub struct Tracee(pub i32);

/// Why a tracee has stopped.
#[derive(Clone, Copy)]
pub enum Event {
    /// It is about to be given this signal.
    Signal(c_int),
    /// The new thread or process is traced too.
    Forked(Tracee),
    /// A thread that runs another program takes on the id of its process.
    Executed {
        formerly: i32,
    },
    Exiting(Option<Signal>),
    /// As by Ctrl-Z.
    Suspended,
    /// It is new, or was interrupted or continued.
    Paused,
    /// It was killed, and did not stop on its way out.
    Died,
}

/// Sleeps until a tracee of this thread has stopped. The stop is not collected, so that a signal is
/// still delivered if make ends just now.
pub fn next_event() -> Result<(Tracee, Event), Errno> {
    let news = reap::wait(Children::All, libc::WNOWAIT)?.ok_or(Errno::INTR)?;
    let (tracee, signal) = (Tracee(news.id), news.status & 0xff);
    let message = || tracee.ask::<c_long>(libc::PTRACE_GETEVENTMSG as _, 0).unwrap_or(0) as i32;
    let event = match news.status >> 8 {
        _ if !news.is_stop => Event::Died,
        0 => Event::Signal(signal),
        libc::PTRACE_EVENT_EXEC => {
            // If its id has changed, the kernel takes no request until the stop has been collected.
            reap::wait(Children::One(news.id), libc::WNOHANG)?;
            Event::Executed { formerly: message() }
        }
        libc::PTRACE_EVENT_EXIT => {
            let status = Some(message()).filter(|&it| libc::WIFSIGNALED(it));
            Event::Exiting(status.map(|it| Signal(libc::WTERMSIG(it))))
        }
        libc::PTRACE_EVENT_STOP if signal == libc::SIGTRAP => Event::Paused,
        libc::PTRACE_EVENT_STOP => Event::Suspended,
        _ => Event::Forked(Tracee(message())),
    };
    Ok((tracee, event))
}

/// Whether the system lets make trace its children. A container's policy or Yama may forbid it.
pub fn is_allowed() -> bool {
    static IS_ALLOWED: LazyLock<bool> = LazyLock::new(|| {
        let scope = std::fs::read("/proc/sys/kernel/yama/ptrace_scope").unwrap_or_default();
        let forbidden = if rustix::process::geteuid().is_root() { b'3' } else { b'2' };
        // No process has this id, so only a policy gives another error.
        let is_let_through = Tracee(i32::MAX).seize() || last_error() == Errno::SRCH;
        is_let_through && scope.first().is_none_or(|&it| it < forbidden)
    });
    *IS_ALLOWED
}

impl Event {
    fn signal_to_pass_on(self) -> usize {
        if let Self::Signal(signal) = self { signal as usize } else { 0 }
    }
}

impl Tracee {
    /// # Safety
    /// If the request takes a pointer, `data` must be a fitting one.
    unsafe fn request(self, request: c_uint, address: usize, data: usize) -> bool {
        let [request, thread] = [c_long::from(request), c_long::from(self.0)];
        // SAFETY: by this function's condition.
        unsafe { libc::syscall(libc::SYS_ptrace, request, thread, address, data) == 0 }
    }

    fn order(self, request: c_uint, number: usize) -> bool {
        // SAFETY: the callers below give only requests that take a plain number.
        unsafe { self.request(request, 0, number) }
    }

    fn ask<T>(self, request: c_uint, address: usize) -> Option<T> {
        let mut answer = MaybeUninit::<T>::zeroed();
        // SAFETY: the callers below give the plain type that their request fills in.
        unsafe {
            self.request(request, address, answer.as_mut_ptr().addr()).then(|| answer.assume_init())
        }
    }

    pub fn seize(self) -> bool {
        use libc::*;
        let copies = PTRACE_O_TRACEFORK | PTRACE_O_TRACEVFORK | PTRACE_O_TRACECLONE;
        self.order(PTRACE_SEIZE as _, (copies | PTRACE_O_TRACEEXEC | PTRACE_O_TRACEEXIT) as usize)
    }

    pub fn interrupt(self) -> bool {
        self.order(libc::PTRACE_INTERRUPT as _, 0)
    }

    pub fn resume(self, event: Event) {
        let is_suspended = matches!(event, Event::Suspended);
        let request = if is_suspended { libc::PTRACE_LISTEN } else { libc::PTRACE_CONT };
        self.order(request as _, event.signal_to_pass_on());
    }

    pub fn detach(self, event: Event) {
        self.order(libc::PTRACE_DETACH as _, event.signal_to_pass_on());
    }

    /// Whether this thread of make is tracing it.
    pub fn is_ours(self) -> bool {
        reap::wait(Children::One(self.0), libc::WNOWAIT | libc::WNOHANG).is_ok()
    }

    /// A parent hears of a death only after the tracer. If make is both, its main thread must.
    pub fn hand_to_parent(self) {
        match Process::read(&self.0.to_string()) {
            Some(it) if it.parent == std::process::id() && self.threads().min() == Some(self.0) => {
                std::thread::sleep(Duration::from_micros(200));
            }
            _ => drop(reap::wait(Children::One(self.0), libc::WNOHANG)),
        }
    }

    /// Those of its process.
    pub fn threads(self) -> impl Iterator<Item = i32> {
        let entries = std::fs::read_dir(format!("/proc/{}/task", self.0)).into_iter().flatten();
        entries.filter_map(|entry| entry.ok()?.file_name().to_str()?.parse().ok())
    }

    /// The child whose death by a signal it is about to hear of.
    pub fn killed_child(self) -> Option<(i32, Signal)> {
        let signal: libc::siginfo_t = self.ask(libc::PTRACE_GETSIGINFO as _, 0)?;
        let is_death = matches!(signal.si_code, libc::CLD_KILLED | libc::CLD_DUMPED);
        // SAFETY: SIGCHLD has these fields.
        (signal.si_signo == libc::SIGCHLD && is_death)
            .then(|| unsafe { (signal.si_pid(), Signal(signal.si_status())) })
    }

    /// Reads the registers, or with `PTRACE_SETREGSET` writes them.
    fn transfer(self, request: c_uint, registers: &mut libc::user_regs_struct) -> bool {
        let iov_len = size_of_val(registers);
        let mut place = libc::iovec { iov_base: std::ptr::from_mut(registers).cast(), iov_len };
        // SAFETY: both requests take this structure, and stay within its length.
        unsafe { self.request(request, libc::NT_PRSTATUS as usize, (&raw mut place).addr()) }
    }

    fn registers(self) -> Option<libc::user_regs_struct> {
        // SAFETY: they are plain numbers.
        let mut registers = unsafe { std::mem::zeroed() };
        self.transfer(libc::PTRACE_GETREGSET as _, &mut registers).then_some(registers)
    }

    fn set_registers(self, mut registers: libc::user_regs_struct) -> bool {
        self.transfer(libc::PTRACE_SETREGSET as _, &mut registers)
    }
}

#[cfg(target_arch = "x86_64")]
impl Tracee {
    /// The call that the present signal will fail, unless its handler asks for a restart.
    pub fn interrupted_call(self) -> Option<Request> {
        const RESTART_IF_ASKED: i32 = 512;
        const RESTART_UNLESS_HANDLED: i64 = 514;
        let it = self.registers()?;
        let (call, error) = (it.orig_rax as c_long, (it.rax as i32).wrapping_neg());
        // A tracee is also woken by the signals that it ignores, and those must not fail a call.
        if error == libc::EINTR && call >= 0 && call != libc::SYS_close {
            self.set_registers(libc::user_regs_struct {
                rax: -RESTART_UNLESS_HANDLED as u64,
                ..it
            });
        }
        let arguments = [it.rdi, it.rsi, it.rdx, it.r10, it.r8, it.r9];
        (call >= 0 && error == RESTART_IF_ASKED).then(|| Request::native(self.0, call, arguments))
    }

    pub fn restart_call(self) -> bool {
        let rax = -i64::from(RESTART_ALWAYS) as u64;
        self.registers().is_none_or(|it| self.set_registers(libc::user_regs_struct { rax, ..it }))
    }

    /// The call that is about to be made again becomes an exit.
    pub fn exit_instead(self, status: u64) -> Option<bool> {
        let (it, orig_rax) = (self.registers()?, libc::SYS_exit_group as u64);
        Some(self.set_registers(libc::user_regs_struct { orig_rax, rdi: status, ..it }))
    }
}

/// Here the kernel has set the call up to be made again. It takes that back for a handler that has
/// not asked for it, unless the tracer has moved the program counter.
#[cfg(target_arch = "aarch64")]
impl Tracee {
    pub fn interrupted_call(self) -> Option<Request> {
        const SUPERVISOR_CALL: u32 = 0xd400_0001;
        let it = self.registers()?;
        let request = Request::native(self.0, it.regs[8] as c_long, *it.regs.first_chunk()?);
        (request.number(it.pc)? as u32 == SUPERVISOR_CALL).then_some(request)
    }

    pub fn exit_instead(self, status: u64) -> Option<bool> {
        let mut it = self.registers()?;
        (it.regs[8], it.regs[0]) = (libc::SYS_exit_group as u64, status);
        Some(self.set_registers(it))
    }

    /// It goes back by one more instruction, if that only loads the number of the call.
    pub fn restart_call(self) -> bool {
        const LOAD_INTO_W8: u32 = 0x5280_0008;
        const IS_64_BITS: u32 = 1 << 31;
        let Some((request, it)) = self.interrupted_call().zip(self.registers()) else {
            return true;
        };
        let before = request.number(it.pc - 4).map(|it| it as u32 & !IS_64_BITS);
        before == Some(LOAD_INTO_W8 | (it.regs[8] as u32) << 5)
            && self.set_registers(libc::user_regs_struct { pc: it.pc - 4, ..it })
    }
}
