//! Rewrites a shell pattern for the `glob` crate, which has no escapes and no character classes.

use std::ops::RangeInclusive;
use std::str::Chars;

use glob::Pattern;

/// Returns `None` for a pattern so malformed that it matches nothing. A class such as `[:alpha:]`
/// is spelled out as those characters of `alphabet` that belong to it.
pub fn translate(pattern: &str, alphabet: impl Iterator<Item = char>) -> Option<Pattern> {
    let alphabet: Vec<char> = alphabet.collect();
    let mut output = String::new();
    let mut input = pattern.chars();
    while let Some(character) = input.next() {
        match character {
            // To the crate, `**` crosses directories.
            '*' if output.ends_with('*') => {}
            '*' | '?' => output.push(character),
            '\\' => push_literal(&mut output, input.next()?),
            '[' => match translate_set(input.clone(), &alphabet, &mut output) {
                Ok(rest) => input = rest,
                Err(SetError::Unclosed) => push_literal(&mut output, '['),
                Err(SetError::Malformed) => return None,
            },
            _ => output.push(character),
        }
    }
    Pattern::new(&output).ok()
}

fn push_literal(output: &mut String, character: char) {
    output.push_str(&Pattern::escape(character.encode_utf8(&mut [0; 4])));
}

enum SetError {
    /// The `[` is then an ordinary character.
    Unclosed,
    Malformed,
}

enum Item {
    Range(RangeInclusive<char>),
    Class(fn(char) -> bool),
    /// A class or a collating symbol that does not exist.
    Unknown,
}

/// Takes what follows the `[` of a bracket expression, and returns what follows the `]`.
fn translate_set<'p>(
    mut input: Chars<'p>,
    alphabet: &[char],
    output: &mut String,
) -> Result<Chars<'p>, SetError> {
    let negated = eat(&mut input, "!") || eat(&mut input, "^");
    // The first item may be a `]`.
    let mut items = vec![parse_item(&mut input)?];
    while !eat(&mut input, "]") {
        items.push(parse_item(&mut input)?);
    }
    let mut ranges = Vec::new();
    for item in items {
        match item {
            Item::Range(range) => ranges.push(range),
            Item::Class(contains) => {
                ranges.extend(alphabet.iter().filter(|&&c| contains(c)).map(|&c| c..=c));
            }
            // glibc gives up on reaching it, so only the earlier items can match.
            Item::Unknown if negated => return Err(SetError::Malformed),
            Item::Unknown => break,
        }
    }

    output.push_str(if negated { "[!" } else { "[" });
    // The crate takes a `]` only in first place, so it is moved there from the ends of ranges.
    if ranges.iter().any(|range| range.contains(&']')) {
        output.push(']');
    }
    // No name holds a NUL. This keeps the set from being empty or starting with `!` or `-`.
    output.push_str("\0-\0");
    for range in &ranges {
        let low = if *range.start() == ']' { '^' } else { *range.start() };
        let high = if *range.end() == ']' { '\\' } else { *range.end() };
        output.extend([low, '-', high]);
    }
    output.push(']');
    Ok(input)
}

fn parse_item(input: &mut Chars) -> Result<Item, SetError> {
    if let Some(name) = eat_class_name(input) {
        return Ok(class(name).map_or(Item::Unknown, Item::Class));
    }
    if let Some(only) = eat_equivalence_class(input) {
        return Ok(Item::Range(only..=only));
    }
    if input.as_str().is_empty() {
        return Err(SetError::Unclosed);
    }
    let low = parse_range_end(input)?;
    let is_range = !input.as_str().starts_with("-]") && eat(input, "-");
    let high = if is_range { parse_range_end(input)? } else { low };
    Ok(low.zip(high).map_or(Item::Unknown, |(low, high)| Item::Range(low..=high)))
}

/// Reads `x`, `\x` or `[.x.]`. Longer collating symbols are unknown and give `None`.
fn parse_range_end(input: &mut Chars) -> Result<Option<char>, SetError> {
    if eat(input, "[.") {
        let (symbol, rest) = input.as_str().split_once(".]").ok_or(SetError::Malformed)?;
        *input = rest.chars();
        return Ok(symbol.parse().ok());
    }
    eat(input, "\\");
    input.next().map(Some).ok_or(SetError::Malformed)
}

/// Reads `[:name:]`.
fn eat_class_name<'p>(input: &mut Chars<'p>) -> Option<&'p str> {
    let (name, rest) = input.as_str().strip_prefix("[:")?.split_once(":]")?;
    name.bytes().all(|byte| byte.is_ascii_lowercase()).then(|| {
        *input = rest.chars();
        name
    })
}

/// Reads `[=x=]`.
fn eat_equivalence_class(input: &mut Chars) -> Option<char> {
    let mut inside = input.as_str().strip_prefix("[=")?.chars();
    let character = inside.next()?;
    *input = inside.as_str().strip_prefix("=]")?.chars();
    Some(character)
}

fn eat(input: &mut Chars, expected: &str) -> bool {
    let rest = input.as_str().strip_prefix(expected);
    rest.map(|rest| *input = rest.chars()).is_some()
}

fn class(name: &str) -> Option<fn(char) -> bool> {
    Some(match name {
        "alnum" => char::is_alphanumeric,
        "alpha" => char::is_alphabetic,
        "blank" => |c| c == ' ' || c == '\t',
        "cntrl" => char::is_control,
        "digit" => |c| c.is_ascii_digit(),
        "graph" => is_visible,
        "lower" => char::is_lowercase,
        "print" => |c| !c.is_control(),
        "punct" => |c| is_visible(c) && !c.is_alphanumeric(),
        "space" => char::is_whitespace,
        "upper" => char::is_uppercase,
        "xdigit" => |c| c.is_ascii_hexdigit(),
        _ => return None,
    })
}

fn is_visible(character: char) -> bool {
    !character.is_control() && !character.is_whitespace()
}
