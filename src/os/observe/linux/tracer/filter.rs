//! Which system calls of a watched command are stopped.

use std::sync::LazyLock;

use libc::*;

use crate::os::observe::attendant::Depth;
use crate::os::observe::linux::call::{LOCKING, READING, SETTING_FLAGS, SYS_SENDFILE};
use crate::os::observe::linux::filter::{Action, Filter, Test};
use crate::os::observe::linux::signal_guard::FAULTS;
use crate::os::observe::linux::table::{self, Class};

pub fn of(depth: &Depth) -> &'static Filter {
    static FOR_FILES: LazyLock<Filter> = LazyLock::new(for_files);
    static FULL: LazyLock<Filter> = LazyLock::new(full);
    if let Depth::Full(_) = depth { &FULL } else { &FOR_FILES }
}

fn for_files() -> Filter {
    let mut filter = with_common_rules(Action::Allow);
    let essential = table::calls().filter(|it| it.1 == Class::Essential);
    filter.on_all(essential.map(|it| it.0), Action::Stop);
    filter
}

fn full() -> Filter {
    const STANDARD_INPUT: u32 = 0;
    let mut filter = with_common_rules(Action::Stop);
    let mut stop_if = |call, tests: &[Test]| filter.on_if(call, tests, Action::Stop);
    READING.iter().for_each(|&call| stop_if(call, &[Test::Is(0, STANDARD_INPUT)]));
    stop_if(SYS_SENDFILE, &[Test::Is(1, STANDARD_INPUT)]);
    stop_if(SYS_mmap, &[Test::Is(4, STANDARD_INPUT), Test::LacksBit(3, MAP_ANONYMOUS as u32)]);
    for copying in [F_DUPFD, F_DUPFD_CLOEXEC] {
        stop_if(SYS_fcntl, &[Test::Is(0, STANDARD_INPUT), Test::Is(1, copying as u32)]);
    }
    LOCKING.iter().for_each(|&request| stop_if(SYS_fcntl, &[Test::Is(1, request as u32)]));
    SETTING_FLAGS.iter().for_each(|&request| stop_if(SYS_ioctl, &[Test::Is(1, request)]));
    stop_if(SYS_prlimit64, &[Test::IsNot(0, 0)]);
    let harmless =
        table::calls().filter(|it| matches!(it.1, Class::Harmless | Class::MostlyHarmless));
    filter.on_all(harmless.map(|it| it.0), Action::Allow);
    filter
}

fn with_common_rules(otherwise: Action) -> Filter {
    let mut filter = Filter::new(otherwise);
    // This is how the C library asks about a file that is open already.
    for (call, flags) in [(SYS_newfstatat, 3), (SYS_statx, 2)] {
        let tests = [Test::HasBit(flags, AT_EMPTY_PATH as u32), Test::IsNot(0, AT_FDCWD as u32)];
        filter.on_if(call, &tests, Action::Allow);
    }
    filter.on_if(SYS_sendto, &[Test::IsNot(5, 0)], Action::Stop);
    filter.stop_new_handlers(&FAULTS);
    filter
}
