//! What goes under an error, and how it looks.

use std::ops::Range;

use annotate_snippets::{AnnotationKind, Element, Group, Level, Renderer, Snippet};

use crate::os::terminal;
use crate::report::printable;
use crate::text::Location;

/// A line with a caret under part of it.
pub struct Excerpt {
    /// `None` for text that is in no file.
    pub location: Option<Location>,
    pub line: Vec<u8>,
    pub span: Range<usize>,
    pub label: String,
}

#[derive(Default)]
pub struct Hint {
    pub excerpts: Vec<Excerpt>,
    pub notes: Vec<String>,
    pub advice: Option<String>,
}

impl Hint {
    pub fn advise(self, advice: impl Into<String>) -> Self {
        Self { advice: Some(advice.into()), ..self }
    }

    pub fn render(&self) -> String {
        let excerpts = self.excerpts.iter().map(Excerpt::element);
        let notes = self.notes.iter().map(|note| Level::NOTE.message(note).into());
        let advice = self.advice.iter().map(|advice| Level::HELP.message(advice).into());
        let group = Group::with_level(Level::ERROR).elements(excerpts.chain(notes).chain(advice));
        if group.is_empty() {
            return String::new();
        }
        let renderer = if terminal::has_colour() { Renderer::styled() } else { Renderer::plain() };
        let renderer = match terminal::width() {
            Some(width) => renderer.term_width(width),
            None => renderer,
        };
        renderer.render(&[group]) + "\n"
    }
}

impl Excerpt {
    fn element(&self) -> Element<'_> {
        let Range { start, end } = self.span;
        let [before, marked, after] =
            [&self.line[..start], &self.line[start..end], &self.line[end..]].map(with_tabs);
        let span = before.len()..before.len() + marked.len();
        let label = Some(&self.label).filter(|label| !label.is_empty()).map(String::as_str);
        let snippet = Snippet::source(before + &marked + &after)
            .annotation(AnnotationKind::Primary.span(span).label(label));
        match self.location {
            Some(at) => snippet.path(printable(at.file.name())).line_start(at.line as usize),
            None => snippet.line_numbering(false),
        }
        .into()
    }
}

/// Safe text in which tabs are still tabs, for the renderer to lay out.
fn with_tabs(text: &[u8]) -> String {
    text.split(|&byte| byte == b'\t').map(printable).collect::<Vec<_>>().join("\t")
}
