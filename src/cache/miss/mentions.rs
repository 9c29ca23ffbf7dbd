//! What the text of a command or a file gives away about inputs that cannot be watched.

use std::collections::BTreeSet;

use bstr::ByteSlice;

use crate::cache::format::{Environment, Fact, Volatile};
use crate::tools::compilers::{self, DateMacro};
use crate::tools::{cmake, shells};

/// What a file is to the recipe, which decides what is looked for in it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Reading {
    /// It is only compiled, and a compiler does not look up the names in it.
    Source,
    /// A shell has opened it.
    Script,
    /// It may be a script, a template or a program.
    Anything,
}

#[derive(Default)]
pub struct Mentions {
    /// The volatile variables that it names, in whole or by their beginning.
    pub variables: BTreeSet<Fact>,
    /// A macro for the time of compilation.
    pub date_macro: Option<DateMacro>,
    /// The words of the shell that depend on more than files.
    pub unseen: Vec<&'static str>,
    /// It may make CMake ask for the size or the time of a file.
    pub asks_for_status: bool,
    /// It may read a descriptor by its number.
    pub reads_by_number: bool,
    /// It has the project's path in it, or makes an assembler write that down.
    pub holds_path: bool,
}

/// What a search needs: which variables are volatile, the job's environment and the project's path.
#[derive(Clone, Copy)]
pub struct Sought<'a> {
    pub volatile: &'a Volatile,
    pub present: &'a Environment,
    pub project: &'a [u8],
}

impl Mentions {
    /// Takes in one piece of a file that begins with `start`.
    pub fn add_from_file(&mut self, text: &[u8], start: &[u8], reading: Reading, sought: Sought) {
        self.date_macro = self.date_macro.max(compilers::date_macro(text));
        self.holds_path |= text.contains_str(sought.project) || compilers::gives_line_numbers(text);
        if reading != Reading::Source {
            let is_binary = start.contains(&0);
            self.add_variables(text, is_binary, sought);
            self.asks_for_status |= !is_binary && cmake::may_ask_for_status(text);
            if start.starts_with(b"#!") || (reading == Reading::Script && !is_binary) {
                self.unseen.extend(shells::unseen_words_in_script(text));
                self.reads_by_number |= shells::may_read_by_number(text);
            }
        }
    }

    pub fn in_command(text: &[u8], sought: Sought) -> Self {
        let date_macro = compilers::date_macro_in_text(text);
        let unseen = shells::unseen_words(text).collect();
        let reads_by_number = shells::may_read_by_number(text);
        let mut mentions = Self { date_macro, unseen, reads_by_number, ..Self::default() };
        mentions.add_variables(text, false, sought);
        mentions
    }

    /// Notes the volatile variables that a text names, also if they are not set now, since they may be when the entry
    /// is used.
    fn add_variables(
        &mut self,
        text: &[u8],
        is_binary: bool,
        Sought { volatile, present, .. }: Sought,
    ) {
        let is_capital = |byte: &u8| matches!(byte, b'A'..=b'Z' | b'0'..=b'9' | b'_');
        let set: Vec<_> =
            present.iter().map(|it| it.0).filter(|it| volatile.includes(it)).collect();
        let mut end = 0;
        for word in text.split(|byte| !is_capital(byte)) {
            let start = end;
            end += word.len() + 1;
            if word.len() < 2 {
                continue;
            }
            let is_set_off = start > 0
                && b"'\"^".contains(&text[start - 1])
                && !is_whole_name(&text[..start - 1], text.get(end..).unwrap_or_default());
            self.add_word(word, is_set_off, volatile);
            // In a program or in bytecode, a length, a tag or another string may adjoin a name.
            if is_binary && word.len() > 3 && word.contains(&b'_') {
                let last = word.len() - 1;
                for part in [&word[1..], &word[..last], &word[1..last]] {
                    self.add_word(part, false, volatile);
                }
                // A compiler may also cut a short text into pieces of eight bytes.
                let within = set
                    .iter()
                    .filter(|name| name.len() > 6 && word.contains_str(&name[..name.len().min(8)]));
                self.variables.extend(within.map(|&name| Fact::Variable(name.into())));
            }
        }
        let unusual = set.iter().filter(|it| !it.iter().all(is_capital) && text.contains_str(it));
        self.variables.extend(unusual.map(|&name| Fact::Variable(name.into())));
    }

    /// A word such as `CI_`, or `"CI"` in quotes, may be the start of a computed name or of a search for such names.
    fn add_word(&mut self, word: &[u8], is_set_off: bool, volatile: &Volatile) {
        let is_open = word.ends_with(b"_");
        if word.len() > 2 && volatile.includes(word) && !is_open {
            self.variables.insert(Fact::Variable(word.into()));
        }
        // It may be the end of the name of a service's variable.
        if word.starts_with(b"_SERVICE_") || (word == b"_PORT" && is_set_off) {
            self.variables.insert(Fact::VariablesFrom("".into()));
        }
        if (is_open && volatile.includes(word))
            || ((is_open || is_set_off) && volatile.has_family(word))
        {
            self.variables.insert(Fact::VariablesFrom(word.into()));
        }
    }
}

/// Whether a quoted word between these texts is looked up as it stands, as in `getenv("CI")`.
fn is_whole_name(before: &[u8], after: &[u8]) -> bool {
    const LOOKUPS: [&str; 7] =
        ["environ[", "environ.get(", "etenv(", "var(", "var_os(", "ENV[", "ENV{"];
    LOOKUPS.iter().any(|it| before.ends_with_str(it))
        && after.first().is_some_and(|it| b")]},".contains(it))
}
