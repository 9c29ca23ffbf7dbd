//! The `include`, `$(call)` and `$(eval)` that led to an error, innermost first.

use super::source::Passage;
use crate::db::Database;
use crate::error::Frame;
use crate::report::{place, printable};
use crate::text::Location;

/// How many steps are shown at each end of a long chain.
const STEPS_AT_EACH_END: usize = 5;

pub fn describe(trail: &[Frame], db: &Database) -> Vec<String> {
    let step = |index: usize| describe_step(&trail[index], trail.get(index + 1), db);
    let hidden = trail.len().saturating_sub(2 * STEPS_AT_EACH_END + 2);
    if hidden < 2 {
        return (0..trail.len()).filter_map(step).collect();
    }
    let inner = (0..STEPS_AT_EACH_END).filter_map(step);
    let outer = (STEPS_AT_EACH_END + hidden..trail.len()).filter_map(step);
    inner.chain([format!("... through {hidden} more ...")]).chain(outer).collect()
}

/// How `outer` led to `frame`.
fn describe_step(frame: &Frame, outer: Option<&Frame>, db: &Database) -> Option<String> {
    let from = |name: &[u8]| {
        let location = outer.and_then(|outer| find_reference(outer, name, db));
        location.map(|location| format!(", from {}", place(location))).unwrap_or_default()
    };
    Some(match frame {
        Frame::Line(_) if outer.is_none() => return None,
        Frame::Line(at) => format!("in include {}{}", printable(at.file.name()), from(b"include")),
        Frame::Evaluated(_) if outer.is_none() => "in the text of --eval".to_owned(),
        Frame::Evaluated(_) => format!("in the text of $(eval){}", from(b"eval")),
        Frame::Variable { name, is_called, .. } => {
            let call = if *is_called { "call " } else { "" };
            format!("in $({call}{}){}", printable(name), from(name))
        }
        Frame::Recipe { target, .. } => format!("in the recipe for '{}'", printable(target)),
    })
}

fn find_reference(frame: &Frame, name: &[u8], db: &Database) -> Option<Location> {
    let exact = Passage::of(frame, db)
        .and_then(|passage| passage.location_of(passage.reference_to(name)?.start));
    exact.or(match frame {
        Frame::Line(location) => Some(*location),
        Frame::Variable { defined_at: location, .. } | Frame::Recipe { location, .. } => *location,
        Frame::Evaluated(_) => None,
    })
}
