//! CMake, and the makefiles that it writes.

use std::borrow::Cow;

use bstr::ByteSlice;

use crate::text::{fits_any, is_among, scan};

pub const SOURCE_VARIABLE: &str = "CMAKE_SOURCE_DIR";
pub const FOLDER_VARIABLES: [&str; 2] = ["CMAKE_BINARY_DIR", SOURCE_VARIABLE];
pub const VARIANT_ENDING: &str = "/fast";
pub const VERBOSITY: (&str, &[&str]) = ("CMAKE_COMMAND", &["VERBOSE", "COLOR"]);

/// Whether a program uses the file for notes of its own, such as how far the build has come.
pub fn is_own_note(program: &[u8], path: &[u8]) -> bool {
    program == b"cmake" && path.contains_str("/CMakeFiles/")
}

/// Whether a prerequisite only holds the flags of a compilation. CMake lists that file before the source.
pub fn is_flags_file(name: &[u8]) -> bool {
    name.ends_with(b"flags.make")
}

/// Whether the compiler's `.d` files are copied into this makefile as the next build starts.
pub fn collects_dependencies(makefile: &[u8]) -> bool {
    makefile.ends_with(b"/compiler_depend.make")
}

/// The commands of `cmake -E` that start another program.
pub enum Helper {
    ChangeDirectory,
    Env,
    Run,
}

/// The helper that a command calls, with the arguments for it.
pub fn helper<'a, W: AsRef<[u8]>>(program: &[u8], arguments: &'a [W]) -> Option<(Helper, &'a [W])> {
    let [mode, name, rest @ ..] = arguments else { return None };
    let helper = match name.as_ref() {
        b"chdir" => Helper::ChangeDirectory,
        b"env" => Helper::Env,
        b"time" | b"__run_co_compile" => Helper::Run,
        _ => return None,
    };
    (program == b"cmake" && mode.as_ref() == b"-E").then_some((helper, rest))
}

/// The variables that the helpers of `is_plain_helper` read.
pub const VARIABLES: &str = "CMAKE_* VERBOSE COLOR MAKE_TERMOUT";

/// Whether `cmake` with these arguments is one of the helpers in its own recipes that follow no
/// script of the project.
pub fn is_plain_helper(arguments: &[Vec<u8>]) -> bool {
    const HELPERS: &str = "cmake_link_script cmake_echo_color cmake_symlink_library \
        cmake_symlink_executable make_directory copy touch touch_nocreate rm remove echo";
    match arguments {
        [mode, name, ..] if mode == b"-E" => is_among(HELPERS, name),
        [mode, script] => mode == b"-P" && script.ends_with(b".dir/cmake_clean_target.cmake"),
        _ => false,
    }
}

/// Whether `cmake` with these arguments configures a build folder. CMake then looks at each source,
/// but only to see that it exists.
pub fn configures(arguments: &[Vec<u8>]) -> bool {
    const MODES: &str = "-E -P* --build --install --check-build-system --workflow --regenerate-*";
    !arguments.iter().any(|it| fits_any(MODES, it))
}

/// Whether a script for CMake may ask for the size or the time of a file.
pub fn may_ask_for_status(script: &[u8]) -> bool {
    let follows_file = |at: usize| {
        let before = script[..at].trim_ascii_end().strip_suffix(b"(").map(<[u8]>::trim_ascii_end);
        before
            .and_then(|it| it.last_chunk::<4>())
            .is_some_and(|it| it.eq_ignore_ascii_case(b"file"))
    };
    script.contains_str("IS_NEWER_THAN")
        || ["SIZE", "TIMESTAMP"].iter().any(|word| script.find_iter(word).any(follows_file))
}

/// Whether this is the command with which each of CMake's recipes begins, to count the jobs that
/// have run so far.
pub fn shows_progress(command: &[Vec<u8>]) -> bool {
    let has = |text| command.iter().any(|word| word.contains_str(text));
    has("cmake_echo_color") && has("--progress-dir=")
}

/// With one of these variables, `cmake_echo_color` may print colours even if its output is no terminal.
pub const COLOUR_VARIABLES: [&str; 2] = ["MAKE_TERMOUT=", "CLICOLOR_FORCE="];

/// What `cmake -E cmake_echo_color` is told to print.
#[derive(Default)]
pub struct Announcement<'a> {
    pub text: &'a [u8],
    /// The folder in which the build's progress is kept. It is empty if none is to be shown.
    pub folder: &'a [u8],
    /// The numbers of the steps that begin.
    pub steps: Vec<&'a [u8]>,
}

impl<'a> Announcement<'a> {
    /// `None` unless the arguments are as CMake writes them into its makefiles.
    pub fn of(arguments: &'a [Vec<u8>]) -> Option<Self> {
        const STYLES: &str = "--switch= --switch=ON --switch=OFF --bold --green --blue --cyan \
            --magenta --red";
        let [mode, name, options @ .., text] = arguments else { return None };
        (mode == b"-E" && name == b"cmake_echo_color" && !text.starts_with(b"-")).then_some(())?;
        let mut it = Self { text, ..Self::default() };
        for option in options {
            match option.split_once_str("=") {
                Some((b"--progress-dir", folder)) if it.folder.is_empty() => it.folder = folder,
                Some((b"--progress-num", list)) if it.steps.is_empty() && !it.folder.is_empty() => {
                    it.steps = list.split_str(",").collect();
                }
                _ => is_among(STYLES, option).then_some(())?,
            }
        }
        let is_number = |step: &&[u8]| step.iter().all(u8::is_ascii_digit);
        (it.folder.is_empty() == it.steps.is_empty() && it.steps.iter().all(is_number))
            .then_some(it)
    }
}

/// CMake numbers its recipes to show a percentage, and one more source renumbers them all.
pub fn without_progress(line: &[u8]) -> Cow<'_, [u8]> {
    let mut starts = scan::positions(line, b'=').map(|equals| equals + 1);
    let Some(start) = starts.find(|&at| line[..at].ends_with(b" --progress-num=")) else {
        return Cow::Borrowed(line);
    };
    let digits = line[start..].iter().take_while(|it| matches!(it, b'0'..=b'9' | b',')).count();
    Cow::Owned([&line[..start], &line[start + digits..]].concat())
}
