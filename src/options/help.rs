//! `--help` and `--version`.

use clap::{Arg, ArgAction, Command};

use super::table::{Argument, OPTIONS, Spec};

/// `MAKE_HOST`: the GNU name of the system that this was built for.
pub const HOST: &str = env!("RMAKE_HOST");

/// The lines of `--version`. Build scripts read the first, so it must be exactly GNU Make's.
pub fn version() -> [String; 6] {
    [
        "GNU Make 4.4.1".to_owned(),
        format!("Built for {HOST}"),
        format!(
            "This is rmake {}, an independent implementation of make.",
            env!("CARGO_PKG_VERSION")
        ),
        "It is not GNU Make: the first line names the version that it matches.".to_owned(),
        "Copyright (c) 2026 The rmake developers".to_owned(),
        "Free software under the MIT license, with no warranty.".to_owned(),
    ]
}

fn argument(index: usize, spec: &Spec) -> Arg {
    let id = spec.long.first().copied().unwrap_or_else(|| short_only_id(spec));
    let arg = Arg::new(id).short(spec.short.map(char::from)).long(spec.long.first().copied());
    let arg =
        arg.visible_aliases(spec.long.iter().skip(1).copied()).help(spec.help).display_order(index);
    match spec.argument {
        Argument::None => arg.action(ArgAction::SetTrue),
        Argument::Required(name) => arg.value_name(name).action(ArgAction::Append),
        Argument::Optional { name, .. } => {
            arg.value_name(name).num_args(0..=1).require_equals(true)
        }
        Argument::OptionalNumber => arg.value_name("N").num_args(0..=1),
    }
}

fn short_only_id(spec: &Spec) -> &'static str {
    spec.short.into_iter().map(char::from).collect::<String>().leak()
}

/// The option table as `clap` sees it.
pub fn command() -> Command {
    let mut specs: Vec<_> = OPTIONS.iter().filter(|spec| !spec.help.is_empty()).collect();
    specs.sort_by_key(|spec| match spec.short {
        Some(letter) => (false, letter.to_ascii_lowercase(), &[][..]),
        None => (true, 0, spec.long),
    });
    Command::new("rmake")
        .about(env!("CARGO_PKG_DESCRIPTION"))
        .disable_help_flag(true)
        .args(specs.into_iter().enumerate().map(|(index, spec)| argument(index, spec)))
}

pub fn usage(program: impl std::fmt::Display) -> String {
    let options = command().help_template("{all-args}").render_help();
    format!("Usage: {program} [options] [target] ...\n{options}\nThis program built for {HOST}\n")
}
