//! What may be stored of a command, so that `--why` can say which words have changed.
//!
//! Nothing tells a password from any other word. So a word is kept only if it has a shape that no credential has, and
//! any other word is replaced by a mark: a short hash by which it can be recognized.

use bstr::ByteSlice;

use super::digest::Digest;
use crate::text::{HashMap, words};

/// Comes between the part of a word that is kept and its mark. No command holds this byte.
const HIDDEN: u8 = 0;

pub(super) fn of(command: &[u8]) -> Vec<u8> {
    let mut outline = Vec::with_capacity(command.len());
    for word in shell_words(command) {
        let kept = if word.contains(&b' ') { &[] } else { safe_start(&word) };
        outline.extend_from_slice(kept);
        if kept != word {
            outline.push(HIDDEN);
            outline.extend(mark(&word));
        }
        outline.push(b' ');
    }
    outline
}

/// What is in quotes stays together, since the words of a passphrase could each be guessed.
fn shell_words(command: &[u8]) -> Vec<Vec<u8>> {
    let (mut all, mut quote) = (Vec::<Vec<u8>>::new(), None);
    for word in words(command) {
        match all.last_mut().filter(|_| quote.is_some()) {
            Some(open) => open.extend([b" ", word].concat()),
            None => all.push(word.to_vec()),
        }
        for &byte in word.iter().filter(|byte| matches!(byte, b'\'' | b'"')) {
            quote = if quote == Some(byte) { None } else { quote.or(Some(byte)) };
        }
    }
    all
}

/// The words of an outline. One that is hidden, and is not in `present`, ends in dots.
pub(super) fn fill_in(outline: &[u8], present: &[u8]) -> Vec<u8> {
    let known: HashMap<_, _> =
        shell_words(present).into_iter().map(|word| (mark(&word), word)).collect();
    let word = |word: &[u8]| match word.split_once_str(&[HIDDEN]) {
        None => word.to_vec(),
        Some((kept, mark)) => match known.get(mark).filter(|word| word.starts_with(kept)) {
            Some(word) => word.to_vec(),
            None => [kept, b"..."].concat(),
        },
    };
    bstr::join(" ", outline.split_str(" ").filter(|it| !it.is_empty()).map(word))
}

/// Twenty bits tell the words of one command apart, and are far too few to recover a word from.
fn mark(word: &[u8]) -> Vec<u8> {
    Digest::of(word).to_string().as_bytes()[..5].to_vec()
}

/// The part of a word that is safe to store: all of a tiny word or a compiler's option, only the name of an option
/// whose value may be secret, or nothing.
fn safe_start(word: &[u8]) -> &[u8] {
    const TINY: usize = 3;
    const SWITCHES: [&str; 9] = ["-O", "-g", "-W", "-f", "-m", "-l", "-st", "-sh", "-pthread"];
    let (name, value) = word.split_once_str("=").unwrap_or((word, b""));
    let (is_name_safe, is_value_safe) = match name {
        _ if word.len() <= TINY && !word.contains(&b'\'') && !word.contains(&b'"') => (true, true),
        [b'-', b'D' | b'U', rest @ ..] => (is_name(rest, u8::is_ascii_uppercase), value.len() <= 2),
        [b'-', b'-', rest @ ..] => (is_name(rest, u8::is_ascii_lowercase), value.is_empty()),
        [b'-', b'I' | b'L', rest @ ..] => {
            let mut parts = rest.split_str("/");
            (parts.all(|part| is_name(part, u8::is_ascii_lowercase)), value.is_empty())
        }
        _ if SWITCHES.iter().any(|it| name.starts_with(it.as_bytes())) => {
            (is_name(&name[2..], u8::is_ascii_lowercase), is_name(value, u8::is_ascii_lowercase))
        }
        _ => (false, false),
    };
    match (is_name_safe, is_value_safe) {
        (true, true) => word,
        (true, false) => &word[..=name.len()],
        (false, _) => &[],
    }
}

/// Whether `text` looks like a name: letters of one case, separators and at most two digits.
fn is_name(text: &[u8], is_letter: fn(&u8) -> bool) -> bool {
    const LONGEST: usize = 40;
    let others = text.iter().filter(|byte| !is_letter(byte) && !b"-_+.".contains(byte));
    text.len() <= LONGEST && others.clone().all(u8::is_ascii_digit) && others.count() <= 2
}

#[cfg(test)]
mod tests {
    use bstr::ByteSlice;

    use super::{fill_in, of};

    fn kept(command: &str) -> String {
        fill_in(&of(command.as_bytes()), b"").to_str_lossy().into_owned()
    }

    #[test]
    fn options_of_compilers_are_kept() {
        let command = "cc -O2 -g -Wall -std=c11 -march=native -DDEBUG=1 -I../include --static -c";
        assert_eq!(kept(command), command);
    }

    #[test]
    fn anything_else_is_hidden() {
        for (command, outline) in [
            ("mysql -uroot -phunter", "... ... ..."),
            ("curl -u me:hunter2 --oauth2-bearer=abcdef", "... -u ... --oauth2-bearer=..."),
            ("cc -DKEY=\\\"abcdef\\\" -DTOKEN_A1B2C3", "cc -DKEY=... ..."),
            ("PASS=abcdef ./x https://me:abcdef@host dXNlcjpwYXNz=", "... ./x ... ..."),
            ("gpg 'my dog is old' -f3Xk9_Qw", "gpg ... ..."),
        ] {
            assert_eq!(kept(command), outline);
        }
    }

    #[test]
    fn a_hidden_word_is_known_again() {
        let outline = of(b"clang main.c util.c");
        assert_eq!(fill_in(&outline, b"gcc main.c other.c"), b"... main.c ...");
    }
}
