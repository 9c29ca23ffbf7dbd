//! Compilers, assemblers and linkers.

use bstr::ByteSlice;

use super::c_source;
use crate::text::is_among;
use crate::text::path::{split_directory, split_suffix};

const COMPILERS: &str = "cc c++ CC gcc g++ clang clang++ c89 c99 tcc icc icpc icx icpx nvcc hipcc \
    emcc em++ mpicc mpicxx mpic++ gfortran flang";

const SOURCE_SUFFIXES: &str = ".c .cc .cp .cpp .cxx .c++ .C .CPP .cppm .ixx .i .ii .m .mm .M .s .S .sx .cu .hip .cl \
     .f .F .for .f90 .F90 .f95 .F95 .f03 .F03 .f08 .F08";

/// The options whose value is the next argument.
pub const TAKE_A_VALUE: &str = "-o -x -D -U -I -L -l -MF -MT -MQ -MJ -include -imacros -isystem -iquote \
    -idirafter -isysroot -include-pch --sysroot -target -arch -Xclang -Xlinker -Xassembler \
    -Xpreprocessor -Xcompiler -aux-info -dumpbase --param -T";

/// With one of these, the compiler makes no code.
pub const ONLY_ASK: &str = "-E -M -MM -### --version --help -dumpversion -dumpmachine";

/// These only say where the list of dependencies goes, and for which target.
pub const DEPENDENCY_OPTIONS: &str = "-MF -MT -MQ";

/// Compiled programs add to the counts in such files under a lock.
pub const COVERAGE_SUFFIX: &str = ".gcda";

/// Whether a program is a compiler. Its name may have a platform before it and a version after it,
/// as in `arm-none-eabi-gcc-12.2`.
pub fn is_compiler(program: &[u8]) -> bool {
    let parts = split_directory(program).1.rsplit(|&byte| byte == b'-');
    let is_variant = |part: &[u8]| part.is_empty() || matches!(part, b"posix" | b"win" | b"mp");
    let mut names = parts.map(|part| {
        let version =
            part.iter().rev().take_while(|&&it| it.is_ascii_digit() || it == b'.').count();
        if is_among(COMPILERS, part) { part } else { &part[..part.len() - version] }
    });
    names.find(|name| !is_variant(name)).is_some_and(|name| is_among(COMPILERS, name))
}

pub fn is_source_name(name: &[u8]) -> bool {
    is_among(SOURCE_SUFFIXES, split_suffix(name).1)
}

/// The names that a generator of parsers gives the header that goes with this source.
pub fn headers_beside(source: &[u8]) -> impl Iterator<Item = Vec<u8>> {
    let suffixes = [".h", ".hh", ".hpp", ".hxx"].into_iter().filter(|_| is_source_name(source));
    suffixes.map(|suffix| [split_suffix(source).0, suffix.as_bytes()].concat())
}

/// With these, GCC and Clang write the project's headers that `x.o` needs to `x.d`, as rules.
pub const HEADER_LISTING: &str = "-MMD -MP";

pub fn is_header_name(name: &[u8]) -> bool {
    is_among(".h .hh .hpp .hxx .h++ .H .inc .inl .ipp .tcc .def .c .cc .cpp", split_suffix(name).1)
}

/// With `-MG` a compiler only lists headers, and does without those that are not made yet.
pub fn does_without_headers(commands: &[u8]) -> bool {
    commands.contains_str(" -MG")
}

/// Whether this is a compiler or a stage whose use of files is known.
pub fn only_compiles(tool: &[u8]) -> bool {
    is_among("cc c++ gcc g++ clang clang++ gfortran cc1 cc1plus cc1obj f951 collect2", tool)
}

/// The name of a program without the target and the version that a toolchain adds to it, as in
/// `arm-eabi-gcc-12`.
pub fn tool_name(name: &[u8]) -> &[u8] {
    let is_version = |part: &[u8]| part.first().is_some_and(u8::is_ascii_digit);
    name.rsplit_str("-").find(|part| !is_version(part)).unwrap_or_default()
}

/// Whether a program is part of a C toolchain.
pub fn is_of_toolchain(name: &[u8]) -> bool {
    let tool = tool_name(name);
    only_compiles(tool)
        || is_assembler_or_linker(tool)
        || is_among("cpp lld ar ranlib nm strip objcopy objdump readelf size", tool)
}

/// Whether a program uses random bytes only to name temporary files, or under `-flto` the sections
/// of one object. Any such name is as good as another.
pub fn draws_only_names(name: &[u8]) -> bool {
    is_of_toolchain(name) || is_among("lto1 lto-wrapper", name)
}

/// Whether assembly text has `.loc` directives. The assembler then writes its own directory into the output.
pub fn gives_line_numbers(text: &[u8]) -> bool {
    text.find_iter(".loc").any(|at| {
        let rest = &text[at + 4..];
        matches!(rest, [b' ' | b'\t', ..])
            && rest.trim_ascii_start().first().is_some_and(u8::is_ascii_digit)
    })
}

pub fn is_assembler_or_linker(tool: &[u8]) -> bool {
    is_among("as ld ld.bfd ld.gold ld.lld", tool)
}

/// Whether a file that starts with these bytes is for Windows, and so may have the time of linking.
pub fn is_for_windows(start: &[u8]) -> bool {
    start.starts_with(b"MZ")
}

/// Whether a file that starts with these bytes is a program, an object file or a library.
pub fn is_machine_code(start: &[u8]) -> bool {
    [&b"\x7fELF"[..], b"\xcf\xfa\xed\xfe", b"!<arch>\n", b"!<thin>\n"]
        .iter()
        .any(|it| start.starts_with(it))
}

/// If this variable is set, compilers and linkers for Windows take its value for the present time.
pub const DATE_VARIABLE: &[u8] = b"SOURCE_DATE_EPOCH";

/// A macro that gives a date. `__TIMESTAMP__` is the time of a file, which `SOURCE_DATE_EPOCH` does not fix.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum DateMacro {
    Date,
    Time,
    Timestamp,
}

impl DateMacro {
    const ALL: [Self; 3] = [Self::Timestamp, Self::Date, Self::Time];

    pub fn name(self) -> &'static str {
        ["__DATE__", "__TIME__", "__TIMESTAMP__"][self as usize]
    }
}

/// A date macro that the source uses outside its comments.
pub fn date_macro(source: &[u8]) -> Option<DateMacro> {
    DateMacro::ALL.into_iter().find(|it| c_source::has_name(source, it.name()))
}

pub fn date_macro_in_text(text: &[u8]) -> Option<DateMacro> {
    DateMacro::ALL.into_iter().find(|it| text.contains_str(it.name()))
}

/// Whether a path is in the resource folder of a Clang before version 16, which ignores
/// `DATE_VARIABLE`. Later versions have only the major version in the folder's name.
pub fn is_of_old_clang(path: &[u8]) -> bool {
    let version = path.split_once_str("/clang/").and_then(|it| it.1.split_str("/").next());
    version.is_some_and(|it| it.contains(&b'.') && it[0].is_ascii_digit())
}

/// Whether this is a time zone file. The GNU C library looks for one when a program first works out
/// a date, and a compiler does that only for a `DateMacro`.
pub fn is_time_zone(path: &[u8]) -> bool {
    path.ends_with(b"/localtime") || path.contains_str("/zoneinfo")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn compilers_are_known_under_longer_names() {
        for name in ["/usr/bin/c++", "arm-none-eabi-gcc-12.2", "clang++14", "c99", "x-g++-win32"] {
            assert!(is_compiler(name.as_bytes()), "{name}");
        }
        for name in ["gcc-ar", "clang-format", "ccache", "yacc", "main.cc", "12", ""] {
            assert!(!is_compiler(name.as_bytes()), "{name}");
        }
    }
}
