//! Arguments that are numbers.

use std::cmp::Ordering;

use crate::error::Problem;
use crate::text::trim;

/// A whole number of any size.
#[derive(PartialEq, Eq)]
pub struct Integer<'a> {
    is_negative: bool,
    /// Without leading zeros, so empty for 0.
    digits: &'a [u8],
}

impl<'a> Integer<'a> {
    /// Parses `text`. `argument` describes it in an error message.
    pub fn parse(text: &'a [u8], argument: &'static str) -> Result<Self, Problem> {
        let (is_negative, digits) = match trim(text) {
            [] => return Err(Problem::EmptyNumber { argument }),
            [b'-', digits @ ..] => (true, digits),
            [b'+', digits @ ..] | digits => (false, digits),
        };
        if digits.is_empty() || !digits.iter().all(u8::is_ascii_digit) {
            return Err(Problem::BadNumber { argument, text: text.into() });
        }
        let digits = &digits[digits.iter().take_while(|&&digit| digit == b'0').count()..];
        Ok(Self { is_negative: is_negative && !digits.is_empty(), digits })
    }

    pub fn compare(&self, other: &Self) -> Ordering {
        let by_size = (self.digits.len(), self.digits).cmp(&(other.digits.len(), other.digits));
        // GNU Make 4.4.1 orders two negative numbers by their size too, so that -1 is below -2.
        other.is_negative.cmp(&self.is_negative).then(by_size)
    }

    pub fn write(&self, out: &mut Vec<u8>) {
        out.extend(self.is_negative.then_some(b'-'));
        out.extend_from_slice(if self.digits.is_empty() { b"0" } else { self.digits });
    }
}

/// Parses the position of a word, for `$(word)` and `$(wordlist)`.
pub fn parse_index(text: &[u8], argument: &'static str) -> Result<i64, Problem> {
    let Integer { is_negative, digits } = Integer::parse(text, argument)?;
    let sign = if is_negative { -1 } else { 1 };
    let add = |number: i64, digit: &u8| {
        number.checked_mul(10)?.checked_add(sign * i64::from(digit - b'0'))
    };
    digits
        .iter()
        .try_fold(0, add)
        .ok_or_else(|| Problem::HugeNumber { argument, text: text.into() })
}
