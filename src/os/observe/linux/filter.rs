//! Writing a seccomp filter, and putting a thread under it.
//!
//! The `seccompiler` crate can neither hand a call to a listener nor return one, and `libseccomp`
//! needs a C library. The program is only a list of comparisons.

use std::mem::offset_of;
use std::os::fd::{FromRawFd, OwnedFd};

use libc::*;
use rustix::io::Errno;

use super::caller::{ARCHITECTURE, FIRST_X32_CALL, Request};
use crate::os::launch::last_error;

#[derive(Clone, Copy)]
pub enum Action {
    Allow,
    /// The caller waits for the listener's reply.
    Stop,
}

/// A question about the lower half of the argument with this index.
#[derive(Clone, Copy)]
pub enum Test {
    Is(usize, u32),
    IsNot(usize, u32),
    HasBit(usize, u32),
    LacksBit(usize, u32),
}

/// The first rule that fits a call decides. Every call of a foreign program is stopped.
pub struct Filter {
    /// It always ends with the answer for calls that no rule fits.
    program: Vec<sock_filter>,
}

fn step(code: u32, k: u32, jt: u8, jf: u8) -> sock_filter {
    sock_filter { code: code as u16, jt, jf, k }
}

fn load(offset: usize) -> sock_filter {
    step(BPF_LD | BPF_W | BPF_ABS, offset as u32, 0, 0)
}

fn skip(comparison: u32, value: u32, if_true: u8, if_false: u8) -> sock_filter {
    step(BPF_JMP | comparison | BPF_K, value, if_true, if_false)
}

fn answer(action: Action) -> sock_filter {
    let value = match action {
        Action::Allow => SECCOMP_RET_ALLOW,
        Action::Stop => SECCOMP_RET_USER_NOTIF,
    };
    step(BPF_RET | BPF_K, value, 0, 0)
}

impl Filter {
    pub fn new(otherwise: Action) -> Self {
        let program = vec![
            load(offset_of!(seccomp_data, arch)),
            skip(BPF_JEQ, ARCHITECTURE, 0, 2),
            load(offset_of!(seccomp_data, nr)),
            skip(BPF_JGE, FIRST_X32_CALL, 0, 1),
            answer(Action::Stop),
            answer(otherwise),
        ];
        Self { program }
    }

    /// To install a filter, the kernel runs it for every number. So neighbouring numbers share a
    /// rule, and a higher one skips a whole group of rules.
    pub fn on_all(&mut self, calls: impl Iterator<Item = c_long>, action: Action) {
        let mut calls: Vec<_> = calls.map(|it| it as u32).collect();
        calls.sort_unstable();
        let runs = calls.chunk_by(|&a, &b| a + 1 == b);
        let ranges: Vec<_> = runs.map(|run| (run[0], run[run.len() - 1])).collect();
        for group in ranges.chunks(8) {
            self.add([skip(BPF_JGT, group[group.len() - 1].1, 3 * group.len() as u8, 0)]);
            for &(first, last) in group {
                self.add([skip(BPF_JGT, last, 2, 0), skip(BPF_JGE, first, 0, 1), answer(action)]);
            }
        }
    }

    /// Stops the setting of an action for any signal but these.
    pub fn stop_new_handlers(&mut self, spared: &[c_int]) {
        let mut tests: Vec<_> = spared.iter().map(|&it| Test::IsNot(0, it as u32)).collect();
        tests.push(Test::IsNot(1, 0));
        self.on_if(SYS_rt_sigaction, &tests, Action::Stop);
    }

    /// The rule fits only if all the tests hold.
    pub fn on_if(&mut self, call: c_long, tests: &[Test], action: Action) {
        // The steps from here to the end of the rule's answer.
        let mut left = 2 * tests.len() as u8 + 1;
        self.add([skip(BPF_JEQ, call as u32, 0, left + 1)]);
        for &test in tests {
            left -= 2;
            let (index, comparison) = match test {
                Test::Is(index, value) => (index, skip(BPF_JEQ, value, 0, left)),
                Test::IsNot(index, value) => (index, skip(BPF_JEQ, value, left, 0)),
                Test::HasBit(index, bit) => (index, skip(BPF_JSET, bit, 0, left)),
                Test::LacksBit(index, bit) => (index, skip(BPF_JSET, bit, left, 0)),
            };
            self.add([load(offset_of!(seccomp_data, args) + index * size_of::<u64>()), comparison]);
        }
        self.add([answer(action), load(offset_of!(seccomp_data, nr))]);
    }

    fn add<const N: usize>(&mut self, steps: [sock_filter; N]) {
        let end = self.program.len() - 1;
        self.program.splice(end..end, steps);
    }

    /// What the kernel makes of a call.
    pub fn stops(&self, request: &Request) -> bool {
        const ARGUMENTS: usize = offset_of!(seccomp_data, args);
        let (mut value, mut steps) = (0, self.program.iter());
        while let Some(&sock_filter { code, jt, jf, k }) = steps.next() {
            let holds = match (u32::from(code) & 0x07, u32::from(code) & 0xf0) {
                (BPF_RET, _) => return k == SECCOMP_RET_USER_NOTIF,
                (BPF_LD, _) => {
                    value = match k as usize {
                        at @ ARGUMENTS.. => request.arguments[(at - ARGUMENTS) / 8] as u32,
                        at if at == offset_of!(seccomp_data, arch) => ARCHITECTURE,
                        _ => request.call.map_or(FIRST_X32_CALL, |it| it as u32),
                    };
                    continue;
                }
                (_, BPF_JEQ) => value == k,
                (_, BPF_JGE) => value >= k,
                (_, BPF_JGT) => value > k,
                _ => value & k != 0,
            };
            steps = steps.as_slice()[usize::from(if holds { jt } else { jf })..].iter();
        }
        false
    }

    /// Fails on a kernel before Linux 5.11, which added this flag and has all else that is needed.
    pub fn check_kernel() -> Result<(), Errno> {
        // SAFETY: no descriptor is in range.
        match unsafe { syscall(SYS_close_range, u32::MAX, u32::MAX, CLOSE_RANGE_CLOEXEC) } {
            0 => Ok(()),
            _ => Err(last_error()),
        }
    }

    /// Filters the calling thread, for good, and all that it starts. Stopped calls wait for a reply
    /// on the descriptor that is returned. It allocates nothing, so a new child may call it.
    pub fn install(&self, flags: c_ulong) -> Result<OwnedFd, Errno> {
        Self::check_kernel()?;
        let filter = self.program.as_ptr().cast_mut();
        let program = sock_fprog { len: self.program.len() as u16, filter };
        let flags = flags | SECCOMP_FILTER_FLAG_NEW_LISTENER;
        // SAFETY: the program outlives the call, which only copies it. The descriptor is new.
        unsafe {
            match syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, flags, &program) {
                listener @ 0.. => Ok(OwnedFd::from_raw_fd(listener as c_int)),
                _ => Err(last_error()),
            }
        }
    }
}

/// Keeps set-user-ID programs from gaining rights, which only an administrator's filter can spare.
pub fn forgo_new_rights() -> Result<(), Errno> {
    // SAFETY: the arguments are plain numbers.
    match unsafe { prctl(PR_SET_NO_NEW_PRIVS, 1 as c_long, 0 as c_long, 0 as c_long, 0 as c_long) }
    {
        0 => Ok(()),
        _ => Err(last_error()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rule_for_many_calls_fits_just_those() {
        let is_listed = |call: &c_long| call % 7 < 2 || call % 11 == 0;
        let mut filter = Filter::new(Action::Allow);
        filter.on_all((0..400).filter(is_listed), Action::Stop);
        for call in 0..500 {
            let stops = filter.stops(&Request::native(1, call, [0; 6]));
            assert_eq!(stops, call < 400 && is_listed(&call), "{call}");
        }
    }
}
