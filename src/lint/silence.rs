//! The comment that silences a finding: `# rmake: ignore KIND`.

use bstr::ByteSlice;

use super::finding::Finding;
use crate::report::json_name;
use crate::written::source::Source;

/// The comment may end the line of the finding, or be among the comments just above that line.
pub fn is_silenced(finding: &Finding, source: &Source) -> bool {
    let kind = json_name(finding.kind);
    let names_kind = |line: &[u8]| {
        let comment = line.rsplit_once_str("#").map(|it| it.1.trim_ascii_start());
        let rest = comment.and_then(|it| it.strip_prefix(b"rmake:"));
        let kinds = rest.and_then(|it| it.trim_ascii_start().strip_prefix(b"ignore"));
        kinds.is_some_and(|it| {
            it.fields_with(|it| " \t,".contains(it)).any(|it| it == kind.as_bytes())
        })
    };
    let mut lines = (1..=finding.location.line).rev().filter_map(|it| source.line(it));
    let is_comment = |line: &[u8]| line.iter().find(|it| !b" \t@".contains(it)) == Some(&b'#');
    let own = lines.next().map(|it| it.bytes);
    let above = lines.map(|it| it.bytes).skip_while(|it| it.ends_with(b"\\"));
    own.into_iter().chain(above.take_while(|it| is_comment(it))).any(names_kind)
}
