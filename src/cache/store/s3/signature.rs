//! AWS's Signature Version 4, for a request to S3 without a query.

use std::time::SystemTime;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC};
use ring::hmac;
use ureq::http::{HeaderValue, Request};

use super::keys::Keys;
use crate::cache::format::Digest;

/// What AWS wants escaped, no more and no less.
pub const ESCAPED: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');

/// Adds the headers. `None` if the keys hold what a header cannot.
pub fn sign<B>(
    request: &mut Request<B>,
    body: Digest,
    (keys, region): (&Keys, &str),
    now: SystemTime,
) -> Option<()> {
    let time = humantime::format_rfc3339_seconds(now).to_string().replace(['-', ':'], "");
    // In the order of their names.
    let mut headers = vec![
        ("host", request.uri().authority()?.to_string()),
        ("x-amz-content-sha256", body.to_string()),
        ("x-amz-date", time.clone()),
    ];
    headers.extend(keys.token.clone().map(|token| ("x-amz-security-token", token)));
    let lines: String = headers.iter().map(|(name, value)| format!("{name}:{value}\n")).collect();
    let names = headers.iter().map(|it| it.0).collect::<Vec<_>>().join(";");
    let (method, path) = (request.method(), request.uri().path());
    let summary = Digest::of(format!("{method}\n{path}\n\n{lines}\n{names}\n{body}").as_bytes());

    let scope = format!("{}/{region}/s3/aws4_request", &time[..8]);
    let text = format!("AWS4-HMAC-SHA256\n{time}\n{scope}\n{summary}");
    let step = |key: Vec<u8>, part: &str| {
        hmac::sign(&hmac::Key::new(hmac::HMAC_SHA256, &key), part.as_bytes()).as_ref().to_vec()
    };
    let key = scope.split('/').fold(format!("AWS4{}", keys.secret).into_bytes(), step);
    let (id, signature) = (&keys.id, hex::encode(step(key, &text)));
    let proof = format!(
        "AWS4-HMAC-SHA256 Credential={id}/{scope}, SignedHeaders={names}, Signature={signature}"
    );
    for (name, value) in headers.into_iter().chain([("authorization", proof)]) {
        let mut value = HeaderValue::try_from(value).ok()?;
        value.set_sensitive(true);
        request.headers_mut().insert(name, value);
    }
    Some(())
}
