//! "missing separator", which make says of any line that it cannot understand.

use bstr::ByteSlice;

use super::hint::Hint;
use super::source::{Passage, marked};
use crate::db::Database;
use crate::report::{did_you_mean, near_matches, printable};
use crate::text::split_word;

const DIRECTIVES: &str = "define endef undefine ifdef ifndef ifeq ifneq else endif include -include \
    override export unexport vpath";

pub fn explain(passage: &Passage, db: &Database) -> Hint {
    let whole = passage.whole();
    let word = split_word(&passage.text).0;
    let on_word = |label| marked(passage, whole.start..whole.start + word.len(), label);
    let directives = DIRECTIVES.split(' ').map(str::as_bytes);
    let is_indented = whole.start > 0;
    match word {
        b"<<<<<<<" | b">>>>>>>" => return on_word("left over from a merge conflict"),
        b"elif" | b"elseif" | b"elsif" => return on_word("").advise("write 'else ifeq (A,B)'"),
        b"endef" => return on_word("no 'define' is open here"),
        b".if" | b".ifdef" | b".ifndef" | b".include" | b".for" => {
            return on_word("this is for BSD make").advise("run 'bmake'");
        }
        _ => {}
    }
    // An indented `echo` or `expr` is far more likely a command than a misspelt directive.
    let is_slip = |near: &&[u8]| !is_indented || near.len() == word.len();
    let near: Vec<_> = near_matches(word, directives).into_iter().filter(is_slip).collect();
    if let Some(question) = did_you_mean(&near[..near.len().min(1)]).filter(|_| word.is_ascii()) {
        return on_word("").advise(question);
    }
    wrong_indentation(passage, db).unwrap_or_else(|| {
        if let Some((start, end, _)) = passage.text.char_indices().find(|it| is_odd_space(it.2)) {
            return marked(passage, start..end, "not an ordinary space");
        }
        match word.starts_with(b"$") {
            true => marked(passage, whole, "this expands to text that is not a rule")
                .advise("to use only its effects, assign it: '_ := ...'"),
            false => marked(passage, whole, "not a rule, an assignment or a directive").advise(
                format!("a rule needs a ':', and a recipe line starts with {}", prefix(db)),
            ),
        }
    })
}

/// For a line that is indented, but not as a recipe is.
pub fn wrong_indentation(passage: &Passage, db: &Database) -> Option<Hint> {
    const LATIN_1_NO_BREAK_SPACE: &[u8] = b"\xa0";
    let characters = passage.text.char_indices().map(|(start, end, character)| {
        let is_latin_1 = &passage.text[start..end] == LATIN_1_NO_BREAK_SPACE;
        (end, if is_latin_1 { '\u{a0}' } else { character })
    });
    let is_indent = |character: char| character == ' ' || is_odd_space(character);
    let mut indentation: Vec<_> = characters.take_while(|it| is_indent(it.1)).collect();
    if indentation.is_empty() && passage.text.starts_with(b"\t") && db.recipe_prefix() != b'\t' {
        indentation.push((1, '\t'));
    }
    let end = indentation.last()?.0;
    let label = match indentation.iter().map(|it| it.1).find(|&character| character != ' ') {
        Some('\t') => "a tab".to_owned(),
        Some('\u{a0}') => "a non-breaking space (U+00A0)".to_owned(),
        Some(other) => format!("an unusual space (U+{:04X})", u32::from(other)),
        None if end == 1 => "a space".to_owned(),
        None => format!("{end} spaces"),
    };
    let advice = format!("a recipe line must start with {}", prefix(db));
    Some(marked(passage, 0..end, &label).advise(advice))
}

/// What web pages and word processors put in place of spaces and tabs.
fn is_odd_space(character: char) -> bool {
    (character.is_whitespace() && !character.is_ascii())
        || matches!(character, '\u{200b}' | '\u{feff}')
}

fn prefix(db: &Database) -> String {
    match db.recipe_prefix() {
        b'\t' => "a tab".to_owned(),
        other => format!("'{}', the .RECIPEPREFIX", printable([other])),
    }
}
