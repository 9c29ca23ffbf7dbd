//! The ways to make a text smaller.

use std::ops::Range;

/// A range to delete, but for a part of it that stays.
pub struct Cut {
    range: Range<usize>,
    kept: Range<usize>,
}

impl Cut {
    fn all_of(range: Range<usize>) -> Self {
        Self { range, kept: 0..0 }
    }

    pub fn apply(self, text: &str) -> String {
        [&text[..self.range.start], &text[self.kept], &text[self.range.end..]].concat()
    }
}

/// Runs of `count` lines. Short runs start at every line, long ones end to end.
pub fn lines(text: &str, count: usize) -> Vec<Cut> {
    let ends = text.match_indices('\n').map(|(at, _)| at + 1);
    let bounds: Vec<_> = [0].into_iter().chain(ends).collect();
    let last = bounds.len() - 1;
    let starts = (0..last).step_by(if count <= 3 { 1 } else { count });
    starts.map(|first| Cut::all_of(bounds[first]..bounds[last.min(first + count)])).collect()
}

/// The two lines that open and close a conditional, without what they hold.
pub fn conditionals(text: &str) -> Vec<Cut> {
    let (mut cuts, mut open) = (Vec::new(), Vec::new());
    let mut start = 0;
    for line in text.split_inclusive('\n') {
        let end = start + line.len();
        if line.trim_start().starts_with("if") {
            open.push(start..end);
        } else if line.trim_start().starts_with("endif")
            && let Some(opening) = open.pop()
        {
            let (range, kept) = (opening.start..end, opening.end..start);
            cuts.push(Cut { range, kept });
        }
        start = end;
    }
    cuts
}

/// Each reference or call. One inside another may also give way to its last
/// argument; at the top that would turn free text into a target or a command.
pub fn references(text: &str) -> Vec<Cut> {
    let (mut cuts, mut open) = (Vec::new(), Vec::<(usize, usize)>::new());
    for (at, byte) in text.bytes().enumerate() {
        match (byte, open.last_mut()) {
            (b'(' | b'{', _) => open.push((at, at)),
            (b',', Some((_, separator))) => *separator = at,
            (b' ', Some((start, separator))) if start == separator => *separator = at,
            (b')' | b'}', Some(&mut (start, separator))) => {
                open.pop();
                let range = text[..start].trim_end_matches('$').len()..at + 1;
                if !open.is_empty() {
                    let (range, kept) = (range.clone(), separator + 1..at);
                    cuts.push(Cut { range, kept });
                }
                cuts.push(Cut::all_of(range));
            }
            _ => {}
        }
    }
    cuts.reverse();
    cuts
}

/// Each word with the blank before it, and each continuation. A line's first
/// `=` stays, or a value would become a list of prerequisites.
pub fn words(text: &str) -> Vec<Cut> {
    let mut cuts = Vec::new();
    let mut start = 0;
    for word in text.split([' ', '\t', '\n', ',', '(', ')', '{', '}']) {
        let end = start + word.len();
        let from = start - usize::from(text[..start].ends_with(' '));
        let line = text[..start].rsplit('\n').next().unwrap_or_default();
        let is_operator = word.contains('=') && !line.contains('=') && !line.contains("$(info");
        if word == "\\" && text[end..].starts_with('\n') {
            cuts.push(Cut::all_of(start..end + 1));
        } else if from < end && !is_operator && !word.ends_with('$') {
            // The name of a function is cut only with its call.
            if !text[..start].ends_with(['(', '{']) {
                cuts.push(Cut::all_of(from..end));
            }
        }
        start = end + 1;
    }
    cuts
}
