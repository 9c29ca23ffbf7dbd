//! Where a bucket is, and what goes with each request to it.

use std::path::Path;
use std::time::SystemTime;

use percent_encoding::{percent_decode_str, percent_encode};
use ureq::http::{Request, StatusCode, Uri};

use super::identity::Identity;
use super::replies::{explain, xml_field};
use super::settings::{Settings, amazon_host, is_region, parse_endpoint};
use super::signature::{self, ESCAPED};
use crate::cache::format::Digest;
use crate::cache::store::connection::{Peer, public_part};
use crate::cache::store::fault::{BadSetup, Fault};
use crate::cache::store::retry::Reply;

pub struct Bucket {
    /// The HTTP address of the bucket's prefix.
    pub url: Uri,
    region: String,
    identity: Identity,
    settings: Settings,
}

impl Bucket {
    /// `place` is `s3://BUCKET/PREFIX`, and `folder` is the one that the makes of this build share.
    pub fn new(place: &Uri, folder: &Path) -> Result<Self, BadSetup> {
        let settings = Settings::read()?;
        let (region, style) = (settings.region()?, settings.addressing_style());
        let url = locate(place, settings.endpoint("s3")?, &region, style.as_deref());
        let (url, identity) = (parse_endpoint(&url, "S3")?, Identity::find(&settings, folder)?);
        Ok(Self { url, region, identity, settings })
    }

    pub fn peer(&self) -> Peer {
        self.settings.peer()
    }

    pub fn sign<B>(&self, request: &mut Request<B>, body: Digest) -> Result<(), BadSetup> {
        let Some(keys) = self.identity.keys()? else { return Ok(()) };
        signature::sign(request, body, (&keys, &self.region), SystemTime::now())
            .ok_or_else(|| BadSetup("the AWS keys hold a control character".into()))
    }

    pub fn fault(&self, reply: &Reply, body: &str) -> Fault {
        let status = reply.status();
        let header = reply.headers().get("x-amz-bucket-region").and_then(|it| it.to_str().ok());
        let region = xml_field(body, "Region").or(header.map(String::from));
        let is_misplaced = status.is_redirection() || status == StatusCode::BAD_REQUEST;
        let meaning = match region.filter(|it| is_region(it) && *it != self.region) {
            Some(region) if is_misplaced => {
                format!("the bucket is not in {}, so set AWS_REGION={region}", self.region)
            }
            _ if status == StatusCode::FORBIDDEN
                && matches!(self.identity, Identity::Anonymous) =>
            {
                "no AWS credentials were found, so give some or use --cache-read-only".into()
            }
            _ => return explain(status, body),
        };
        Fault::Explained(status, meaning)
    }
}

fn locate(place: &Uri, endpoint: Option<Uri>, region: &str, style: Option<&str>) -> String {
    let bucket = place.host().unwrap_or_default();
    let escape = |part| {
        let part: Vec<u8> = percent_decode_str(part).collect();
        format!("/{}", percent_encode(&part, ESCAPED))
    };
    let prefix: String = place.path().split('/').filter(|it| !it.is_empty()).map(escape).collect();
    // Amazon's certificate covers only one more part of a host's name.
    let fits_host = bucket.bytes().all(|it| matches!(it, b'a'..=b'z' | b'0'..=b'9' | b'-'));
    let is_in_host = match style {
        Some("virtual") => true,
        Some("path") => false,
        _ => endpoint.is_none() && fits_host,
    };
    let base = match endpoint {
        Some(url) => public_part(&url),
        None => format!("https://{}", amazon_host("s3", region)),
    };
    match is_in_host {
        true => base.replacen("://", &format!("://{bucket}."), 1) + &prefix,
        false => format!("{base}/{bucket}{prefix}"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_bucket_is_in_the_host_only_where_that_is_known_to_work() {
        let at = |place, endpoint: Option<_>, region, style| {
            locate(&Uri::from_static(place), endpoint.map(Uri::from_static), region, style)
        };
        assert_eq!(at("s3://b", None, "eu-west-1", None), "https://b.s3.eu-west-1.amazonaws.com");
        assert_eq!(at("s3://a.b/c/", None, "cn-1", None), "https://s3.cn-1.amazonaws.com.cn/a.b/c");
        let own = Some("http://localhost:9/");
        assert_eq!(at("s3://b//c+d%20e", own, "auto", None), "http://localhost:9/b/c%2Bd%20e");
        assert_eq!(at("s3://b/c", own, "auto", Some("virtual")), "http://b.localhost:9/c");
    }
}
