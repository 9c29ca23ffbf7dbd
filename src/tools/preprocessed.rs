//! The text that a C preprocessor prints, and the markers in it that say where each line is from.

use bstr::ByteSlice;

use super::compilation::Showing;
use super::stages::Family;
use crate::text::fits_any;

/// Where a line of the text comes from.
#[derive(Clone, Copy, Default)]
pub struct Origin<'a> {
    /// The file that is being read, as the compiler names it. `#line` does not change this.
    pub file: &'a [u8],
    /// The line number, counted from 1.
    pub line: usize,
    /// The line is in a system header, so the compiler gives no warnings about it.
    pub is_of_system: bool,
}

pub enum Piece<'a> {
    /// A file is entered.
    Entry(&'a [u8]),
    Line(&'a [u8], Origin<'a>),
}

/// Each file that is entered, and each line that is not empty. `source` is the first file.
pub fn pieces<'a>(text: &'a [u8], source: &'a [u8]) -> impl Iterator<Item = Piece<'a>> {
    let (mut files, mut next) = (Vec::new(), Origin { file: source, ..Origin::default() });
    let rest = text.split_str("\n").filter_map(move |text| {
        let Some((line, name, flags)) = marker(text) else {
            let origin = next;
            next.line += 1;
            return (!text.trim_ascii().is_empty()).then_some(Piece::Line(text, origin));
        };
        (next.line, next.is_of_system) = (line, flags.contains(&b'3'));
        if flags.contains(&b'2') {
            next.file = files.pop().unwrap_or(source);
        }
        flags.contains(&b'1').then(|| {
            files.push(std::mem::replace(&mut next.file, name));
            Piece::Entry(name)
        })
    });
    [Piece::Entry(source)].into_iter().chain(rest)
}

/// The parts of `# 12 "name" 1 3`.
fn marker(line: &[u8]) -> Option<(usize, &[u8], &[u8])> {
    let (number, rest) = line.strip_prefix(b"# ")?.split_once_str(" \"")?;
    let (name, flags) = rest.rsplit_once_str("\"")?;
    Some((number.to_str().ok()?.parse().ok()?, name, flags))
}

/// What the text itself brings into the object, whatever the options.
pub fn showing(text: &[u8], family: Family) -> Showing {
    const PLACING: [&str; 3] = ["__builtin_LINE", "__builtin_COLUMN", "source_location"];
    // Clang names a type that has no name by its position.
    let names_types = || family == Family::Clang && text.contains_str("__PRETTY_FUNCTION__");
    // These make the assembler read a file, which may be the source itself.
    let includes = |at: usize| matches!(text[at + 8..].trim_ascii_start(), [b'"' | b'\\', ..]);
    // In a raw string, an empty line or a marker is text.
    let is_raw = |at: usize| {
        let mut prefix = text[..at].iter().rev().take_while(|it| it.is_ascii_alphanumeric());
        prefix.all(|it| b"LuU8".contains(it))
    };
    if text.contains_str(".incbin") || text.find_iter(".include").any(includes) {
        Showing::Bytes
    } else if text.find_iter("R\"").any(is_raw)
        || names_types()
        || PLACING.iter().any(|it| text.contains_str(it))
    {
        Showing::Positions
    } else {
        Showing::Tokens
    }
}

/// Follows the pragmas of a text. Some, such as `#pragma GCC target` and `#pragma unroll N`, use or
/// define macros in the compiler but not in the preprocessor alone.
#[derive(Default)]
pub struct Pragmas {
    /// How many times the options have been saved and not yet restored.
    depth: u32,
    /// The compiler may see other code than the preprocessor has printed.
    pub may_hide_code: bool,
    /// A pragma has changed the target processor, which may leave more built-in functions defined.
    pub have_set_target: bool,
}

impl Pragmas {
    pub fn take(&mut self, line: &[u8], origin: Origin) {
        const PLAIN: &str = "once* GCCdiagnostic* clangdiagnostic* GCCvisibility* GCCsystem_header \
            GCCpoison* push_macro* pop_macro* pack() pack(pop) pack(push) pack(1) pack(push,1) STDC*";
        let Some(rest) = line.trim_ascii_start().strip_prefix(b"#pragma") else {
            self.may_hide_code |= self.depth > 0 && !origin.is_of_system;
            return;
        };
        match &rest.replace(" ", "")[..] {
            text if !origin.is_of_system => self.may_hide_code |= !fits_any(PLAIN, text),
            b"GCCpush_options" => self.depth += 1,
            b"GCCpop_options" => self.depth = self.depth.saturating_sub(1),
            text if fits_any("GCCtarget* GCCoptimize*", text) => {
                self.have_set_target = true;
                self.may_hide_code |= self.depth == 0;
            }
            _ => {}
        }
    }
}

/// Whether a pragma turns a warning on. The warning may be about comments or macros, and the
/// preprocessor alone does not heed the pragma.
pub fn turns_on_warnings(text: &[u8], source: &[u8]) -> bool {
    let turns_on = |text: &[u8]| {
        let mut rests = text.find_iter("diagnostic ").map(|at| text[at + 11..].trim_ascii_start());
        rests.any(|it| fits_any("error* warning* fatal*", it))
    };
    turns_on(text)
        && pieces(text, source).any(
            |it| matches!(it, Piece::Line(line, origin) if !origin.is_of_system && turns_on(line)),
        )
}
