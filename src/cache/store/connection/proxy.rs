//! Choosing a proxy by curl's variables.

use std::net::IpAddr;

use ipnet::IpNet;
use ureq::http::Uri;
use ureq::{Proxy, ProxyProtocol};

use super::address::bare_host;
use crate::cache::store::environment;
use crate::cache::store::fault::BadSetup;

pub fn for_url(url: &Uri) -> Result<Option<Proxy>, BadSetup> {
    let names: &[_] = match url.scheme_str() {
        Some("https") => &["https_proxy", "HTTPS_PROXY", "all_proxy", "ALL_PROXY"],
        // A web server sets `HTTP_PROXY` for its programs from a header that anyone can send.
        _ => &["http_proxy", "all_proxy", "ALL_PROXY"],
    };
    let spared = ["no_proxy", "NO_PROXY"].into_iter().find_map(environment::text);
    if spared.is_some_and(|list| is_spared(bare_host(url), &list)) {
        return Ok(None);
    }
    let setting = names.iter().find_map(|name| Some((name, environment::text(name)?)));
    // The complaint leaves the value out, since that may hold a password.
    let complaint = |name| BadSetup(format!("{name} is not the address of a proxy"));
    setting.map(|(name, value)| parse(&value).ok_or_else(|| complaint(name))).transpose()
}

fn parse(text: &str) -> Option<Proxy> {
    let proxy = Proxy::new(text).ok()?;
    let url = proxy.uri();
    if proxy.protocol() == ProxyProtocol::Http && url.port().is_none() {
        // That is curl's port, where ureq would take 80.
        return Proxy::new(&format!("http://{}:1080", url.authority()?)).ok();
    }
    Some(proxy)
}

fn is_spared(host: &str, list: &str) -> bool {
    let (host, list) = (host.trim_end_matches('.').to_lowercase(), list.to_lowercase());
    let address = host.parse::<IpAddr>().ok();
    let fits = |entry: &str| match (entry.strip_suffix('*'), address) {
        (Some(start), _) => host.starts_with(start),
        (None, Some(address)) => {
            let entry = entry.replace(['[', ']'], "");
            entry.parse() == Ok(address)
                || entry.parse::<IpNet>().is_ok_and(|range| range.contains(&address))
        }
        (None, None) => host
            .strip_suffix(entry.trim_start_matches('*').trim_matches('.'))
            .is_some_and(|rest| rest.is_empty() || rest.ends_with('.')),
    };
    list.split([',', ' ', '\t']).any(fits)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_are_spared_with_all_below_them() {
        for list in ["*", "b.test", ".b.test", "x, A.B.test.", "x\t.a.b.test", "*.b.test", "a.*"] {
            assert!(is_spared("a.b.test", list), "{list}");
        }
        for list in [",", ".", "est", "a.b", "x.a.b.test", "a.b.test:80", "0.0.0.0/0"] {
            assert!(!is_spared("a.b.test", list), "{list}");
        }
    }

    #[test]
    fn addresses_are_spared_by_range() {
        for list in ["::1", "[::1]", "0:0::1", "::/64"] {
            assert!(is_spared("::1", list), "{list}");
        }
        for list in ["0.1", "127.0.0.2/31", "127.0.0.1/33", "::/0", "localhost"] {
            assert!(!is_spared("127.0.0.1", list), "{list}");
        }
    }

    #[test]
    fn the_usual_port_is_that_of_curl() {
        let port = |text| parse(text).unwrap().port();
        assert_eq!(["a", "http://u:p@a/", "a:80", "https://a"].map(port), [1080, 1080, 80, 443]);
    }
}
