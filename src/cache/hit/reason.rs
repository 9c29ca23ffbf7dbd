//! Why a job has no hit, and what a user can do about it.

use std::fmt;

use bstr::BString;

use crate::cache::format::Fact;
use crate::text::show;

/// How the cause of a `Fact::Checkout` begins, if a name has left the project or entered it.
pub const ON_THE_WAY: &str = "is on the way to";

#[derive(Debug, PartialEq)]
pub enum Miss {
    New,
    Command,
    /// The shared store has failed.
    Unasked,
    Lost,
    /// The target's note says that this key was stored, but no entry is listed.
    Unlisted,
    /// For a fact about many variables, this has the names of those that differ.
    Fact(Fact, Vec<BString>),
    Input(BString, &'static str),
    /// Two inputs whose times it has compared.
    Order(BString, BString),
    /// The project's path is a prefix of the path of an input outside the project.
    Prefix,
    Serial,
    Unrestored(String),
}

impl Miss {
    /// As `--cache-stats` counts it.
    pub fn word(&self) -> &'static str {
        match self {
            Self::New => "new",
            Self::Command => "command",
            Self::Unasked => "unreachable",
            Self::Input(name, _) if name.starts_with(b"/") => "tool",
            Self::Input(..) | Self::Order(..) | Self::Fact(Fact::Time(_) | Fact::Revision, _) => {
                "file"
            }
            Self::Lost | Self::Unlisted | Self::Unrestored(_) => "lost",
            Self::Serial => "parallel",
            Self::Prefix | Self::Fact(Fact::Checkout(_) | Fact::MappedCheckout, _) => "checkout",
            Self::Fact(Fact::Program(_) | Fact::Libraries(_), _) => "tool",
            Self::Fact(fact, _) if fact.is_about_variables() => "variable",
            Self::Fact(..) => "machine",
        }
    }

    pub fn remedy(&self) -> Option<&'static str> {
        Some(match self {
            Self::Fact(Fact::Time(_), _) => {
                "keep times out of the result, as gzip -n, tar --mtime and ar D do"
            }
            Self::Fact(Fact::AllVariables, _) => {
                "name the variables that cannot matter in RMAKE_CACHE_IGNORE, or unset them"
            }
            Self::Fact(Fact::Output | Fact::Width | Fact::WaitingInput, _) => {
                "run make alike everywhere, for example with '</dev/null 2>&1 | cat'"
            }
            Self::Fact(Fact::User | Fact::Umask, _) => "build as one user, with one umask",
            Self::Fact(Fact::Checkout(cause), _) if cause.starts_with(ON_THE_WAY.as_bytes()) => {
                "if the build uses files beside the project, name a folder that holds them all with \
                 --project; otherwise use --fixed-path"
            }
            Self::Lost => "give the store more room; --cache-size does that for the local one",
            Self::Serial => "give each recipe a file of its own, or build without -j",
            _ => match self.word() {
                "checkout" => "--fixed-path builds every checkout at the same path",
                "command" => {
                    "keep dates and run ids out of commands; 'rmake -n' shows the commands"
                }
                "variable" => "give the variables that the recipe uses the same values in each run",
                "tool" => "use the same tools everywhere, for example from one container image",
                "machine" => "use machines of one kind, or keep -march=native and uname out",
                _ => return None,
            },
        })
    }
}

impl fmt::Display for Miss {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::New => f.write_str("no run of it is stored"),
            Self::Command => f.write_str("its command changed"),
            Self::Unasked => f.write_str("the shared store could not be asked"),
            Self::Unlisted => {
                f.write_str("its entry has been dropped, or was refused by the shared store")
            }
            Self::Lost => f.write_str("its entry is damaged, or has been dropped"),
            Self::Input(name, change) => write!(f, "'{}' {change}", show(name)),
            Self::Order(one, other) => {
                write!(f, "the times of '{}' and '{}' are in another order", show(one), show(other))
            }
            Self::Prefix => f.write_str("its map of paths would rename other files here"),
            Self::Serial => {
                f.write_str("it updates a file that other jobs could update at the same time")
            }
            Self::Unrestored(error) => write!(f, "its files could not be restored: {error}"),
            Self::Fact(fact, names) => match (fact, &names[..]) {
                (Fact::Variable(name), _) | (_, [name]) => {
                    write!(f, "the variable {} changed", show(name))
                }
                (_, [_, ..]) => {
                    write!(f, "the variables {} changed", show(&bstr::join(", ", names)))
                }
                (Fact::AllVariables | Fact::Variables(_), _) => {
                    f.write_str("a variable changed, or the list of those that are ignored")
                }
                (Fact::VariablesFrom(start), _) => {
                    write!(f, "a variable that begins with '{}' changed", show(start))
                }
                (Fact::Time(name), _) => {
                    write!(f, "'{}' has another time, which shows in the result", show(name))
                }
                (Fact::Checkout(cause), _) => {
                    write!(f, "the checkout is at another path, which {}", show(cause))
                }
                (Fact::MappedCheckout, _) => {
                    f.write_str("the checkout's path has a link or an unusual byte in it")
                }
                (Fact::Program(name), _) => write!(f, "PATH leads to another {}", show(name)),
                (Fact::Libraries(_), _) => f.write_str("the loader finds other libraries"),
                (Fact::Revision, _) => {
                    f.write_str("the commit is another, or other files are staged")
                }
                (Fact::User, _) => f.write_str("the user or the group is another"),
                (Fact::Umask, _) => f.write_str("the umask changed"),
                (Fact::Architecture | Fact::Processor, _) => {
                    f.write_str("the processor is another")
                }
                (Fact::Output, _) => f.write_str("the kind of make's output changed"),
                (Fact::Width, _) => f.write_str("the terminal has another width"),
                (Fact::MakeOptions, _) => {
                    f.write_str("the options for the makes within it changed")
                }
                (Fact::Kernel, _) => f.write_str("the kernel is another"),
                (Fact::Host, _) => f.write_str("the host or its kernel is another"),
                (Fact::WaitingInput, _) => f.write_str("it may ask whether input is waiting"),
            },
        }
    }
}
