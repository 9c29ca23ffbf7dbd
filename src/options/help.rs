//! `--help` and `--version`.

use clap::{Arg, ArgAction, Command};

use super::extensions::Extension;
use super::table::{Action, Argument, OPTIONS, Spec};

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

/// The options that users may give: by letter, then by name, and rmake's own last, in groups.
pub(super) fn documented_options() -> Vec<&'static Spec> {
    let mut specs: Vec<_> = OPTIONS.iter().filter(|spec| !spec.help.is_empty()).collect();
    specs.sort_by_key(|spec| {
        let letter = spec.short.map(|it| (it.to_ascii_lowercase(), it.is_ascii_uppercase()));
        (group(spec), letter.is_none(), letter, spec.long)
    });
    specs
}

/// rmake's own options are grouped by what they are for.
const HEADINGS: [&str; 7] = [
    "Options",
    "Options that rmake adds, to build less",
    "To run a long build",
    "To ask a question in place of a build",
    "To learn from a build",
    "To act on the findings of --audit or --lint",
    "To choose what is printed",
];

fn group(spec: &Spec) -> usize {
    use Extension::*;
    match spec.action {
        Action::Extend(Track | Cache(_) | Run | Project | FixedPath | Watch) => 1,
        Action::Extend(Summary | Timeout | MinMemory | Progress) => 2,
        Action::Extend(Why | Explain | List | Graph | GraphDepth | Compdb | Lint) => 3,
        Action::Extend(Audit | Profile) => 4,
        Action::Extend(Advice(_)) => 5,
        Action::Extend(_) => 6,
        _ => 0,
    }
}

fn argument(spec: &Spec) -> Arg {
    let id = spec.spellings().collect::<String>().leak();
    let others: Vec<_> = spec.long.iter().skip(1).map(|name| format!("--{name}")).collect();
    let help = match others.is_empty() {
        true => spec.help.to_owned(),
        false => format!("{} (also {})", spec.help, others.join(", ")),
    };
    let arg = Arg::new(&*id)
        .short(spec.short.map(char::from))
        .long(spec.long.first().copied())
        .help(help)
        .help_heading(HEADINGS[group(spec)]);
    // bash-completion learns from the `=` in `--help` that an option takes a value.
    let taking = |arg: Arg, name| arg.value_name(name).require_equals(true);
    match spec.argument {
        Argument::None => arg.action(ArgAction::SetTrue),
        Argument::Required(name) => taking(arg, name),
        Argument::Optional { name, .. } => taking(arg, name).num_args(0..=1),
        Argument::OptionalNumber => taking(arg, "N").num_args(0..=1),
    }
}

/// The option table as `clap` sees it.
pub(super) fn command() -> Command {
    let arguments = documented_options().into_iter().map(argument);
    Command::new("rmake").disable_help_flag(true).args(arguments)
}

/// GNU Make's first line and its "built for" line, which scripts look for, around the options.
pub fn usage(program: impl std::fmt::Display) -> String {
    let options = command().help_template("{all-args}").render_help();
    format!("Usage: {program} [options] [target] ...\n{options}\nThis program built for {HOST}\n")
}
