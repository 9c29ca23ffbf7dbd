//! Parts of a URL.

use ureq::http::Uri;

/// A URL without its credentials, its query and the slashes at its end.
pub fn public_part(url: &Uri) -> String {
    let authority = url.authority().and_then(|it| it.as_str().rsplit('@').next());
    let (scheme, path) = (url.scheme_str().unwrap_or_default(), url.path().trim_end_matches('/'));
    format!("{scheme}://{}{path}", authority.unwrap_or_default())
}

/// Without the brackets of an IPv6 address.
pub fn bare_host(url: &Uri) -> &str {
    url.host().unwrap_or_default().trim_matches(['[', ']'])
}
