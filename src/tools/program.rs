//! What is known about common programs, where the files that they use do not tell enough.

use bstr::ByteSlice;
use serde::{Deserialize, Serialize};

use super::unseen::{TIMES, Unseen};
use super::{cmake, compilers, shells};
use crate::text::path::split_directory;

/// How a program treats a path that it is about to replace or make.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ProgramKind {
    /// What the program finds at the path may change what it does.
    Unknown,
    /// A compiler, which looks at its output only to check that it is not one of the inputs.
    Compiler,
    /// An assembler or a linker, which removes its output and makes a new file.
    Linker,
    /// `cp` with no option that spares a file.
    Copy,
    /// `mv`, `install` or `ln -f`, with no option that spares a file.
    Replace,
    ForcedRemove,
    MakeParents,
}

/// What a program asks the system about.
pub enum Inquiry {
    Host,
    Processor,
}

/// A program as it was started.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Program {
    /// The absolute path. For a script this names the script, not its interpreter.
    pub path: Box<[u8]>,
    /// The arguments, starting with the program's name. The tracer notes them and the directory
    /// only with `Depth::Full`.
    pub arguments: Vec<Vec<u8>>,
    pub directory: Vec<u8>,
    /// The path of the program that started this one, or empty if make started it.
    pub starter: Box<[u8]>,
    pub make: Option<Make>,
}

/// A make within a watched command.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Make {
    /// The make belongs to the same build, and reports what it does to the make that watches it.
    Guest,
    Foreign,
}

impl Program {
    /// The name that the program was called by, since one file may be many programs.
    pub fn name(&self) -> &[u8] {
        let mut words = self.arguments.iter().map(|it| split_directory(it).1);
        words.find(|it| *it != b"busybox").unwrap_or(split_directory(&self.path).1)
    }

    pub(super) fn arguments(&self) -> impl Iterator<Item = &[u8]> + Clone {
        self.arguments.iter().skip(1).map(Vec::as_slice)
    }

    pub(super) fn options(&self) -> impl Iterator<Item = &[u8]> {
        self.arguments().filter(|word| word.len() > 1 && word[0] == b'-' && *word != b"--")
    }

    /// Whether the program has one of the short options in `letters`, or a long option that begins
    /// with one of `starts`.
    pub(super) fn has_option(&self, letters: &str, starts: &[&str]) -> bool {
        self.options().any(|word| match word.strip_prefix(b"--") {
            Some(long) => starts.iter().any(|it| long.starts_with_str(it)),
            None => word.find_byteset(letters).is_some(),
        })
    }

    fn has_only_options(&self, letters: &str) -> bool {
        self.options().all(|word| word[1..].find_not_byteset(letters).is_none())
    }

    /// Whether one of its arguments ends in the last part of `path`.
    pub fn is_given(&self, path: &[u8]) -> bool {
        self.arguments().any(|word| split_directory(word).1 == split_directory(path).1)
    }

    fn tool(&self) -> &[u8] {
        compilers::tool_name(self.name())
    }

    pub fn is_compiler(&self) -> bool {
        compilers::only_compiles(self.tool())
    }

    pub fn kind(&self) -> ProgramKind {
        match self.name() {
            b"cp" if self.has_only_options("fpPdLv") => ProgramKind::Copy,
            b"mv" if self.has_only_options("fv") => ProgramKind::Replace,
            b"install" if self.has_only_options("cm01234567") => ProgramKind::Replace,
            b"ln" if self.has_only_options("sfn") && self.has_option("f", &[]) => {
                ProgramKind::Replace
            }
            b"rm" if self.has_only_options("frR") && self.has_option("f", &[]) => {
                ProgramKind::ForcedRemove
            }
            b"mkdir" if self.has_only_options("p") && self.has_option("p", &[]) => {
                ProgramKind::MakeParents
            }
            _ if self.is_compiler() => ProgramKind::Compiler,
            _ if compilers::is_assembler_or_linker(self.tool()) => ProgramKind::Linker,
            _ => ProgramKind::Unknown,
        }
    }

    /// An input of the program that is not a file, and so cannot be recorded.
    pub fn unseen_input(&self) -> Option<Unseen> {
        let has_word = |starts: &[&str]| {
            self.arguments().any(|word| starts.iter().any(|it| word.starts_with_str(it)))
        };
        Some(match self.name() {
            b"date" if self.has_option("r", &["ref"]) => Unseen::Other(TIMES),
            b"date" | b"cal" | b"time" | b"uptime" => Unseen::Clock,
            b"uuidgen" | b"shuf" | b"mcookie" => Unseen::Chance,
            b"sort" if self.has_option("R", &["random"]) => Unseen::Chance,
            b"ps" | b"pgrep" | b"pkill" | b"kill" | b"df" | b"du" | b"free" | b"who" | b"tty" => {
                Unseen::Other("the state of the machine")
            }
            b"groups" => Unseen::Other("the user's groups"),
            b"id" if !self.has_option("ug", &[]) => Unseen::Other("the user's groups"),
            b"setcap" | b"setfacl" | b"setfattr" | b"getfattr" | b"chattr" => {
                Unseen::Other("attributes")
            }
            b"stat" if self.prints_times() => Unseen::Other(TIMES),
            b"rsync" => Unseen::Other(TIMES),
            b"ls" if self.has_option("lgon", &["sort", "full-time"]) => Unseen::Other(TIMES),
            b"ls" if self.has_option("t", &[]) => Unseen::OrderOfTimes,
            b"cp" | b"mv" if self.has_option("u", &["update"]) => Unseen::OrderOfTimes,
            b"install" if self.has_option("C", &["compare"]) => Unseen::OrderOfTimes,
            b"test" | b"[" if has_word(&["-nt", "-ot"]) => Unseen::OrderOfTimes,
            b"find" if has_word(&["-mtime", "-mmin", "-ctime", "-cmin", "-ls"]) => {
                Unseen::Other(TIMES)
            }
            b"find" if has_word(&["-newer"]) => match self.arguments().any(|it| it == b"-newer") {
                true => Unseen::OrderOfTimes,
                false => Unseen::Other(TIMES),
            },
            b"env" if self.arguments().all(|it| it.starts_with(b"-") || it.contains(&b'=')) => {
                Unseen::Other("the whole environment")
            }
            b"printenv" if self.arguments().all(|it| it.starts_with(b"-")) => {
                Unseen::Other("the whole environment")
            }
            _ => return None,
        })
    }

    /// Whether `stat` is asked for more than a name, a kind, a mode or a size.
    fn prints_times(&self) -> bool {
        let mut fields = self.arguments().flat_map(|word| word.split_str("%").skip(1)).peekable();
        fields.peek().is_none() || fields.any(|it| it.find_byteset("aAFnNs") != Some(0))
    }

    /// Whether the program with this file name may call `uname` without the result reaching its
    /// output. `inquiry` knows the exceptions.
    pub fn asks_for_host_in_passing(name: &[u8]) -> bool {
        matches!(name, b"uname" | b"find")
            || shells::keeps_house(name)
            || compilers::is_of_toolchain(name)
    }

    /// Whether the program draws random bytes only to name its temporary files.
    pub fn draws_only_names(&self) -> bool {
        self.name() == b"cmake"
            && cmake::is_plain_helper(self.arguments.get(1..).unwrap_or_default())
    }

    pub fn inquiry(&self) -> Option<Inquiry> {
        match self.name() {
            b"hostname" => Some(Inquiry::Host),
            b"uname" if !self.has_only_options("smpio") => Some(Inquiry::Host),
            b"nproc" | b"lscpu" | b"getconf" => Some(Inquiry::Processor),
            _ => self.arguments().any(|it| it.ends_with(b"=native")).then_some(Inquiry::Processor),
        }
    }
}
