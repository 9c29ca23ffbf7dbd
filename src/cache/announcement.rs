//! Printing the line with which a CMake recipe begins, such as `[ 42%] Building C object a.o`.
//!
//! The line tells how far the build has come, so it cannot be stored. Starting `cmake` for it takes about 10 ms, which
//! is several times as long as the hit that follows.

use bstr::ByteSlice;

use crate::console::Console;
use crate::exec::action::Action;
use crate::os::files::{self, WriteMode};
use crate::os::status::is_elf;
use crate::os::write_all;
use crate::shell;
use crate::text::path::{as_path, join};
use crate::tools::cmake::{Announcement, COLOUR_VARIABLES};

/// Does what the command would. `None` if it has to run.
pub fn stand_in(action: &Action, console: &Console) -> Option<()> {
    let [program, option, script] = &action.commands[0].arguments[..] else { return None };
    (program == b"/bin/sh" && option == b"-c" && script.contains_str(" cmake_echo_color "))
        .then_some(())?;
    let [words] = &shell::plain_commands(script)?[..] else { return None };
    let (cmake, arguments) = words.split_first()?;
    let announcement = Announcement::of(arguments)?;
    let may_be_coloured = console.destinations().layout().out_is_terminal
        || COLOUR_VARIABLES.iter().any(|it| action.environment.value(it.as_bytes()).is_some());
    let is_cmake = cmake.starts_with(b"/") && cmake.ends_with(b"/cmake") && is_elf(cmake);
    (is_cmake && !may_be_coloured).then_some(())?;
    let line = [progress(&announcement)?.as_bytes(), announcement.text, b"\n"].concat();
    // CMake does not mind if that fails.
    let _ = write_all(console.destinations().out, &line);
    Some(())
}

/// Each step that has begun has a file. One more file holds the number of all steps.
fn progress(Announcement { folder, steps, .. }: &Announcement) -> Option<String> {
    if folder.is_empty() {
        return Some(String::new());
    }
    let folder = join(folder, b"Progress");
    let total = files::read_if_regular(&join(&folder, b"count.txt"), 16)?.bytes;
    let total = total.trim_ascii().to_str().ok()?.parse::<usize>().ok().filter(|&it| it > 0)?;
    for step in steps.iter().filter(|it| !it.is_empty()) {
        files::write(&join(&folder, step), WriteMode::Replace, b"empty").ok()?;
    }
    let begun = as_path(&folder).read_dir().ok()?.count().checked_sub(1)?;
    Some(format!("[{:3}%] ", begun * 100 / total))
}
