//! The services that hand out temporary keys.

use std::fs;
use std::net::IpAddr;
use std::path::{Path, PathBuf};

use percent_encoding::utf8_percent_encode;
use ureq::http::request::Builder;
use ureq::http::{Request, Uri};
use ureq::{Agent, AsSendBody};

use super::keys::Keys;
use super::replies::{explain, xml_field};
use super::settings::{Settings, amazon_host, expand_home, parse_endpoint};
use super::signature::ESCAPED;
use crate::cache::store::connection::{self, PATIENCE, Peer, bare_host, public_part};
use crate::cache::store::environment;
use crate::cache::store::fault::{BadSetup, Fault};
use crate::cache::store::retry::{persist, short_body};
use crate::os::describe;

pub struct Issuer {
    url: Uri,
    agent: Agent,
    kind: Kind,
}

enum Kind {
    WebIdentity { role: String, session: String, token: PathBuf },
    Container,
    Instance,
}

impl Issuer {
    fn new(url: Uri, peer: Peer, kind: Kind) -> Result<Self, BadSetup> {
        Ok(Self { agent: connection::agent(&url, peer)?, url, kind })
    }

    /// STS, which gives the keys of a role for the token in a file.
    pub fn web_identity(settings: &Settings, token: String) -> Result<Self, BadSetup> {
        let role = settings.get("AWS_ROLE_ARN", "role_arn");
        let role = role.ok_or_else(|| BadSetup("a web identity needs AWS_ROLE_ARN".into()))?;
        let session = settings.get("AWS_ROLE_SESSION_NAME", "role_session_name");
        let session = session.unwrap_or_else(|| "rmake".into());
        let amazon = format!("https://{}", amazon_host("sts", &settings.region()?));
        let url = settings.endpoint("sts")?.map_or_else(|| parse_endpoint(&amazon, "STS"), Ok)?;
        let kind = Kind::WebIdentity { role, session, token: expand_home(token) };
        Self::new(url, settings.peer(), kind)
    }

    /// The credential service of the container or of the machine, if the user allows it.
    pub fn metadata_service(settings: &Settings) -> Result<Option<Self>, BadSetup> {
        let is_on = |name| {
            environment::text(name).is_some_and(|it| it == "1" || it.eq_ignore_ascii_case("true"))
        };
        if !is_on("RMAKE_CACHE_AWS_METADATA") {
            return Ok(None);
        }
        let container = environment::text("AWS_CONTAINER_CREDENTIALS_RELATIVE_URI")
            .map(|path| format!("http://169.254.170.2/{}", path.trim_start_matches('/')))
            .or_else(|| environment::text("AWS_CONTAINER_CREDENTIALS_FULL_URI"));
        let (url, kind) = match container {
            Some(url) => (container_url(&url)?, Kind::Container),
            None if is_on("AWS_EC2_METADATA_DISABLED") => return Ok(None),
            None => {
                let url = settings
                    .get("AWS_EC2_METADATA_SERVICE_ENDPOINT", "ec2_metadata_service_endpoint");
                let url = url.as_deref().unwrap_or("http://169.254.169.254");
                (parse_endpoint(url, "the metadata service")?, Kind::Instance)
            }
        };
        Self::new(url, Peer::MetadataService, kind).map(Some)
    }

    /// A name that is the same for issuers whose keys are interchangeable.
    pub fn name(&self) -> String {
        match &self.kind {
            Kind::WebIdentity { role, token, .. } => format!("{} {role} {token:?}", self.url),
            Kind::Container | Kind::Instance => self.url.to_string(),
        }
    }

    pub fn fetch(&self) -> Result<Keys, BadSetup> {
        let keys = match &self.kind {
            Kind::WebIdentity { role, session, token } => {
                let reply = self.assume_role(role, session, &read_token(token)?)?;
                Keys::issued(|name| xml_field(&reply, name), "SessionToken")
            }
            Kind::Container => keys_in_json(&self.ask_container()?),
            Kind::Instance => keys_in_json(&self.ask_instance()?),
        };
        keys.ok_or_else(|| self.complaint("sent no keys"))
    }

    fn assume_role(&self, role: &str, session: &str, token: &str) -> Result<String, BadSetup> {
        let [role, session, token] =
            [role, session, token].map(|it| utf8_percent_encode(it, ESCAPED));
        let form = format!(
            "Action=AssumeRoleWithWebIdentity&Version=2011-06-15\
             &RoleArn={role}&RoleSessionName={session}&WebIdentityToken={token}"
        );
        let kind = "application/x-www-form-urlencoded";
        self.ask(|| Request::post(&self.url).header("content-type", kind), &*form)
    }

    fn ask_container(&self) -> Result<String, BadSetup> {
        let token = match environment::path("AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE") {
            Some(file) => Some(read_token(&file)?),
            None => environment::text("AWS_CONTAINER_AUTHORIZATION_TOKEN"),
        };
        let authorize = |request: Builder, token| request.header("authorization", token);
        self.ask(|| token.iter().fold(Request::get(&self.url), authorize), ())
    }

    /// By version 2 of the protocol.
    fn ask_instance(&self) -> Result<String, BadSetup> {
        let base = public_part(&self.url);
        let begin = || {
            Request::put(format!("{base}/latest/api/token"))
                .header("x-aws-ec2-metadata-token-ttl-seconds", 60)
        };
        let token = self.ask(begin, "")?;
        let get = |role: &str| {
            let url = format!("{base}/latest/meta-data/iam/security-credentials/{role}");
            self.ask(|| Request::get(&url).header("x-aws-ec2-metadata-token", token.trim()), ())
        };
        get(get("")?.lines().next().unwrap_or_default())
    }

    fn ask(
        &self,
        request: impl Fn() -> Builder,
        body: impl AsSendBody + Copy,
    ) -> Result<String, BadSetup> {
        let reply = persist(PATIENCE, |spent| {
            let request = request().body(body).map_err(ureq::Error::from)?;
            let limit = Some(PATIENCE.saturating_sub(spent));
            Ok(self
                .agent
                .run(self.agent.configure_request(request).timeout_global(limit).build())?)
        });
        let mut reply = reply.map_err(|fault: Fault| self.complaint(fault))?;
        let text = short_body(&mut reply);
        match reply.status() {
            status if status.is_success() => Ok(text),
            status => Err(self.complaint(explain(status, &text))),
        }
    }

    fn complaint(&self, what: impl std::fmt::Display) -> BadSetup {
        // The path of a container's service is a secret.
        let who = match self.kind {
            Kind::WebIdentity { .. } => format!("STS at {}", public_part(&self.url)),
            Kind::Container => "the container's credential service".into(),
            Kind::Instance => "the metadata service".into(),
        };
        BadSetup(format!("{who} {what}"))
    }
}

/// Without TLS, the token and the keys must not leave the machine.
fn container_url(text: &str) -> Result<Uri, BadSetup> {
    let is_safe = |url: &Uri| match (url.scheme_str(), bare_host(url)) {
        (Some("https"), _) => true,
        (Some("http"), "localhost" | "169.254.170.2" | "169.254.170.23" | "fd00:ec2::23") => true,
        (Some("http"), host) => host.parse::<IpAddr>().is_ok_and(|it| it.is_loopback()),
        _ => false,
    };
    let complaint = "AWS_CONTAINER_CREDENTIALS_FULL_URI must use HTTPS or name this machine";
    text.parse().ok().filter(is_safe).ok_or_else(|| BadSetup(complaint.into()))
}

/// It is read each time, since its owner replaces it before it expires.
fn read_token(file: &Path) -> Result<String, BadSetup> {
    // The name is left out, in case the variable holds the token itself.
    let complaint =
        |error| BadSetup(format!("the token file cannot be read: {}", describe(&error)));
    fs::read_to_string(file).map(|it| it.trim().into()).map_err(complaint)
}

fn keys_in_json(text: &str) -> Option<Keys> {
    let reply: serde_json::Value = serde_json::from_str(text).ok()?;
    Keys::issued(|name| Some(reply.get(name)?.as_str()?.into()), "Token")
}
