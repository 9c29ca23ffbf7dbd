//! The address of a server as the value of an option. No complaint shows one, since it may hold a password.

use ureq::http::Uri;

use crate::text::is_among;

pub(super) const GRPC_FORM: &str = "grpc://HOST:PORT[/INSTANCE], the same with grpcs";

/// `schemes` has names with spaces between them.
pub(super) fn parse_url(text: &[u8], schemes: &str) -> Option<Uri> {
    let url = Uri::try_from(text).ok()?;
    let (scheme, authority) = (url.scheme_str()?, url.authority()?.as_str());
    let has_bad_port = url.port().is_none() && authority.rsplit('@').next() != url.host();
    let is_bucket = authority.bytes().all(|it| it.is_ascii_alphanumeric() || b"-._".contains(&it));
    let is_usable = is_among(schemes, scheme.as_bytes())
        && (scheme != "s3" || is_bucket)
        && !url.host()?.is_empty()
        && !has_bad_port
        && url.query().is_none();
    is_usable.then_some(url)
}
