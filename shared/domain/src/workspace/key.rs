//! Keys for the management API.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::host::read_return_url;
use crate::basics::ids::{KeyId, WorkspaceId, random_hex};
use crate::basics::invalid::{Invalid, at_most_chars, excerpt, within};
use crate::basics::secret::Secret;
use crate::basics::time::plus;

/// What every key starts with.
pub const KEY_PREFIX: &str = "tok_live_";
const MAX_LIFETIME_SECONDS: u32 = 10 * 365 * 86_400;

/// Something a key may do. No scope implies another.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, utoipa::ToSchema)]
pub enum Scope {
    /// Every GET of a webhook or its log.
    #[serde(rename = "webhooks:read")]
    WebhooksRead,
    /// Every other webhook route.
    #[serde(rename = "webhooks:write")]
    WebhooksWrite,
    /// Publishing.
    #[serde(rename = "events:write")]
    EventsWrite,
    /// Reading the event history and the expiry timers.
    #[serde(rename = "events:read")]
    EventsRead,
}

impl Scope {
    /// Every scope.
    pub const ALL: [Self; 4] = [Self::WebhooksRead, Self::WebhooksWrite, Self::EventsWrite, Self::EventsRead];

    /// Its public name.
    pub fn name(self) -> &'static str {
        match self {
            Self::WebhooksRead => "webhooks:read",
            Self::WebhooksWrite => "webhooks:write",
            Self::EventsWrite => "events:write",
            Self::EventsRead => "events:read",
        }
    }

    fn parse(name: &str) -> Result<Self, Invalid> {
        Self::ALL.into_iter().find(|scope| scope.name() == name.trim()).ok_or_else(|| {
            let known = Self::ALL.map(Self::name).join(", ");
            Invalid::value(
                "scopes",
                format!("unknown scope \"{}\"; the known ones are {known}", excerpt(name)),
            )
        })
    }
}

/// What a key gives access to.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Grant {
    /// Its workspace; an admin key and a publisher key have none.
    pub workspace: Option<WorkspaceId>,
    /// What it may do there.
    pub scopes: Vec<Scope>,
}

impl Grant {
    /// Managing keys, and nothing else.
    pub const ADMIN: Self = Self { workspace: None, scopes: Vec::new() };

    /// Publishing and importing for any workspace, and nothing else.
    #[doc(hidden)]
    pub fn publisher() -> Self {
        Self { workspace: None, scopes: vec![Scope::EventsWrite] }
    }

    /// Whether this is [`Self::publisher`]. Having no workspace does not tell it from [`Self::ADMIN`].
    #[doc(hidden)]
    pub fn is_publisher(&self) -> bool {
        self.workspace.is_none() && self.scopes == [Scope::EventsWrite]
    }

    /// Checks a workspace and scopes from outside.
    pub fn parse(workspace: &str, scopes: &[impl AsRef<str>]) -> Result<Self, Invalid> {
        let workspace = Some(WorkspaceId::parse(workspace)?);
        let mut scopes =
            scopes.iter().map(|name| Scope::parse(name.as_ref())).collect::<Result<Vec<_>, _>>()?;
        scopes.sort();
        scopes.dedup();
        if scopes.is_empty() {
            return Err(Invalid::value("scopes", "give at least one scope, such as webhooks:read"));
        }
        Ok(Self { workspace, scopes })
    }
}

/// A key as it is stored: only its hash is kept.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct ApiKey {
    /// Its id.
    pub id: KeyId,
    /// SHA-256 of the key, in hex. The key is 256 random bits, so a slow hash would add nothing.
    pub hash: String,
    /// What it gives access to.
    pub grant: Grant,
    /// A label.
    pub name: Option<String>,
    /// When it was made.
    pub created_at: Timestamp,
    /// When it stops working.
    pub expires_at: Option<Timestamp>,
    /// Where the dashboard leads once it has stopped working.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub return_url: Option<String>,
}

impl ApiKey {
    /// Makes a key, returning the record to store and the text to show once.
    pub fn issue(
        grant: Grant,
        name: Option<String>,
        expires_in: Option<i64>,
        now: Timestamp,
    ) -> Result<(Self, Secret), Invalid> {
        at_most_chars("name", name.as_deref().unwrap_or_default(), 200)?;
        let lifetime =
            expires_in.map(|seconds| within("expires_in", seconds, 1, MAX_LIFETIME_SECONDS)).transpose()?;
        let key = Secret::from(format!("{KEY_PREFIX}{}", random_hex::<32>()));
        let expires_at = lifetime.map(|seconds| plus(now, seconds));
        Ok((Self { expires_at, ..Self::record_of(&key, grant, name, now) }, key))
    }

    /// The record of a key that never expires.
    pub fn record_of(key: &Secret, grant: Grant, name: Option<String>, now: Timestamp) -> Self {
        let text = key.expose();
        Self {
            id: KeyId::of(text),
            hash: hash(text),
            grant,
            name,
            created_at: now,
            expires_at: None,
            return_url: None,
        }
    }

    /// The key with a way back from the dashboard, if one is given.
    #[doc(hidden)]
    pub fn returning_to(self, url: Option<&str>) -> Result<Self, Invalid> {
        if url.is_some() && self.grant.workspace.is_none() {
            return Err(Invalid::value(
                "return_url",
                "only a workspace's key opens the dashboard; leave it out",
            ));
        }
        Ok(Self { return_url: url.map(read_return_url).transpose()?, ..self })
    }

    /// Whether `text` is this key. Comparing hashes leaks nothing usable through timing.
    pub fn matches(&self, text: &str) -> bool {
        self.hash == hash(text)
    }
}

fn hash(text: &str) -> String {
    hex::encode(Sha256::digest(text))
}

/// A link that signs in with `key`. It rides in the fragment, which browsers send to no server.
pub fn dashboard_url(base_url: &str, key: &Secret) -> String {
    format!("{}/#key={}", base_url.trim_end_matches('/'), key.expose())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::at;

    #[test]
    fn a_grant_needs_a_workspace_and_known_scopes() {
        let grant = Grant::parse("ws_acme", &["events:read", " webhooks:read", "events:read"]).unwrap();
        assert_eq!(grant.scopes, [Scope::WebhooksRead, Scope::EventsRead]);
        for (workspace, scopes, field) in
            [("", &["events:read"][..], "workspace_id"), ("ws", &[], "scopes"), ("ws", &["admin"], "scopes")]
        {
            assert_eq!(Grant::parse(workspace, scopes).unwrap_err().field.as_deref(), Some(field));
        }
    }

    #[test]
    fn a_publisher_is_neither_an_admin_nor_a_workspaces_producer() {
        let producer = Grant::parse("ws_acme", &["events:write"]).unwrap();
        let grants = [Grant::publisher(), Grant::ADMIN, producer];
        assert_eq!(grants.each_ref().map(Grant::is_publisher), [true, false, false]);
        assert_eq!(grants.map(|grant| grant == Grant::ADMIN), [false, true, false]);
    }

    #[test]
    fn a_key_is_stored_as_a_hash_and_lives_up_to_ten_years() {
        let issue = |seconds| ApiKey::issue(Grant::ADMIN, None, Some(seconds), at(0));
        let (record, key) = issue(60).unwrap();
        assert!(
            record.matches(key.expose())
                && !record.matches(&record.hash)
                && record.expires_at == Some(at(60))
        );
        assert!(!format!("{record:?}").contains(key.expose()));
        assert_eq!(
            [0, 1, 315_360_000, 315_360_001].map(|seconds| issue(seconds).is_ok()),
            [false, true, true, false]
        );
    }
}
