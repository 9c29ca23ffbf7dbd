//! `--generate`: the manual page and the completion scripts, from the option table.
//!
//! Each is a template with `@MARKS@` to fill in. `clap_complete` is no use here: its scripts
//! cannot ask a makefile for its targets.

use super::extensions::Artifact;
use super::help::{command, documented_options};
use super::table::{Argument, Spec, Values};

impl Artifact {
    pub fn render(self) -> String {
        let (template, options) = match self {
            Self::Man => (include_str!("rmake.1"), man_options()),
            Self::Bash => (include_str!("rmake.bash"), for_each_option(bash_option)),
            Self::Zsh => (include_str!("rmake.zsh"), for_each_option(zsh_option)),
            Self::Fish => (include_str!("rmake.fish"), for_each_option(fish_option)),
        };
        template
            .replace("@VERSION@", env!("CARGO_PKG_VERSION"))
            .replace("@NAMES@", include_str!("names.awk"))
            .replace("@OPTIONS@\n", &options)
    }
}

fn man_options() -> String {
    let mut roff = Vec::new();
    let page = clap_mangen::Man::new(command());
    page.render_options_section(&mut roff).expect("writing to memory cannot fail");
    String::from_utf8_lossy(&roff).into_owned()
}

fn for_each_option(describe: fn(&Spec) -> String) -> String {
    documented_options().into_iter().map(describe).collect()
}

/// Rows of a table: the spelling, the kind of value, and the words that it may be.
fn bash_option(spec: &Spec) -> String {
    let values = match spec.values {
        Values::Any => "text".to_owned(),
        Values::File => "file".to_owned(),
        Values::Directory => "directory".to_owned(),
        Values::Variable => "variable".to_owned(),
        Values::OneOf(words) => format!("word {}", words.join(" ")),
    };
    let row = |spelling| match spec.argument {
        Argument::None => format!("{spelling} none\n"),
        Argument::Required(_) => format!("{spelling} required {values}\n"),
        Argument::Optional { .. } | Argument::OptionalNumber => {
            format!("{spelling} optional {values}\n")
        }
    };
    spec.spellings().map(row).collect()
}

/// Specifications for `_arguments`.
fn zsh_option(spec: &Spec) -> String {
    let action = match spec.values {
        Values::Any => " ".to_owned(),
        Values::File => "_files".to_owned(),
        Values::Directory => "_files -/".to_owned(),
        Values::Variable => "->variable".to_owned(),
        Values::OneOf(words) => format!("({})", words.join(" ")),
    };
    let help = spec.help.replace('\'', r"'\''").replace(':', r"\:");
    let line = |spelling: String| {
        let is_long = spelling.starts_with("--");
        let (joint, value) = match spec.argument {
            Argument::None => ("", String::new()),
            Argument::Required(name) => {
                (if is_long { "=" } else { "+" }, format!(":{name}:{action}"))
            }
            Argument::Optional { name, .. } => {
                (if is_long { "=-" } else { "-" }, format!("::{name}:{action}"))
            }
            Argument::OptionalNumber => (if is_long { "=-" } else { "-" }, "::N: ".to_owned()),
        };
        format!("  '*{spelling}{joint}[{help}]{value}'\n")
    };
    spec.spellings().map(line).collect()
}

fn fish_option(spec: &Spec) -> String {
    let short = spec.short.map(|letter| format!(" -s {}", char::from(letter)));
    let names: String =
        short.into_iter().chain(spec.long.iter().map(|name| format!(" -l {name}"))).collect();
    let required = if matches!(spec.argument, Argument::Required(_)) { " -r" } else { "" };
    let values = match spec.values {
        Values::Any => " -f".to_owned(),
        Values::File => " -F".to_owned(),
        Values::Directory => " -f -a '(__fish_complete_directories)'".to_owned(),
        Values::Variable => " -f -a '(__rmake_names | string replace -rf =\\$ \"\")'".to_owned(),
        Values::OneOf(words) => format!(" -f -a '{}'", words.join(" ")),
    };
    let help = spec.help.replace('\'', r"\'");
    format!("complete -c rmake{names}{required}{values} -d '{help}'\n")
}
