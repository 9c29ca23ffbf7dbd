//! The variables and the two files that AWS's own tools read.

use std::fs;
use std::path::PathBuf;

use configparser::ini::Ini;
use ureq::http::Uri;

use crate::cache::store::connection::{Peer, public_part};
use crate::cache::store::environment;
use crate::cache::store::fault::BadSetup;

pub struct Settings {
    pub profile: String,
    config: Ini,
    credentials: Ini,
}

impl Settings {
    pub fn read() -> Result<Self, BadSetup> {
        let profile =
            ["AWS_PROFILE", "AWS_DEFAULT_PROFILE"].into_iter().find_map(environment::text);
        Ok(Self {
            profile: profile.unwrap_or_else(|| "default".into()),
            config: read_file("AWS_CONFIG_FILE", ".aws/config")?,
            credentials: read_file("AWS_SHARED_CREDENTIALS_FILE", ".aws/credentials")?,
        })
    }

    /// The sections that may hold the profile, in order of precedence.
    fn sections(&self) -> impl Iterator<Item = (&Ini, String)> {
        let bare = (self.profile == "default").then(|| (&self.config, self.profile.clone()));
        let usual = format!("profile {}", self.profile);
        [(&self.credentials, self.profile.clone()), (&self.config, usual)].into_iter().chain(bare)
    }

    pub fn lacks_named_profile(&self) -> bool {
        self.profile != "default"
            && !self.sections().any(|(file, name)| file.get_map_ref().contains_key(&name))
    }

    pub fn in_profile(&self, key: &str) -> Option<String> {
        self.sections().find_map(|(file, name)| file.get(&name, key).filter(|it| !it.is_empty()))
    }

    pub fn get(&self, variable: &str, key: &str) -> Option<String> {
        environment::text(variable).or_else(|| self.in_profile(key))
    }

    pub fn region(&self) -> Result<String, BadSetup> {
        match environment::text("AWS_REGION").or_else(|| self.get("AWS_DEFAULT_REGION", "region")) {
            Some(region) if is_region(&region) => Ok(region),
            Some(_) => Err(BadSetup("the name of the AWS region is malformed".into())),
            None => Ok("us-east-1".into()),
        }
    }

    pub fn peer(&self) -> Peer {
        Peer::Remote(self.get("AWS_CA_BUNDLE", "ca_bundle").map(expand_home))
    }

    /// The user's own address for `s3` or `sts`.
    pub fn endpoint(&self, service: &str) -> Result<Option<Uri>, BadSetup> {
        let in_services = || {
            let section = format!("services {}", self.in_profile("services")?);
            nested(&self.config.get(&section, service)?, "endpoint_url")
        };
        let text = environment::text(&format!("AWS_ENDPOINT_URL_{}", service.to_uppercase()))
            .or_else(|| environment::text("AWS_ENDPOINT_URL"))
            .or_else(in_services)
            .or_else(|| self.in_profile("endpoint_url"));
        text.map(|it| parse_endpoint(&it, &service.to_uppercase())).transpose()
    }

    pub fn addressing_style(&self) -> Option<String> {
        nested(&self.in_profile("s3")?, "addressing_style")
    }
}

/// Credentials in the address are dropped.
pub fn parse_endpoint(text: &str, service: &str) -> Result<Uri, BadSetup> {
    let url =
        text.parse::<Uri>().ok().filter(|it| matches!(it.scheme_str(), Some("http" | "https")));
    url.and_then(|it| public_part(&it).parse().ok()).ok_or_else(|| {
        BadSetup(format!("the endpoint of {service} is not an http:// or https:// address"))
    })
}

/// The host of one of Amazon's own services.
pub fn amazon_host(service: &str, region: &str) -> String {
    let country = if region.starts_with("cn-") { ".cn" } else { "" };
    format!("{service}.{region}.amazonaws.com{country}")
}

pub fn is_region(text: &str) -> bool {
    let is_allowed = |it: u8| it.is_ascii_alphanumeric() || b"-_".contains(&it);
    (1..=32).contains(&text.len()) && text.bytes().all(is_allowed)
}

pub fn expand_home(path: String) -> PathBuf {
    path.strip_prefix("~/").and_then(environment::in_home).unwrap_or_else(|| path.into())
}

/// One that cannot be read counts as empty.
fn read_file(variable: &str, usual: &str) -> Result<Ini, BadSetup> {
    let path = environment::text(variable).map(expand_home).or_else(|| environment::in_home(usual));
    let path = path.unwrap_or_default();
    let bytes = fs::read(&path).unwrap_or_default();
    parse(&String::from_utf8_lossy(&bytes))
        .ok_or_else(|| BadSetup(format!("'{}' is malformed", path.display())))
}

fn parse(text: &str) -> Option<Ini> {
    let mut file = Ini::new_cs();
    file.set_multiline(true);
    // A secret may hold `#` or `;`.
    file.set_inline_comment_symbols(Some(&[]));
    let mut sections = file.read(text.trim_start_matches('\u{feff}').into()).ok()?;
    for values in sections.values_mut() {
        // The names of profiles are case-sensitive, but keys are not.
        *values = values.drain().map(|(key, value)| (key.to_lowercase(), value)).collect();
    }
    *file.get_mut_map() = sections;
    Some(file)
}

/// A setting in the indented lines below a key.
fn nested(lines: &str, key: &str) -> Option<String> {
    parse(lines)?.get("default", key)
}
