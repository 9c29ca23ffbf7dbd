//! What the modes that time the cache on a user's project have in common.

use std::ffi::OsString;
use std::path::PathBuf;

use anyhow::{Result, bail};
use clap::{Arg, ArgMatches, Command, arg, value_parser};
use tempfile::TempDir;

use crate::products::Varying;
use crate::tools::{self, Kind, Tool};

pub struct Contest {
    pub scratch: TempDir,
    pub rmake: Tool,
    pub gnu: Tool,
    pub arguments: Vec<OsString>,
    pub varying: Varying,
}

impl Contest {
    /// The command line of the mode that `flag` starts.
    pub fn command(flag: &str, options: impl IntoIterator<Item = Arg>) -> Command {
        let command = Command::new("speed").no_binary_name(true);
        command.bin_name(format!("cargo bench -- {flag}")).args(options).args([
            arg!(--rmake <FILE> "Time this binary instead of the one just built")
                .value_parser(value_parser!(PathBuf))
                .default_value(env!("CARGO_BIN_EXE_rmake")),
            arg!(--varying <PATTERN>... "The project's files that differ between any two builds")
                .value_parser(glob::Pattern::new)
                .num_args(1..),
            arg!([ARGS]... "Make's arguments").value_parser(value_parser!(OsString)).last(true),
        ])
    }

    pub fn new(matches: &mut ArgMatches) -> Result<Self> {
        let rmake: PathBuf = matches.remove_one("rmake").expect("has a default");
        let scratch = TempDir::new_in(env!("CARGO_TARGET_TMPDIR"))?;
        let tools = tools::find(&rmake, &[Kind::Ninja, Kind::Kati], scratch.path())?;
        let Ok([rmake, gnu]) = <[Tool; 2]>::try_from(tools) else { bail!("GNU Make is needed") };
        let arguments = matches.remove_many("ARGS").into_iter().flatten().collect();
        let varying = matches.remove_many("varying").into_iter().flatten().collect();
        Ok(Self { scratch, rmake, gnu, arguments, varying })
    }

    pub fn heading(&self) -> String {
        let version = self.gnu.version().unwrap_or_default();
        format!("Arguments {:?}, beside {version}.", self.arguments)
    }
}
