//! A webhook's OAuth 2 client, for the client-credentials grant.

use serde::{Deserialize, Serialize};

use crate::basics::invalid::{Invalid, at_most_chars};
use crate::basics::secret::Secret;
use crate::webhook::address::AddressGuard;
use crate::webhook::endpoint::Endpoint;

const MAX_VALUE_CHARS: usize = 2048;

/// Where a webhook gets its access tokens. The client secret is kept with its other secrets.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, utoipa::ToSchema)]
pub struct OAuth2 {
    /// The authorisation server's token endpoint.
    pub token_url: String,
    /// The client's id there.
    pub client_id: String,
    /// The scopes to ask for, separated by spaces.
    pub scope: Option<String>,
    /// The API that the token is for, where the server asks for that.
    pub audience: Option<String>,
}

impl OAuth2 {
    /// The same client, with its URL in normal form. That passes the same checks as an endpoint's.
    pub fn checked(self, guard: &AddressGuard) -> Result<Self, Invalid> {
        let refuse = |problem: &str| Invalid::value("oauth2.token_url", problem);
        let endpoint = Endpoint::parse(&self.token_url, guard)
            .map_err(|invalid| refuse(invalid.message.trim_start_matches("url: ")))?;
        if endpoint.basic_auth.is_some() {
            return Err(refuse("holds credentials; give them as client_id and client_secret"));
        }
        let optional = |field, text: Option<String>| {
            text.filter(|text| !text.trim().is_empty()).map(|text| value(field, &text)).transpose()
        };
        Ok(Self {
            token_url: endpoint.url,
            client_id: value("oauth2.client_id", &self.client_id)?,
            scope: optional("oauth2.scope", self.scope)?,
            audience: optional("oauth2.audience", self.audience)?,
        })
    }

    /// Checks a client secret.
    pub fn secret(given: &Secret) -> Result<Secret, Invalid> {
        value("oauth2.client_secret", given.expose()).map(Secret::from)
    }
}

/// Trims what pasting adds. Errors never quote the text.
fn value(field: &str, text: &str) -> Result<String, Invalid> {
    let text = text.trim();
    at_most_chars(field, text, MAX_VALUE_CHARS)?;
    if text.is_empty() {
        Err(Invalid::value(field, "must not be empty"))
    } else if text.contains(char::is_control) {
        Err(Invalid::value(field, "holds a line break or another control character; remove it"))
    } else {
        Ok(text.to_owned())
    }
}
