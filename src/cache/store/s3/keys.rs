//! What a request is signed with.

use std::time::{Duration, SystemTime};

use serde::{Deserialize, Serialize};

/// It has no `Debug`, so that it cannot be printed.
#[derive(Clone, Serialize, Deserialize)]
pub struct Keys {
    pub id: String,
    pub secret: String,
    pub token: Option<String>,
    /// When to fetch new ones.
    pub renewal: Option<SystemTime>,
}

impl Keys {
    /// `field` finds a value in an issuer's reply, and `token` is its name for the session token.
    pub fn issued(field: impl Fn(&str) -> Option<String>, token: &str) -> Option<Self> {
        const MARGIN: Duration = Duration::from_secs(300);
        let now = SystemTime::now();
        let expiry = field("Expiration").and_then(|it| humantime::parse_rfc3339_weak(&it).ok());
        let life = expiry.map(|it| it.duration_since(now).unwrap_or_default());
        Some(Self {
            id: field("AccessKeyId")?,
            secret: field("SecretAccessKey")?,
            token: field(token),
            renewal: life.map(|life| now + life - MARGIN.min(life / 2)),
        })
    }

    pub fn are_fresh(&self) -> bool {
        self.renewal.is_none_or(|it| SystemTime::now() < it)
    }
}
