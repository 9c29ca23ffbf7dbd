//! What is different about a job for which the user vouches, with `--run` or `.CACHE`.
//!
//! The clock, chance, process ids, the host's name and its own servers do not matter, and it may run
//! makes. All else holds as for any job.

use std::collections::BTreeSet;

use super::inputs::InputStates;
use super::run::{WatchedRun, is_changed};
use crate::cache::format::{Fact, InputState};
use crate::os::observe::{Address, Remark, Uses};
use crate::os::status::start_of;
use crate::text::path::split_directory;
use crate::tools::{Program, Unseen, cmake, shells};

/// What the scripts of a run may ask about a file beyond whether it is there.
#[derive(Clone, Copy, Default)]
pub struct Curiosity {
    pub shells_compare_times: bool,
    cmake_asks_for_status: bool,
}

impl Curiosity {
    pub fn add(&mut self, mut words: impl Iterator<Item = Unseen>, asks_for_status: bool) {
        self.shells_compare_times |= words.any(|it| it == Unseen::OrderOfTimes);
        self.cmake_asks_for_status |= asks_for_status;
    }
}

pub fn excuses(remark: &Remark, run: &WatchedRun) -> bool {
    /// The C library asks the kernel this way which addresses the host has.
    const NETLINK: u16 = 16;
    // Autoconf and pytest copy the descriptor of standard input, and never read from it.
    let is_idle_copy = *remark == Remark::HandedOnInput && !run.had_input;
    run.job.is_vouched()
        && (is_idle_copy
            || matches!(
                remark,
                Remark::RanMake
                    | Remark::OwnServer
                    | Remark::KilledItsOwn
                    | Remark::Socket(Address::Other(NETLINK))
            ))
}

/// Whether depending on this keeps a run from being stored.
pub fn is_bar(input: Unseen, run: &WatchedRun) -> bool {
    !run.job.is_vouched() || matches!(input, Unseen::Other(_))
}

pub fn is_shell(program: &Program) -> bool {
    shells::is_shell_file(split_directory(&program.path).1)
        || start_of(&program.path).is_some_and(|it| shells::is_shell_script(&it))
}

/// A configure step checks that the sources are there, and must not miss whenever one is edited.
/// So the contents of a file do not count if it was only looked at, by programs that ask no more.
pub fn loosen(states: &mut InputStates, run: &WatchedRun, curiosity: Curiosity) {
    let asks_no_more = |program: &Program| match program.name() {
        b"cmake" if !is_shell(program) => {
            cmake::configures(&program.arguments) && !curiosity.cmake_asks_for_status
        }
        _ => is_shell(program) && !curiosity.shells_compare_times,
    };
    let mut verdicts = vec![None; run.trace.programs.len()];
    for (file, state) in states {
        let InputState::Contents { mode, size, .. } = *state else { continue };
        let mut users = file.users.iter().map(|it| it.0);
        if !is_changed(file)
            && (Uses::LOOKED | Uses::LINK_READ).contains(file.uses)
            && users.all(|user| {
                user.is_some_and(|id| {
                    *verdicts[id.0].get_or_insert_with(|| asks_no_more(&run.trace.programs[id.0]))
                })
            })
        {
            *state = InputState::Present { mode, is_empty: size == 0 };
        }
    }
}

pub fn amend_facts(all: &mut BTreeSet<Fact>, run: &WatchedRun, states: &InputStates) {
    let is_input = |name: &[u8]| {
        states.iter().any(|it| it.0.before.is_some() && !is_changed(it.0) && run.name(it.0) == name)
    };
    // For a part that was a hit, the trace shows only its files, so its other facts are copied from its entry.
    let inherited = run.seen.facts.iter().filter(|fact| match fact {
        Fact::Time(name) => is_input(name),
        Fact::Variable(_) | Fact::VariablesFrom(_) => true,
        _ => matches!(fact, Fact::Processor | Fact::Host | Fact::Kernel | Fact::Revision),
    });
    all.extend(inherited.cloned());
    all.remove(&Fact::Variable(shells::HOST_VARIABLE.into()));
    if all.remove(&Fact::Host) {
        all.insert(Fact::Kernel);
    }
    if run.trace.programs.iter().any(|it| it.make.is_some()) {
        all.insert(Fact::MakeOptions);
    }
}
