//! Who make says that it is to an HTTP server.

use base64::prelude::{BASE64_STANDARD, Engine};
use percent_encoding::percent_decode_str;
use ureq::http::{HeaderValue, Uri};

use super::connection::bare_host;
use super::{environment, netrc};

/// The value of the `Authorization` header for the host of `url`.
pub fn authorization(url: &Uri) -> Option<HeaderValue> {
    let value = match environment::bytes("RMAKE_CACHE_TOKEN") {
        Some(token) => [b"Bearer ", token.trim_ascii()].concat(),
        None => {
            let login =
                from_url(url).or_else(from_environment).or_else(|| from_netrc(url, None))?;
            format!("Basic {}", BASE64_STANDARD.encode(login.join(&b':'))).into_bytes()
        }
    };
    let mut value = HeaderValue::from_bytes(&value).ok()?;
    value.set_sensitive(true);
    Some(value)
}

/// A user and a password.
type Login = [Vec<u8>; 2];

fn from_url(url: &Uri) -> Option<Login> {
    let decode = |text| percent_decode_str(text).collect::<Vec<u8>>();
    let login = url.authority()?.as_str().rsplit_once('@')?.0;
    if let Some((user, password)) = login.split_once(':') {
        return Some([user, password].map(decode));
    }
    let user = decode(login);
    let [_, password] = from_netrc(url, Some(&user)).unwrap_or_default();
    Some([user, password])
}

fn from_environment() -> Option<Login> {
    Some([environment::bytes("RMAKE_CACHE_USER")?, environment::bytes("RMAKE_CACHE_PASSWORD")?])
}

fn from_netrc(url: &Uri, user: Option<&[u8]>) -> Option<Login> {
    let file = environment::path("NETRC").or_else(|| environment::in_home(".netrc"))?;
    let entry = netrc::find(&std::fs::read(file).ok()?, bare_host(url), user)?;
    Some([entry.login, entry.password])
}
