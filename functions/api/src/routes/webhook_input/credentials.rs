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
    /// A kept secret buys tokens for whatever `scope`, `audience` and `resource` are then set.
    /// With none given or stored, the client is known by its certificate.
    #[schema(value_type = Option<String>, min_length = 1, max_length = 2048)]
    client_secret: Option<Secret>,
    #[schema(max_length = 2048)]
    scope: Option<String>,
    #[schema(max_length = 2048)]
    audience: Option<String>,
    /// What some servers want in place of `audience`.
    #[schema(max_length = 2048)]
    resource: Option<String>,
    /// The server knows the client by `tls.client_certificate`. No secret is sent, and a stored one is dropped.
    by_certificate: Option<bool>,
}

impl OAuth2Input {
    fn parse(
        &self,
        webhook: &Webhook,
        secrets: &Secrets,
        guard: &AddressGuard,
    ) -> Result<(OAuth2, Option<Secret>), Invalid> {
        let client = OAuth2 {
            token_url: self.token_url.clone(),
            client_id: self.client_id.clone(),
            scope: self.scope.clone(),
            audience: self.audience.clone(),
            resource: self.resource.clone(),
            by_certificate: self.by_certificate.unwrap_or_default(),
        };
        let client = client.checked(guard)?;
        let stored = webhook.oauth2.as_ref().zip(secrets.client_secret.as_ref());
        let secret = client.secret_after(self.client_secret.as_ref(), stored, has_certificate(webhook))?;
        Ok((OAuth2 { by_certificate: secret.is_none(), ..client }, secret))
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
    /// Expired and public ones in a bundle are left out.
    ca_certificate: Option<String>,
}

impl TlsInput {
    fn parse(&self, now: Timestamp) -> Result<(Certificates, TlsSummary), Invalid> {
        let key = self.client_key.as_ref().map(Secret::expose);
        Certificates::parse(self.client_certificate.as_deref(), key, self.ca_certificate.as_deref(), now)
    }
}

fn has_certificate(webhook: &Webhook) -> bool {
    webhook.tls.as_ref().is_some_and(|tls| tls.client_certificate.is_some())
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
        if let Some(input) = &self.tls {
            (secrets.tls, webhook.tls) = input.as_ref().map(|input| input.parse(now)).transpose()?.unzip();
        }
        if let Some(input) = &self.oauth2 {
            let client = input.as_ref().map(|input| input.parse(webhook, secrets, guard));
            let (client, secret) = client.transpose()?.unzip();
            (webhook.oauth2, secrets.client_secret) = (client, secret.flatten());
        }
        if webhook.oauth2.as_ref().is_some_and(|client| client.by_certificate) && !has_certificate(webhook) {
            let problem = "needs client_certificate and client_key while oauth2 has no client_secret";
            return Err(Invalid::value("tls", problem));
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
