//! Adding a list of arguments to the options so far.

use super::extensions::Extension;
use super::scan::{Item, Scanner};
use super::settings::{Jobs, List, Options, Setting, Source, Switches, Toggle};
use super::table::{Action, Argument, Reach, Spec};
use crate::text::path::strip_dot_slash;
use crate::text::show;

/// What is left of the arguments once the options are taken out.
#[derive(Default)]
pub struct Parsed {
    pub operands: Vec<Vec<u8>>,
    /// That of `--run`.
    pub command: Option<Vec<Vec<u8>>>,
    /// Complaints about the form of an option.
    pub mistakes: Vec<String>,
    /// Complaints about a value.
    pub bad_values: Vec<String>,
}

impl Options {
    /// Call `resolve` afterwards.
    pub fn apply(&mut self, arguments: &[Vec<u8>], source: Source) -> Parsed {
        let mut parsed = Parsed::default();
        for item in Scanner::new(arguments) {
            match item {
                Item::Operand(operand) => parsed.operands.push(operand.to_vec()),
                Item::Command(words) => {
                    parsed.bad_values.extend(check_command(words, arguments).err());
                    parsed.command = Some(words.to_vec());
                }
                Item::Mistake(mistake) => parsed.mistakes.push(mistake),
                Item::Option(spec, _) if spec.reach == Reach::Local && source != Source::User => {}
                Item::Option(spec, value) => {
                    parsed.bad_values.extend(self.apply_one(spec, value, source).err());
                }
            }
        }
        parsed
    }

    fn apply_one(
        &mut self,
        spec: &Spec,
        value: Option<&[u8]>,
        source: Source,
    ) -> Result<(), String> {
        let text = || {
            value.filter(|text| !text.is_empty()).ok_or_else(|| {
                let name = spec.spellings().next().unwrap_or_default();
                format!("the '{name}' option requires a non-empty string argument")
            })
        };
        match spec.action {
            Action::Ignore => {}
            Action::Switch(switch) => self.switches |= switch,
            Action::Toggle(toggle, value) => {
                let current = &mut self.toggles[toggle as usize];
                if current.is_none_or(|(_, chooser)| source >= chooser) {
                    *current = Some((value, source));
                }
            }
            Action::Extend(extension) => {
                let may_be_empty = matches!(
                    spec.argument,
                    Argument::None | Argument::Optional { default: "", .. }
                );
                let value = if may_be_empty { value.unwrap_or_default() } else { text()? };
                self.extensions.apply(extension, value)?
            }
            Action::Add(list) => self.add(list, text()?),
            Action::Set(Setting::Jobs) => self.jobs = Some(parse_jobs(value)?),
            Action::Set(Setting::Load) => {
                self.max_load = value.map(leading_number).filter(|&n| n >= 0.0)
            }
            Action::Set(Setting::OutputSync) => self.output_sync_text = Some(text()?.into()),
            Action::Set(Setting::Shuffle) => self.shuffle_text = Some(text()?.into()),
            Action::Set(Setting::JobserverAuth) => self.jobserver_auth = Some(text()?.into()),
            Action::Set(Setting::JobserverStyle) => self.jobserver_style = Some(text()?.into()),
            Action::Set(Setting::SyncMutex) => self.sync_mutex = Some(text()?.into()),
            Action::Set(Setting::StoredStdin) => {
                // After a restart, this file takes the place of `-f -` among the makefiles.
                self.makefiles.push(text()?.into());
                self.stored_stdin = Some(text()?.into());
            }
        }
        Ok(())
    }

    fn add(&mut self, list: List, text: &[u8]) {
        let (values, text) = match list {
            List::Evaluations => (&mut self.evaluations, text),
            List::DebugLevels => (&mut self.debug_levels, text),
            List::Directories => (&mut self.directories, strip_dot_slash(text)),
            List::Makefiles => (&mut self.makefiles, strip_dot_slash(text)),
            List::IncludeDirectories => (&mut self.include_directories, strip_dot_slash(text)),
            List::OldFiles => (&mut self.old_files, strip_dot_slash(text)),
            List::NewFiles => (&mut self.new_files, strip_dot_slash(text)),
        };
        // `MAKEFLAGS` is read again and again, and must not grow each time.
        if list == List::Makefiles || !values.iter().any(|value| value == text) {
            values.push(text.to_vec());
        }
    }
}

/// No makefile is read, so what is meant for a build would be lost in silence.
fn check_command(words: &[Vec<u8>], arguments: &[Vec<u8>]) -> Result<(), String> {
    use Extension::{Cache, Diagnostics, FixedPath, MinMemory, Project, Summary, Timeout, Track};
    let is_of_use = |spec: &Spec| match spec.action {
        Action::Add(List::Directories) | Action::Toggle(Toggle::Silent, _) => true,
        Action::Switch(switch) => (Switches::HELP | Switches::VERSION).contains(switch),
        Action::Extend(it) => matches!(
            it,
            Cache(_) | Project | FixedPath | Track | Summary | Timeout | MinMemory | Diagnostics
        ),
        _ => false,
    };
    let misplaced = Scanner::new(arguments).find_map(|item| match item {
        Item::Operand(word) => Some(show(word).to_string()),
        Item::Option(spec, _) if !is_of_use(spec) => spec.spellings().next(),
        _ => None,
    });
    match misplaced {
        Some(word) => Err(format!("'{word}' cannot stand before '--run'")),
        None if words.is_empty() => Err("the '--run' option requires a command".into()),
        None => Ok(()),
    }
}

fn parse_jobs(value: Option<&[u8]>) -> Result<Jobs, String> {
    let Some(value) = value else { return Ok(Jobs::Unlimited) };
    let count = str::from_utf8(value).ok().and_then(|text| text.trim_start().parse().ok());
    let count = count.filter(|&count| count > 0).map(Jobs::AtMost);
    count.ok_or_else(|| "the '-j' option requires a positive integer argument".to_owned())
}

/// The number that `text` starts with, or 0.
fn leading_number(text: &[u8]) -> f64 {
    let mut prefixes = (1..=text.len().min(32)).rev().map(|length| &text[..length]);
    prefixes.find_map(|prefix| str::from_utf8(prefix).ok()?.parse().ok()).unwrap_or(0.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(line: &str) -> (Options, Parsed) {
        let arguments: Vec<_> = line.split(' ').map(Vec::from).collect();
        let mut options = Options::default();
        let parsed = options.apply(&arguments, Source::User);
        (options, parsed)
    }

    #[test]
    fn jobs_take_the_next_word_only_if_it_is_a_number() {
        assert_eq!(parse("-j 4").0.jobs, Some(Jobs::AtMost(4)));
        let (options, parsed) = parse("-j 4x");
        assert_eq!((options.jobs, parsed.operands), (Some(Jobs::Unlimited), vec![b"4x".to_vec()]));
    }

    #[test]
    fn long_options_may_be_abbreviated() {
        assert_eq!(parse("--wh a --assume-n=b").0.new_files, [b"a", b"b"]);
        assert_eq!(
            parse("--p").1.mistakes,
            ["option '--p' is ambiguous; possibilities: '--print-data-base' '--print-directory'"]
        );
    }

    #[test]
    fn a_makefile_cannot_undo_the_users_choice() {
        let (mut options, _) = parse("-S");
        options.apply(&[b"-k".to_vec()], Source::Makefile);
        assert!(!options.keep_going());
    }
}
