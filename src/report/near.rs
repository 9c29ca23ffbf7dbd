//! What a misspelt name was probably meant to be.

use super::safe::quoted;
use crate::text::path::split_directory;

const MOST_MATCHES: usize = 3;

/// The candidates that are closest to `wanted`, best first.
pub fn near_matches<'a>(
    wanted: &[u8],
    candidates: impl IntoIterator<Item = &'a [u8]>,
) -> Vec<&'a [u8]> {
    let folded = wanted.to_ascii_lowercase();
    let mut ranked: Vec<_> = (candidates.into_iter())
        .filter(|&candidate| candidate != wanted)
        .filter_map(|candidate| Some((distance(&folded, candidate)?, candidate)))
        .collect();
    ranked.sort_unstable();
    ranked.dedup();
    let best = ranked.first().map_or(0, |entry| entry.0);
    let close = ranked.into_iter().take_while(|entry| entry.0 <= best + 1);
    close.take(MOST_MATCHES).map(|entry| entry.1).collect()
}

/// How many typing mistakes turn one name into the other, if there are few enough. A difference in
/// case is free, and a forgotten directory counts as one mistake.
fn distance(folded: &[u8], candidate: &[u8]) -> Option<usize> {
    let allowed = (folded.len() / 3).clamp(1, 3);
    if split_directory(candidate).1.eq_ignore_ascii_case(folded) && candidate.contains(&b'/') {
        return Some(1);
    }
    if folded.len().abs_diff(candidate.len()) > allowed {
        return None;
    }
    let slips = strsim::generic_damerau_levenshtein(folded, &candidate.to_ascii_lowercase());
    (slips <= allowed && slips < folded.len()).then_some(slips)
}

/// "did you mean 'a', 'b' or 'c'?", unless there are no `matches`.
pub fn did_you_mean(matches: &[&[u8]]) -> Option<String> {
    let quoted: Vec<_> = matches.iter().map(quoted).collect();
    Some(match quoted.split_last()? {
        (only, []) => format!("did you mean {only}?"),
        (last, others) => format!("did you mean {} or {last}?", others.join(", ")),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn suggestion(wanted: &str) -> Option<String> {
        let names = ["CFLAGS", "LDFLAGS", "install", "src/main.o", "b"].map(str::as_bytes);
        did_you_mean(&near_matches(wanted.as_bytes(), names))
    }

    #[test]
    fn slips_case_and_directories_are_forgiven() {
        assert_eq!(suggestion("isntall").unwrap(), "did you mean 'install'?");
        assert_eq!(suggestion("cflags").unwrap(), "did you mean 'CFLAGS'?");
        assert_eq!(suggestion("LFLAGS").unwrap(), "did you mean 'CFLAGS' or 'LDFLAGS'?");
        assert_eq!(suggestion("main.o").unwrap(), "did you mean 'src/main.o'?");
    }

    #[test]
    fn unrelated_names_are_not_offered() {
        assert_eq!(suggestion("a"), None);
        assert_eq!(suggestion("uninstalled"), None);
    }
}
