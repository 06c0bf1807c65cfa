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
    /// The same, for a server that calls it a resource. Absent when it is not set.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub resource: Option<String>,
    /// Whether the server knows the client by the webhook's certificate, so that it has no secret. Absent when false.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub by_certificate: bool,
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
            resource: optional("oauth2.resource", self.resource)?,
            by_certificate: self.by_certificate,
        })
    }

    /// The secret that this client is to have, given the client and secret that it replaces. With no secret given or
    /// stored, it is known by its certificate.
    #[doc(hidden)]
    pub fn secret_after(
        &self,
        given: Option<&Secret>,
        stored: Option<(&Self, &Secret)>,
        has_certificate: bool,
    ) -> Result<Option<Secret>, Invalid> {
        let refuse = |problem| Err(Invalid::value("oauth2.client_secret", problem));
        match (given, stored) {
            (Some(_), _) if self.by_certificate => refuse("is not sent with by_certificate; drop one"),
            (Some(given), _) => Self::secret(given).map(Some),
            (None, _) if self.by_certificate => Ok(None),
            // Otherwise whoever may edit the webhook could have the stored secret sent to a server of their own.
            (None, Some((old, secret))) if old.token_url == self.token_url => Ok(Some(secret.clone())),
            (None, None) if has_certificate => Ok(None),
            (None, _) => refuse(
                "is required with a new token_url, unless the server knows the client by_certificate, from tls",
            ),
        }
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

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn client(token_url: &str, by_certificate: bool) -> OAuth2 {
        serde_json::from_value(
            json!({"token_url": token_url, "client_id": " me ", "by_certificate": by_certificate}),
        )
        .unwrap()
    }

    #[test]
    fn a_client_is_trimmed_or_refused() {
        let (guard, good) = ("10.1.0.0/16".parse().unwrap(), client("https://a.example", false));
        let checked = OAuth2 { scope: Some(" ".into()), resource: Some(" urn:a ".into()), ..good.clone() }
            .checked(&guard);
        let expected = json!({"token_url": "https://a.example/", "client_id": "me", "scope": null, "audience": null, "resource": "urn:a"});
        assert_eq!(json!(checked.unwrap()), expected);
        for (bad, cause) in [
            (client("https://a:b@a.example/", false), "oauth2.token_url: holds credentials"),
            (client("https://127.0.0.1/", false), "oauth2.token_url: "),
            (OAuth2 { client_id: String::new(), ..good.clone() }, "oauth2.client_id: must not be empty"),
            (OAuth2 { resource: Some("a\nb".into()), ..good }, "oauth2.resource: holds a line break"),
        ] {
            assert!(bad.checked(&guard).unwrap_err().message.starts_with(cause), "{cause}");
        }
    }

    #[test]
    fn a_stored_secret_stays_with_its_server_and_is_never_dropped_unasked() {
        let (old, [stored, new]) =
            (client("a", false), ["stored", "new"].map(|text| Secret::from(text.to_owned())));
        for (server, by_certificate, given, has_stored, has_certificate, expected) in [
            ("b", false, Some(&new), true, true, Ok(Some("new"))),
            ("a", false, None, true, true, Ok(Some("stored"))),
            ("b", false, None, true, true, Err(())),
            ("a", true, None, true, true, Ok(None)),
            ("a", true, Some(&new), false, true, Err(())),
            ("a", false, None, false, true, Ok(None)),
            ("a", false, None, false, false, Err(())),
        ] {
            let before = has_stored.then_some((&old, &stored));
            let secret = client(server, by_certificate).secret_after(given, before, has_certificate);
            assert_eq!(
                secret.as_ref().map(|secret| secret.as_ref().map(Secret::expose)).map_err(drop),
                expected
            );
        }
    }
}
