//! Whose keys sign the requests, and sharing temporary ones among the makes of a build.

use std::fs::File;
use std::io::Read;
use std::os::unix::fs::{FileExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use super::issuers::Issuer;
use super::keys::Keys;
use super::settings::Settings;
use crate::cache::format::Digest;
use crate::cache::store::environment;
use crate::cache::store::fault::BadSetup;

pub enum Identity {
    Anonymous,
    Fixed(Keys),
    Temporary(Box<Session>),
}

impl Identity {
    /// `folder` is the one that the makes of this build share.
    pub fn find(settings: &Settings, folder: &Path) -> Result<Self, BadSetup> {
        let temporary = |issuer| Self::Temporary(Session::new(issuer, folder).into());
        let web_identity = |token| Issuer::web_identity(settings, token).map(temporary);
        let profile = &settings.profile;
        if let Some(keys) = fixed_keys(|key| environment::text(&key.to_uppercase())) {
            return Ok(Self::Fixed(keys));
        }
        if let Some(token) = settings.get("AWS_WEB_IDENTITY_TOKEN_FILE", "web_identity_token_file")
        {
            return web_identity(token);
        }
        if settings.lacks_named_profile() {
            return Err(BadSetup(format!("there is no AWS profile '{profile}'")));
        }
        // Keys beside a role are only the means to assume it.
        let keys = fixed_keys(|key| settings.in_profile(key));
        if let Some(keys) = keys.filter(|_| settings.in_profile("role_arn").is_none()) {
            return Ok(Self::Fixed(keys));
        }
        let others = ["role_arn", "credential_process", "sso_session", "sso_start_url"];
        if let Some(key) = others.into_iter().find(|key| settings.in_profile(key).is_some()) {
            return Err(BadSetup(format!(
                "the AWS profile '{profile}' needs {key}, which rmake lacks; \
                 use the keys from 'aws configure export-credentials --format env'"
            )));
        }
        Ok(Issuer::metadata_service(settings)?.map_or(Self::Anonymous, temporary))
    }

    pub fn keys(&self) -> Result<Option<Keys>, BadSetup> {
        match self {
            Self::Anonymous => Ok(None),
            Self::Fixed(keys) => Ok(Some(keys.clone())),
            Self::Temporary(session) => session.keys().map(Some),
        }
    }
}

fn fixed_keys(setting: impl Fn(&str) -> Option<String>) -> Option<Keys> {
    let (id, secret) = (setting("aws_access_key_id")?, setting("aws_secret_access_key")?);
    Some(Keys { id, secret, token: setting("aws_session_token"), renewal: None })
}

/// A failure is kept too, or each job that waits for the keys would try in its turn.
type Outcome = Result<Keys, BadSetup>;

fn still_holds(outcome: &Outcome) -> bool {
    outcome.as_ref().ok().is_none_or(Keys::are_fresh)
}

pub struct Session {
    issuer: Issuer,
    /// Only the user can open it or its folder, and it goes when the build ends.
    file: PathBuf,
    last: Mutex<Option<Outcome>>,
}

impl Session {
    fn new(issuer: Issuer, folder: &Path) -> Self {
        let file = folder.join(format!("keys-{}", Digest::of(issuer.name().as_bytes())));
        Self { issuer, file, last: Mutex::default() }
    }

    fn keys(&self) -> Outcome {
        let mut last = self.last.lock().expect("no thread panics");
        let outcome = last.take().filter(still_holds).unwrap_or_else(|| self.shared_keys());
        last.insert(outcome).clone()
    }

    fn shared_keys(&self) -> Outcome {
        let mut options = File::options();
        options.read(true).write(true).create(true).mode(0o600);
        let Ok(mut file) = options.open(&self.file) else { return self.issuer.fetch() };
        let _ = file.lock();
        let mut bytes = Vec::new();
        let _ = file.read_to_end(&mut bytes);
        let outcome = postcard::from_bytes(&bytes).ok().filter(still_holds).unwrap_or_else(|| {
            let outcome = self.issuer.fetch();
            let bytes = postcard::to_stdvec(&outcome).unwrap_or_default();
            let _ = file.set_len(0).and_then(|()| file.write_all_at(&bytes, 0));
            outcome
        });
        // Closing is not enough, since a job that is being started may have a copy of the descriptor.
        let _ = file.unlock();
        outcome
    }
}
