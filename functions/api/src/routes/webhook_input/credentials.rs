//! `headers`, `oauth2` and `tls`: how a webhook proves itself to its endpoint.

use jiff::Timestamp;
use serde::Deserialize;
use tooken_domain::basics::invalid::Invalid;
use tooken_domain::basics::secret::Secret;
use tooken_domain::webhook::address::AddressGuard;
use tooken_domain::webhook::secrets::Secrets;
use tooken_domain::webhook::{Certificates, OAuth2, TlsSummary, Webhook, headers};
use utoipa::ToSchema;

use super::WebhookChanges;

/// The client-credentials grant, whose token goes out as `Authorization: Bearer`. Replaces the whole setting.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct OAuth2Input {
    /// Checked like `url`.
    #[schema(max_length = 2048, example = "https://login.example.com/oauth/token")]
    token_url: String,
    #[schema(min_length = 1, max_length = 2048)]
    client_id: String,
    /// Never shown again. Leave it out to keep the stored one, as long as `token_url` stays the same.
    #[schema(value_type = Option<String>, min_length = 1, max_length = 2048)]
    client_secret: Option<Secret>,
    #[schema(max_length = 2048)]
    scope: Option<String>,
    #[schema(max_length = 2048)]
    audience: Option<String>,
}

impl OAuth2Input {
    fn parse(
        &self,
        webhook: &Webhook,
        secrets: &Secrets,
        guard: &AddressGuard,
    ) -> Result<(OAuth2, Secret), Invalid> {
        let (token_url, client_id) = (self.token_url.clone(), self.client_id.clone());
        let (scope, audience) = (self.scope.clone(), self.audience.clone());
        let client = OAuth2 { token_url, client_id, scope, audience }.checked(guard)?;
        // Otherwise whoever may edit the webhook could have the stored secret sent to a server of their own.
        let is_same_server = webhook.oauth2.as_ref().is_some_and(|old| old.token_url == client.token_url);
        match (&self.client_secret, &secrets.client_secret) {
            (Some(given), _) => Ok((client, OAuth2::secret(given)?)),
            (None, Some(stored)) if is_same_server => Ok((client, stored.clone())),
            (None, _) => Err(Invalid::value("oauth2.client_secret", "is required with a new token_url")),
        }
    }
}

/// Certificates in PEM, 24 KiB together, for this webhook alone. Replaces the whole setting.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct TlsInput {
    /// The certificate to present, with any intermediates.
    client_certificate: Option<String>,
    /// Its private key, not encrypted. Never shown again.
    #[schema(value_type = Option<String>)]
    client_key: Option<Secret>,
    /// Authorities to trust besides the public ones, or the endpoint's self-signed certificate.
    ca_certificate: Option<String>,
}

impl TlsInput {
    fn parse(&self, now: Timestamp) -> Result<(Certificates, TlsSummary), Invalid> {
        let key = self.client_key.as_ref().map(Secret::expose);
        Certificates::parse(self.client_certificate.as_deref(), key, self.ca_certificate.as_deref(), now)
    }
}

impl WebhookChanges {
    pub(super) fn apply_credentials(
        &self,
        webhook: &mut Webhook,
        secrets: &mut Secrets,
        guard: &AddressGuard,
        now: Timestamp,
    ) -> Result<(), Invalid> {
        if let Some(custom) = &self.headers {
            secrets.headers = custom.clone().unwrap_or_default();
            headers::check(&secrets.headers)?;
        }
        if let Some(input) = &self.oauth2 {
            let client = input.as_ref().map(|input| input.parse(webhook, secrets, guard));
            (webhook.oauth2, secrets.client_secret) = client.transpose()?.unzip();
        }
        if let Some(input) = &self.tls {
            (secrets.tls, webhook.tls) = input.as_ref().map(|input| input.parse(now)).transpose()?.unzip();
        }
        self.check_one_authorization(webhook, secrets)
    }

    fn check_one_authorization(&self, webhook: &Webhook, secrets: &Secrets) -> Result<(), Invalid> {
        let has_header = secrets.headers.keys().any(|name| name.eq_ignore_ascii_case("authorization"));
        let sources = [
            (webhook.oauth2.is_some(), self.oauth2.is_some(), "oauth2", "an OAuth 2 token"),
            (has_header, self.headers.is_some(), "headers", "an Authorization header"),
            (secrets.basic_auth.is_some(), self.url.is_some(), "url", "credentials in the URL"),
        ];
        let mut in_use = sources.into_iter().filter(|(is_set, ..)| *is_set);
        match (in_use.next(), in_use.next()) {
            (Some((_, is_new, field, one)), Some((_, _, other_field, other))) => Err(Invalid::value(
                if is_new { field } else { other_field },
                format!("{one} and {other} can't both be sent; drop one"),
            )),
            _ => Ok(()),
        }
    }
}
