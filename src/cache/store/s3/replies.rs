//! What the replies of S3 and STS mean.

use ureq::http::StatusCode;

use crate::cache::store::fault::Fault;

/// The text of the first element of that name.
pub fn xml_field(text: &str, name: &str) -> Option<String> {
    let document = roxmltree::Document::parse(text.trim_start()).ok()?;
    let element = document.descendants().find(|it| it.tag_name().name() == name)?;
    Some(element.text()?.trim().into())
}

/// S3 tells only those who may list a bucket that a key is missing. Others are denied access.
pub fn is_absence(status: StatusCode, body: &str) -> bool {
    match (status, xml_field(body, "Code").as_deref()) {
        (StatusCode::NOT_FOUND, code) => code != Some("NoSuchBucket"),
        (StatusCode::FORBIDDEN, code) => matches!(code, None | Some("AccessDenied")),
        _ => false,
    }
}

/// The server's own message is not shown, since it may quote the credentials.
pub fn explain(status: StatusCode, body: &str) -> Fault {
    let meaning = match xml_field(body, "Code").as_deref().unwrap_or_default() {
        "NoSuchBucket" => "there is no such bucket",
        "InvalidAccessKeyId" => "it does not know the access key",
        "SignatureDoesNotMatch" => "the secret key is wrong",
        "ExpiredToken" | "ExpiredTokenException" => "the token has expired",
        "InvalidToken" | "InvalidTokenId" | "InvalidIdentityToken" => "the token is not valid",
        "RequestTimeTooSkewed" => "this machine's clock is wrong",
        "AccessDenied" => "access is denied",
        "EntityTooLarge" => "the object is too large",
        "PermanentRedirect" | "AuthorizationHeaderMalformed" | "InvalidRegion" => {
            "AWS_REGION may not be the bucket's region"
        }
        _ => return Fault::Refusal(status),
    };
    Fault::Explained(status, meaning.into())
}
