//! Profiles: what a known program depends on besides its files and its arguments.
//!
//! A program without a profile may depend on any variable, on the user and on the checkout's path.
//! `tests/cache/profiles.rs` tries these claims on the real programs.

use bstr::ByteSlice;

use super::c_options::{self, Argument, Meaning};
use super::program::Program;
use super::stages::Family;
use super::{cmake, compilers, shells, stages, utilities};
use crate::text::path::{as_path, split_directory, split_suffix};
use crate::text::{fits_any, is_among};

/// The variables that the C library reads for any program. A `*` stands for any ending.
pub const OF_ALL: &str = "LD_* GLIBC_TUNABLES POSIXLY_CORRECT _POSIX2_VERSION";
/// These matter to a compiler only for its messages, and to some utilities for their work.
pub const OF_MESSAGES: &str = "LANG LANGUAGE LC_* LOCPATH NLSPATH GCONV_PATH OUTPUT_CHARSET \
    GCC_COLORS GCC_URLS GCC_EXTRA_DIAGNOSTIC_OUTPUT NO_COLOR CLICOLOR* COLUMNS";
/// These matter once a program has looked for a time zone.
pub const OF_DATES: &str = "TZ TZDIR";

const OF_COMPILERS: &str = "CPATH C_INCLUDE_PATH CPLUS_INCLUDE_PATH OBJC_INCLUDE_PATH \
    OBJCPLUS_INCLUDE_PATH LIBRARY_PATH LPATH COMPILER_PATH GCC_EXEC_PREFIX GCC_ROOT BINUTILS_ROOT \
    GCC_COMPARE_DEBUG COLLECT_* DEPENDENCIES_OUTPUT SUNPRO_DEPENDENCIES GNUTARGET LDEMULATION LLD_* \
    CCC_* CC_PRINT_* CC_LOG_* CLANG_* RC_DEBUG_* SDKROOT ELF_PACKAGE_METADATA BUILD_PATH_PREFIX_MAP";

/// With one of these, a program does what its arguments do not say.
pub const STEERING: &str = "LD_PRELOAD LD_AUDIT LD_DEBUG CCC_* CC_PRINT_* CC_LOG_* RC_DEBUG_* \
    GCC_COMPARE_DEBUG DEPENDENCIES_OUTPUT SUNPRO_DEPENDENCIES BUILD_PATH_PREFIX_MAP";

/// Each utility's letters for options, those that take a value, and its variables.
const UTILITIES: &[(&str, &str, &str, &str)] = &[
    ("cat", "AbeEnstTuv", "", ""),
    ("cp", "adfLnpPrRTv", "t", ""),
    ("mv", "fnTv", "t", ""),
    ("rm", "dfrRv", "", ""),
    ("ln", "fnsTv", "", ""),
    ("mkdir rmdir", "pv", "m", ""),
    ("touch", "acm", "", ""),
    ("chmod", "fRrwx", "", ""),
    ("install", "cdDsTv", "mt", ""),
    ("sed", "Enrsuz", "efi", "COLS"),
    ("grep egrep fgrep", "acEFGhHilLnoPqsvwxz", "efmABC", "GREP_*"),
    ("awk gawk mawk", "", "Fv", "AWK* GAWK* MAWK* WHINY_USERS"),
    ("tr", "cCdst", "", ""),
    ("cut", "sz", "bcdf", ""),
    ("sort", "bcdfghMnrsuVz", "kot", ""),
    ("uniq comm", "123cdiu", "fsw", ""),
    ("head tail", "0123456789q", "cn", ""),
    ("wc", "clmw", "", ""),
    ("tee", "a", "", ""),
    ("cmp", "s", "", ""),
    ("paste join", "s", "djot12", ""),
    ("od xxd", "bcdioprux", "AjlNnstvw", ""),
    ("basename dirname sleep rev tac cksum", "", "", ""),
    ("md5sum sha1sum sha256sum sha512sum base64", "bd", "w", ""),
    ("seq", "w", "fs", ""),
    ("gzip bzip2 xz", "0123456789cdfknq", "", "GZIP BZIP BZIP2 XZ_*"),
    ("m4", "EgPQs", "DIU", "M4PATH"),
    ("bison", "dltvy", "bopW", "BISON_* M4"),
    ("flex", "8BdFfiILstw", "CoP", "M4"),
];

/// These take any word as text.
const WITHOUT_OPTIONS: &str = "echo printf expr true false";

pub struct Profile {
    pub variables: &'static str,
    pub path: PathUse,
}

/// Whether the checkout's path reaches the output.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum PathUse {
    Hidden,
    /// The compiler writes another name in its place.
    Mapped,
    Shown,
}

/// The profile of a program, or `None` if the program or one of its arguments is not known. The
/// caller must rule out scripts and the project's own programs. For a shell, the profile leaves out
/// what its script does.
pub fn of(program: &Program, project: &[u8]) -> Option<Profile> {
    let (name, file) = (program.name(), split_directory(&program.path).1);
    let tool = compilers::tool_name(name);
    let holds_path = |word: &[u8]| word.contains_str(project);
    let with = |variables| {
        let is_shown = program.arguments().any(holds_path);
        Some(Profile { variables, path: if is_shown { PathUse::Shown } else { PathUse::Hidden } })
    };
    let starter = compilers::tool_name(split_directory(&program.starter).1);
    let is_stage = is_among("cc1 cc1plus collect2", tool)
        || compilers::is_assembler_or_linker(tool)
        || program.arguments().next().is_some_and(|it| it.starts_with(b"-cc1"));
    match name {
        // A stage gets its arguments from the compiler, which has a profile of its own.
        _ if is_stage && compilers::only_compiles(starter) => {
            Some(Profile { variables: "", path: PathUse::Hidden })
        }
        b"m4" if is_among("bison flex", starter) && is_installed_as(name, &program.path) => {
            with("M4PATH")
        }
        // A compiler starts only its stages, so one that starts another compiler is really a wrapper.
        _ if stages::family(program).is_some() && compilers::only_compiles(starter) => None,
        _ if let Some(family) = stages::family(program) => {
            let arguments = c_options::parse(&program.arguments[1..], family)?;
            let path = path_in_compilation(&arguments, family, &program.directory, project);
            Some(Profile { variables: OF_COMPILERS, path })
        }
        _ if !compilers::is_of_toolchain(file) => match name {
            b"cmake" if file == name && cmake::is_plain_helper(&program.arguments[1..]) => {
                Some(Profile { variables: cmake::VARIABLES, path: PathUse::Shown })
            }
            _ if !is_installed_as(name, &program.path) => None,
            b"sh" | b"bash" | b"dash" => {
                Some(Profile { variables: shells::VARIABLES, path: PathUse::Hidden })
            }
            b"test" | b"[" => with("").filter(|_| program.arguments().all(shells::is_plain_test)),
            _ if is_among(WITHOUT_OPTIONS, name) => with(""),
            _ => with(utility(program)?),
        },
        _ if tool == b"as" => {
            with("GNUTARGET").filter(|_| program.arguments().all(c_options::is_for_assembler))
        }
        _ if compilers::is_assembler_or_linker(tool) => {
            with(OF_COMPILERS).filter(|_| program.arguments().all(c_options::is_for_linker))
        }
        // No option of these tools asks for the directory, but `@FILE` and `ar -M` read further instructions.
        _ if is_among("ar ranlib nm strip objcopy objdump readelf size", tool) => {
            let is_known = |it: &[u8]| !fits_any("@* -M", it) || tool == b"objdump";
            let mut profile = with("GNUTARGET DEBUGINFOD_*")?;
            // A thin archive stores the relative path from its own folder to the real path of each member.
            if tool == b"ar" && program.arguments().any(makes_thin) {
                profile.path = PathUse::Shown;
            }
            program.arguments().all(is_known).then_some(profile)
        }
        _ => None,
    }
}

/// Whether the program of this name gives the same answer while its arguments, variables and files
/// are the same. That needs no knowledge of its options.
pub fn is_steady(name: &[u8]) -> bool {
    let is_utility =
        UTILITIES.iter().any(|it| is_among(it.0, name)) || is_among(WITHOUT_OPTIONS, name);
    (is_utility && name != b"sleep")
        || compilers::is_of_toolchain(name)
        || is_among("test [ pwd uname realpath readlink pkgconf", name)
        || name.ends_with(b"pkg-config")
}

/// Like `is_steady`, for a program that has run. The caller must rule out scripts and the project's
/// own programs.
pub fn has_run_steadily(program: &Program) -> bool {
    let (name, file) = (program.name(), split_directory(&program.path).1);
    let is_shell = is_among("sh bash dash", name) && program.starter.is_empty();
    match () {
        _ if name.ends_with(b"awk") => {
            is_installed_as(name, &program.path) && utility(program).is_some()
        }
        _ if is_among("test [", name) && !program.arguments().all(shells::is_plain_test) => false,
        _ if is_shell => is_installed_as(name, &program.path),
        _ => is_steady(name) && (is_steady(file) || is_installed_as(name, &program.path)),
    }
}

fn makes_thin(word: &[u8]) -> bool {
    word == b"--thin" || (word.contains(&b'T') && !word.contains(&b'.'))
}

/// Whether a file only serves to put messages into the user's language.
pub fn is_for_messages(path: &[u8]) -> bool {
    ["/lib/locale", "/share/locale", "/etc/locale.alias", "/gconv-modules"]
        .iter()
        .any(|it| path.contains_str(it))
}

/// Whether the file is the system's own program of this name.
fn is_installed_as(name: &[u8], path: &[u8]) -> bool {
    let file = split_directory(path).1;
    let is_alias = match name {
        b"sh" => is_among("dash bash", file),
        b"awk" => is_among("gawk mawk", file),
        _ => false,
    };
    utilities::is_of_system(path)
        && (file == name || is_alias || is_among("busybox coreutils", file))
}

/// The variables that a standard utility reads, or `None` if the utility or one of its options is not known.
fn utility(program: &Program) -> Option<&'static str> {
    let &(_, letters, valued, variables) =
        UTILITIES.iter().find(|it| is_among(it.0, program.name()))?;
    let is_known = |option: &[u8]| {
        let rest = option[1..].trim_start_with(|it| letters.contains(it));
        rest.first().is_none_or(|it| valued.as_bytes().contains(it))
    };
    // These are how a program for awk gets at variables, the user and the clock.
    const ASKING: [&str; 6] = ["ENVIRON", "PROCINFO", "SYMTAB", "time", "rand", "@"];
    let asks = program.name().ends_with(b"awk")
        && program.arguments().any(|word| ASKING.iter().any(|it| word.contains_str(it)));
    (program.options().all(is_known) && !asks).then_some(variables)
}

fn path_in_compilation(
    arguments: &[Argument],
    family: Family,
    directory: &[u8],
    project: &[u8],
) -> PathUse {
    let with = |meaning| arguments.iter().filter(move |it| it.meaning == meaning);
    let has = |meaning| with(meaning).next().is_some();
    let input_ends_in =
        |suffixes| with(Meaning::Input).any(|it| is_among(suffixes, split_suffix(&it.words[0]).1));
    let compiles = has(Meaning::Language)
        || with(Meaning::Input).any(|it| compilers::is_source_name(&it.words[0]));
    // A precompiled header has the directory in it.
    let is_header = input_ends_in(".h .hh .hpp .hxx .H")
        || with(Meaning::Language).any(|it| it.value().ends_with(b"header"));
    let debugs = compiles && (has(Meaning::Debug) || has(Meaning::DebugMacros));
    let is_in_project = |it: &[u8]| as_path(it).starts_with(as_path(project));
    let is_mapped =
        with(Meaning::DebugMap).filter_map(Argument::mapped).any(|it| directory.starts_with(it));
    // Not every compiler passes a map on to the assembler.
    let may_assemble = input_ends_in(".s .S .sx")
        || with(Meaning::Language).any(|it| it.value().starts_with(b"assembler"));
    let is_given = |option: &[u8]| arguments.iter().any(|it| it.words[0] == option);
    let prints_directory =
        family == Family::Gcc && is_given(b"-E") && !is_given(b"-fno-working-directory");
    let shows = |argument: &Argument| match argument.mapped() {
        Some(old) => {
            let new = argument.words[0].splitn_str(3, "=").nth(2).unwrap_or_default();
            !is_in_project(old) || new.contains_str(project)
        }
        None => argument.words.iter().any(|word| word.contains_str(project)),
    };
    // GCC names a header of the system by its real path, if that is the shorter.
    let may_be_shortened = |it: &Argument| {
        fits_any("-isystem* -idirafter* -isysroot* --sysroot*", &it.words[0])
            && it.words.iter().any(|word| word.contains_str(".."))
    };
    if is_header
        || arguments.iter().any(may_be_shortened)
        || has(Meaning::Directory)
        || arguments.iter().any(shows)
        || (debugs && (!is_mapped || may_assemble || prints_directory))
    {
        PathUse::Shown
    } else if has(Meaning::DebugMap) || has(Meaning::MacroMap) {
        PathUse::Mapped
    } else {
        PathUse::Hidden
    }
}
