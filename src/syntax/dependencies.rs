//! Dependency files, such as the `.d` files that compilers write.
//!
//! A file that holds only plain rules means the same whatever was read before it, so another thread
//! can cut it into names and hash them. A file with any other content goes to the ordinary parser,
//! or to `listings` if the caller only wants to inspect it.

use bstr::ByteSlice;

use super::file_names::FileWords;
use super::lines::{Dialect, Lines, without_comment};
use super::rule::SPECIAL;
use super::statement::is_keyword;
use crate::text::path::strip_dot_slash;
use crate::text::{ShortHash, scan};

#[derive(Clone, Copy)]
pub struct Name {
    start: u32,
    end: u32,
    pub identity: Identity,
}

#[derive(Clone, Copy)]
pub enum Identity {
    Hashed(ShortHash),
    /// The name is the same as the first rule's prerequisite with this index. `cc -MP` repeats each
    /// header as a target, and this spares looking it up again.
    Repeats(u32),
}

impl Name {
    #[inline]
    pub fn within(self, text: &[u8]) -> &[u8] {
        &text[self.start as usize..self.end as usize]
    }
}

/// Where a rule's targets and prerequisites end among all names.
struct Bounds {
    line: u32,
    targets: u32,
    prerequisites: u32,
}

pub struct ScannedRule<'a> {
    pub line: u32,
    pub targets: &'a [Name],
    pub prerequisites: &'a [Name],
}

#[derive(Default)]
pub struct Dependencies {
    names: Vec<Name>,
    rules: Vec<Bounds>,
}

impl Dependencies {
    pub fn scan(text: &[u8]) -> Option<Self> {
        const USUAL_NAME: usize = 20;
        // The first line is enough to rule out most makefiles that are not dependency files.
        scan::find(text, SPECIAL).filter(|&at| text[at] == b':' && text.ends_with(b"\n"))?;
        let mut file = Self::default();
        file.names.reserve(text.len().min(1 << 16) / USUAL_NAME);
        file.rules.reserve(file.names.capacity() / 2);
        let (mut start, mut line, mut rule_line) = (0, 1, 1);
        let (mut first_name, mut targets_end) = (0, None);
        let mut marks = scan::positions(text, (SPECIAL, *b" \t"));
        while let Some(mut at) = marks.next() {
            if start < at {
                file.add_name(text, start, at, file.names.len() == first_name)?;
            }
            match text[at] {
                b' ' => {}
                b':' if targets_end.is_none() && file.names.len() > first_name => {
                    targets_end = Some(file.names.len() as u32);
                }
                b'\\' if start == at && text[at + 1] == b'\n' && text[..at].ends_with(b" ") => {
                    (at, line) = (marks.next()?, line + 1);
                }
                b'\n' => {
                    if file.names.len() > first_name {
                        let (targets, prerequisites) =
                            (targets_end.take()?, file.names.len() as u32);
                        file.rules.push(Bounds { line: rule_line, targets, prerequisites });
                    }
                    line += 1;
                    if file.rules.len() == 1 {
                        at = file.take_repeats(text, at + 1, &mut line) - 1;
                        marks.skip_to(at + 1);
                    }
                    (first_name, rule_line) = (file.names.len(), line);
                }
                _ => return None,
            }
            start = at + 1;
        }
        (file.names.len() == first_name).then_some(file)
    }

    /// Fails for a directive, for a special target, and for what may be a byte-order mark.
    #[inline]
    fn add_name(&mut self, text: &[u8], start: usize, end: usize, is_first: bool) -> Option<()> {
        let name = strip_dot_slash(&text[start..end]);
        let is_special = matches!(name, [b'.', b'A'..=b'Z', ..] | [0xEF, ..] | b"./");
        if is_special || (is_first && is_keyword(&text[start..end])) {
            return None;
        }
        let (start, end) = ((end - name.len()) as u32, end as u32);
        self.names.push(Name { start, end, identity: Identity::Hashed(ShortHash::of(name)) });
        Some(())
    }

    /// Adds the empty rules that `cc -MP` writes for the first rule's prerequisites, from `start`
    /// on, and returns where they end. They come in the order of those prerequisites, but the
    /// source file has none.
    fn take_repeats(&mut self, text: &[u8], mut start: usize, line: &mut u32) -> usize {
        let Bounds { targets, prerequisites, .. } = self.rules[0];
        for index in 0..prerequisites - targets {
            let name = self.names[(targets + index) as usize].within(text);
            let blank = usize::from(text.get(start) == Some(&b'\n'));
            let end = start + blank + name.len();
            if text.get(end..end + 2) == Some(b":\n")
                && scan::same(&text[start + blank..end], name)
                && !is_keyword(name)
            {
                let identity = Identity::Repeats(index);
                self.names.push(Name { start: (start + blank) as u32, end: end as u32, identity });
                let count = self.names.len() as u32;
                *line += blank as u32;
                self.rules.push(Bounds { line: *line, targets: count, prerequisites: count });
                (start, *line) = (end + 2, *line + 1);
            } else if index > 0 {
                break;
            }
        }
        start
    }

    pub fn rules(&self) -> impl Iterator<Item = ScannedRule<'_>> {
        let mut start = 0;
        self.rules.iter().map(move |&Bounds { line, targets, prerequisites }| {
            let (middle, end) = (targets as usize, prerequisites as usize);
            let targets = &self.names[std::mem::replace(&mut start, end)..middle];
            ScannedRule { line, targets, prerequisites: &self.names[middle..end] }
        })
    }
}

/// A line that lists some names after a colon.
pub struct Listing {
    pub targets: Vec<Vec<u8>>,
    /// Order-only prerequisites are left out.
    pub prerequisites: Vec<Vec<u8>>,
    /// False if the line is a `:=` assignment, which keeps the list in a variable.
    pub is_rule: bool,
}

/// The rules and `:=` lists in a file, with nothing expanded. All other lines are skipped.
pub fn listings(text: &[u8]) -> impl Iterator<Item = Listing> {
    let names =
        |list: &[u8]| FileWords::new(list, Some(b'|')).map(|it| it.replace("\\:", ":")).collect();
    Lines::new(text).filter(|it| !it.text.starts_with(b"\t")).filter_map(move |line| {
        let line = line.joined(Dialect::Gnu);
        let line = without_comment(&line);
        let (targets, rest) = line.split_once_str(":")?;
        let rest = rest.split_str(";").next()?.trim_start_with(|it| it == ':');
        let (list, is_rule) = rest.strip_prefix(b"=").map_or((rest, true), |it| (it, false));
        (!list.is_empty()).then(|| Listing {
            targets: names(targets),
            prerequisites: names(list),
            is_rule,
        })
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_compilers_output_is_cut_into_rules() {
        let text = b"a.o ./a.d: a.c \\\n ../a.h\n\n../a.h:\n";
        let spell =
            |names: &[Name]| names.iter().map(|it| it.within(text)).collect::<Vec<_>>().join(&b'|');
        let file = Dependencies::scan(text).unwrap();
        let rules: Vec<_> =
            file.rules().map(|it| (it.line, spell(it.targets), spell(it.prerequisites))).collect();
        assert_eq!(
            rules,
            [(1, "a.o|a.d".into(), "a.c|../a.h".into()), (4, "../a.h".into(), vec![])]
        );
    }

    #[test]
    fn any_file_gives_up_its_lists() {
        let text = b"# a: b\na: b\\ c \\\n $(d) | e\n\tf: g\nb:\nh := i\n";
        let spell = |it: Listing| (it.targets.concat(), it.prerequisites.join(&b'|'), it.is_rule);
        let all: Vec<_> = listings(text).map(spell).collect();
        assert_eq!(all, [("a".into(), "b c|$(d)".into(), true), ("h".into(), "i".into(), false)]);
    }

    #[test]
    fn anything_more_is_left_to_the_parser() {
        let lines = [
            "b:: c",
            "b := c",
            "\tc",
            "b",
            ": b",
            "b: $c",
            "b: c\\ d",
            "b: c\\",
            "b: c \\",
            "include b: c",
            ".PHONY: b",
            "b: c # d",
        ];
        for line in lines {
            assert!(Dependencies::scan(format!("a:\n{line}\n").as_bytes()).is_none(), "{line}");
        }
    }
}
