//! Telling a typing mistake from a name that is similar to another on purpose.

/// How two names differ, the likeliest mistake first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Slip {
    /// Two letters have changed places, or one inside a word is lost or extra. Nobody means that.
    Typing,
    /// Case, a separator, a last letter or one letter in a word. Related names may differ so.
    Variant,
    /// A first letter, or a letter in a short word. Related names often differ so.
    Sibling,
}

pub fn slip(one: &[u8], other: &[u8]) -> Option<Slip> {
    let (short, long) = if one.len() <= other.len() { (one, other) } else { (other, one) };
    if short.len() < 2 || long.len() - short.len() > 1 || one == other {
        return None;
    }
    if short.eq_ignore_ascii_case(long) {
        return Some(Slip::Variant);
    }
    let start = short.iter().zip(long).take_while(|(a, b)| a == b).count();
    let ends = short[start..].iter().rev().zip(long[start..].iter().rev());
    let common_end = ends.take_while(|(a, b)| a == b).count();
    let end = long.len() - common_end;
    let is_letter = u8::is_ascii_alphabetic;
    // The letters of the same word on either side of the difference.
    let left = long[..start].iter().rev().take_while(|it| is_letter(it)).count();
    let right = long[end..].iter().take_while(|it| is_letter(it)).count();
    let word = left + (end - start) + right;
    // `AFLAGS`, `CCFLAGS` and `LDFLAGS` are all names in their own right.
    if long.ends_with(b"FLAGS") && word <= 7 && right >= 5 && end - start == 1 {
        return Some(Slip::Sibling);
    }
    match (&short[start..short.len() - common_end], &long[start..end]) {
        ([a, b], [c, d]) if (a, b) == (d, c) && !a.is_ascii_digit() && !b.is_ascii_digit() => {
            Some(if word >= 3 { Slip::Typing } else { Slip::Sibling })
        }
        ([], [b'_' | b'-']) | ([b'_' | b'-'], [b'_' | b'-']) if start > 0 && common_end > 0 => {
            Some(Slip::Variant)
        }
        ([], [extra]) if is_letter(extra) => match (left, right) {
            _ if left > 0 && long[start - 1] == *extra && word >= 4 => Some(Slip::Typing),
            (2.., 1..) if word >= 4 => Some(Slip::Typing),
            (1.., _) if word >= 4 => Some(Slip::Variant),
            _ => (word >= 3).then_some(Slip::Sibling),
        },
        ([a], [b]) if is_letter(a) && is_letter(b) => match left {
            2.. if word >= 4 => Some(Slip::Variant),
            1 if word >= 7 => Some(Slip::Variant),
            _ => (word >= 3).then_some(Slip::Sibling),
        },
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn all_are(expected: Option<Slip>, pairs: &str) {
        for (one, other) in pairs.split(' ').filter_map(|pair| pair.split_once('/')) {
            assert!(slip(one.as_bytes(), other.as_bytes()) == expected, "{one} and {other}");
        }
    }

    #[test]
    fn slips_are_ranked() {
        all_are(Some(Slip::Typing), "CFALGS/CFLAGS SCR_DIR/SRC_DIR TARGT/TARGET OBJSS/OBJS");
        all_are(Some(Slip::Variant), "OBJ/OBJS BUILDDIR/BUILD_DIR objs/OBJS SOURSES/SOURCES");
        all_are(Some(Slip::Sibling), "XLIBS/LIBS CFLAGS/SFLAGS CCX/CXX");
    }

    #[test]
    fn numbers_and_single_letters_tell_names_apart() {
        all_are(None, "OBJS1/OBJS2 OBJS/OBJS2 obj-y/obj-m SRC_C/SRC_S V/Q _OBJS/OBJS CC/CXX");
    }
}
