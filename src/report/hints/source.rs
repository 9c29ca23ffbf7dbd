//! Finding the source text that an error points to.

use std::ops::Range;

use bstr::ByteSlice;

use super::hint::{Excerpt, Hint};
use crate::db::Database;
use crate::error::Frame;
use crate::report::makefile_text;
use crate::syntax::Statement;
use crate::syntax::assignment::Definition;
use crate::syntax::lines::Lines;
use crate::text::{Location, SourceFile, split_word, trim, trim_start};

/// One statement as it was written, over however many lines.
pub struct Passage {
    pub location: Option<Location>,
    pub text: Vec<u8>,
}

impl Passage {
    /// The statement that starts at `location`. A `define` comes with its body.
    pub fn at(location: Location, db: &Database) -> Option<Self> {
        let rest = Self::rest_of_file(location, db)?.text;
        let mut lines = Lines::new(&rest).map(|line| line.text);
        let mut statement = vec![lines.next()?];
        if opens_define(statement[0]) {
            statement.extend(lines.take_while(|line| split_word(line).0 != b"endef"));
        }
        Some(Self { location: Some(location), text: statement.join(&b'\n') })
    }

    pub fn rest_of_file(location: Location, db: &Database) -> Option<Self> {
        let text = contents(location.file, db)?;
        let above = text.lines_with_terminator().take(location.line.checked_sub(1)? as usize);
        let start = above.map(<[u8]>::len).sum();
        Some(Self { location: Some(location), text: text[start..].to_vec() })
    }

    /// The first logical line of a makefile that `is_wanted`.
    pub fn search(name: &[u8], db: &Database, is_wanted: impl Fn(&Self) -> bool) -> Option<Self> {
        let top = Location { file: SourceFile::new(name), line: 1 };
        let text = Self::rest_of_file(top, db)?.text;
        let mut lines = Lines::new(&text)
            .map(|line| Self { location: Some(top.below(line.offset)), text: line.text.to_vec() });
        lines.find(is_wanted)
    }

    pub fn of(frame: &Frame, db: &Database) -> Option<Self> {
        match frame {
            Frame::Line(location) => Self::at(*location, db),
            Frame::Variable { defined_at, .. } => Self::at((*defined_at)?, db),
            Frame::Evaluated(text) => Some(Self { location: None, text: text.clone() }),
            Frame::Recipe { location, text, .. } => {
                let in_file = location.and_then(|location| Self::recipe_line(location, text, db));
                in_file.or_else(|| Some(Self { location: None, text: text.clone() }))
            }
        }
    }

    /// The line numbers of a recipe count neither continuations nor comments, so the line that is
    /// meant may be further down the file.
    fn recipe_line(location: Location, text: &[u8], db: &Database) -> Option<Self> {
        let rest = Self::rest_of_file(location, db)?.text;
        let first = text.lines().next()?;
        let offset = rest.lines().position(|line| line.ends_with(first))?;
        let lines: Vec<_> = rest.lines().skip(offset).take(text.lines().count()).collect();
        Some(Self { location: Some(location.below(offset)), text: lines.join(&b'\n') })
    }

    /// The line on which `span` starts.
    pub fn excerpt(&self, span: Range<usize>, label: impl Into<String>) -> Excerpt {
        let start = self.text[..span.start].rfind_byte(b'\n').map_or(0, |newline| newline + 1);
        let line = self.text[start..].lines().next().unwrap_or_default();
        let within = |at: usize| (at - start).min(line.len());
        Excerpt {
            location: self.location_of(start),
            line: line.to_vec(),
            span: within(span.start)..within(span.end),
            label: label.into(),
        }
    }

    pub fn location_of(&self, offset: usize) -> Option<Location> {
        Some(self.location?.below(self.text[..offset].find_iter("\n").count()))
    }

    /// The span of the text without its indentation.
    pub fn whole(&self) -> Range<usize> {
        let start = self.text.len() - trim_start(&self.text).len();
        start..start + trim(&self.text).len()
    }

    /// The first `$(name`, which may be a variable or a function, or else `$(call name`.
    pub fn reference_to(&self, name: &[u8]) -> Option<Range<usize>> {
        let ends_name = |byte: &u8| b" \t\n\\,:)}".contains(byte);
        let is_named = |text: &[u8]| {
            text.strip_prefix(name).is_some_and(|rest| rest.first().is_none_or(ends_name))
        };
        let inside = |opening: &Range<usize>| &self.text[opening.end..];
        let is_call =
            |text: &[u8]| text.strip_prefix(b"call").map(trim_start).is_some_and(is_named);
        let direct = self.references().find(|it| is_named(inside(it)));
        let opening = direct.or_else(|| self.references().find(|it| is_call(inside(it))))?;
        Some(opening.start..self.end_of_reference(opening.start).unwrap_or(opening.end))
    }

    /// The span of each `$(` and `${`. `$$(` counts too, since `$(eval)` may have turned it into
    /// `$(`.
    pub fn references(&self) -> impl Iterator<Item = Range<usize>> {
        let dollars = self.text.find_iter("$");
        dollars.filter(|at| matches!(self.text.get(at + 1), Some(b'(' | b'{'))).map(|at| at..at + 2)
    }

    pub fn end_of_reference(&self, dollar: usize) -> Option<usize> {
        crate::syntax::find_closer(&self.text[dollar + 1..]).map(|closer| dollar + closer + 2)
    }

    /// The first place where `word` stands on its own.
    pub fn word(&self, word: &[u8]) -> Option<Range<usize>> {
        let is_gap = |byte: Option<&u8>| byte.is_none_or(|it| b" \t\n\\:;|".contains(it));
        let mut spans = self.text.find_iter(word).map(|start| start..start + word.len());
        spans.find(|it| is_gap(self.text[..it.start].last()) && is_gap(self.text.get(it.end)))
    }
}

pub fn opens_define(line: &[u8]) -> bool {
    matches!(Statement::parse(line), Statement::Variable(_, Definition::Define(_)))
}

fn contents(file: SourceFile, db: &Database) -> Option<Vec<u8>> {
    let suffix = [b"/", file.name()].concat();
    let known = db.makefiles.iter().map(|makefile| db.targets[makefile.target].name);
    let on_include_path = known.filter(|name| name.ends_with(&suffix));
    [file.name()].into_iter().chain(on_include_path).find_map(makefile_text)
}

/// A hint that shows `passage` with `span` underlined.
pub fn marked(passage: &Passage, span: Range<usize>, label: &str) -> Hint {
    Hint { excerpts: vec![passage.excerpt(span, label)], ..Hint::default() }
}
