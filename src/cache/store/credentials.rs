//! Who make says that it is to the shared store.

use base64::prelude::{BASE64_STANDARD, Engine};
use netrc_rs::Netrc;
use percent_encoding::percent_decode_str;
use ureq::http::{HeaderValue, Uri};

use crate::os::system::environment_variable;
use crate::text::path::{as_path, join};

/// The value of the `Authorization` header for the host of `url`.
pub fn authorization(url: &Uri) -> Option<HeaderValue> {
    let value = match setting("RMAKE_CACHE_TOKEN") {
        Some(token) => [b"Bearer ", token.trim_ascii()].concat(),
        None => {
            let login =
                from_url(url).or_else(from_environment).or_else(|| from_netrc(url.host()?))?;
            format!("Basic {}", BASE64_STANDARD.encode(login)).into_bytes()
        }
    };
    let mut value = HeaderValue::from_bytes(&value).ok()?;
    value.set_sensitive(true);
    Some(value)
}

/// A CI service gives a secret that it withholds as an empty variable.
fn setting(name: &str) -> Option<Vec<u8>> {
    environment_variable(name).filter(|value| !value.is_empty())
}

fn from_url(url: &Uri) -> Option<Vec<u8>> {
    Some(percent_decode_str(url.authority()?.as_str().rsplit_once('@')?.0).collect())
}

fn from_environment() -> Option<Vec<u8>> {
    Some([setting("RMAKE_CACHE_USER")?, setting("RMAKE_CACHE_PASSWORD")?].join(&b':'))
}

/// Its `default` entry is not used, since that was not written with this host in mind.
fn from_netrc(host: &str) -> Option<Vec<u8>> {
    let file = setting("NETRC").or_else(|| Some(join(&setting("HOME")?, b".netrc")))?;
    let text = String::from_utf8_lossy(&std::fs::read(as_path(&file)).ok()?).into_owned();
    let lines: Vec<_> = text.lines().filter(|line| !line.trim_start().starts_with('#')).collect();
    let machines = Netrc::parse(lines.join("\n"), true).ok()?.machines;
    let is_host = |name: &String| name.eq_ignore_ascii_case(host);
    let machine = machines.into_iter().find(|it| it.name.as_ref().is_some_and(is_host))?;
    Some(format!("{}:{}", machine.login?, machine.password?).into_bytes())
}
