//! `MAKEFLAGS`: options as one string, for sub-makes and makefiles.

pub use super::quoting::{join, quote, split};
use super::settings::{Jobs, List, Options, Setting, Switches};
use super::table::{Action, OPTIONS, Reach, Spec};

/// The options that sub-makes inherit: a word of letters, which may be empty, and then the rest.
pub fn render(options: &Options, withheld: Switches) -> Vec<u8> {
    let (mut letters, mut rest) = (Vec::new(), Vec::new());
    for spec in OPTIONS.iter().filter(|spec| spec.reach == Reach::Inherited) {
        let is_set = match spec.action {
            Action::Switch(switch) => options.has(switch - withheld),
            Action::Toggle(toggle, value) => options.toggle(toggle) == Some(value),
            _ => false,
        };
        match spec.short {
            Some(letter) if is_set => letters.push(letter),
            None if is_set => push_option(spec, &[], &mut rest),
            _ => values(options, spec.action).iter().for_each(|v| push_option(spec, v, &mut rest)),
        }
    }
    [letters, rest].concat()
}

fn push_option(spec: &Spec, value: &[u8], out: &mut Vec<u8>) {
    match spec.short {
        Some(letter) => out.extend([b' ', b'-', letter]),
        None => {
            let equals = if value.is_empty() { "" } else { "=" };
            out.extend([" --", spec.long[0], equals].concat().bytes());
        }
    }
    quote(value, out);
}

fn values(options: &Options, action: Action) -> Vec<Vec<u8>> {
    let single = match action {
        Action::Add(List::IncludeDirectories) => return options.include_directories.clone(),
        Action::Add(List::DebugLevels) => return options.debug_levels.clone(),
        Action::Set(Setting::Jobs) => options.jobs.map(|jobs| match jobs {
            Jobs::AtMost(count) => count.to_string().into(),
            Jobs::Unlimited => Vec::new(),
        }),
        Action::Set(Setting::Load) => options.max_load.map(|load| load.to_string().into()),
        Action::Set(Setting::OutputSync) => options.output_sync_text.clone(),
        Action::Set(Setting::Shuffle) => options.shuffle_text.clone(),
        Action::Set(Setting::JobserverAuth) => options.jobserver_auth.clone(),
        Action::Set(Setting::SyncMutex) => options.sync_mutex.clone(),
        _ => None,
    };
    single.into_iter().collect()
}

/// `MFLAGS`, the same options in a form that can be put on a command line.
pub fn as_mflags(rendered: &[u8]) -> Vec<u8> {
    match rendered {
        [] => Vec::new(),
        [b' ', rest @ ..] => rest.to_vec(),
        letters => [b"-", letters].concat(),
    }
}

/// Where the `--` and the assignments after it begin.
pub fn end_of_options(value: &[u8]) -> usize {
    memchr::memmem::find(value, b" -- ").unwrap_or(value.len())
}

/// Adds `text` to a value of `MAKEFLAGS`, ahead of the assignments that follow `--`.
pub fn insert_options(value: &mut Vec<u8>, text: &[u8]) {
    let at = end_of_options(value);
    let space = if value.is_empty() { &b""[..] } else { b" " };
    value.splice(at..at, [space, text].concat());
}

/// Takes an option out of the word of letters with which `MAKEFLAGS` or `MFLAGS` begins.
pub fn remove_letter(value: &mut Vec<u8>, letter: u8) {
    let start = usize::from(value.starts_with(b"-"));
    let letters = value[start..].iter().take_while(|byte| byte.is_ascii_alphabetic()).count();
    match memchr::memchr(letter, &value[start..start + letters]) {
        Some(_) if letters == 1 => drop(value.drain(..=start)),
        Some(at) => drop(value.remove(start + at)),
        None => {}
    }
}
