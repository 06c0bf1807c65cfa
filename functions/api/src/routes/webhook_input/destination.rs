//! `url`, `secret_url`, `role_arn` and `format`, which depend on each other.

use tooken_domain::basics::invalid::Invalid;
use tooken_domain::webhook::address::AddressGuard;
use tooken_domain::webhook::aws::is_arn;
use tooken_domain::webhook::endpoint::Endpoint;
use tooken_domain::webhook::secrets::Secrets;
use tooken_domain::webhook::{Format, Webhook};

use super::WebhookChanges;

/// What `/…` becomes in a client that normalises URLs.
const ENCODED_ELLIPSIS: &str = "/%E2%80%A6";

impl WebhookChanges {
    pub(super) fn apply_destination(
        &self,
        webhook: &mut Webhook,
        secrets: &mut Secrets,
        guard: &AddressGuard,
    ) -> Result<(), Invalid> {
        if let Some(name) = &self.format {
            let format = name.as_deref().map(Format::parse).transpose()?.unwrap_or_default();
            if format.is_default() != webhook.format.is_default() {
                webhook.respect_retry_after = !format.is_default();
            }
            webhook.format = format;
        }
        let has_arn = is_arn(self.url.as_ref().unwrap_or(&webhook.url));
        match &self.role_arn {
            Some(role_arn) => {
                webhook.role_arn = role_arn.as_ref().map(|arn| arn.trim().to_owned());
                webhook.external_id.clone_from(&self.external_id);
            }
            None if !has_arn => (webhook.role_arn, webhook.external_id) = (None, None),
            None => {}
        }
        if has_arn { self.apply_arn(webhook, secrets) } else { self.apply_url(webhook, secrets, guard) }
    }

    fn apply_arn(&self, webhook: &mut Webhook, secrets: &mut Secrets) -> Result<(), Invalid> {
        if self.secret_url == Some(Some(true)) {
            return Err(Invalid::value("secret_url", "does not apply to an ARN, which lets nobody in"));
        }
        if let Some(arn) = &self.url {
            (webhook.url, secrets.basic_auth, secrets.url) = (arn.trim().to_owned(), None, None);
        }
        Ok(())
    }

    fn apply_url(
        &self,
        webhook: &mut Webhook,
        secrets: &mut Secrets,
        guard: &AddressGuard,
    ) -> Result<(), Invalid> {
        let was_secret = secrets.url.is_some();
        let is_secret =
            self.secret_url.map_or(was_secret, Option::unwrap_or_default) || !webhook.format.is_default();
        let is_shown = |url: &str| was_secret && url.trim().replace(ENCODED_ELLIPSIS, "/…") == webhook.url;
        match self.url.as_deref().filter(|url| !is_shown(url)) {
            Some(url) => {
                let Endpoint { url, basic_auth } = Endpoint::parse(url, guard)?;
                if (was_secret || is_secret) && url.ends_with(ENCODED_ELLIPSIS) {
                    return Err(Invalid::value(
                        "url",
                        "is the shortened form of a secret URL; give it whole",
                    ));
                }
                (webhook.url, secrets.basic_auth, secrets.url) = (url, basic_auth, None);
            }
            None if was_secret && !is_secret => {
                let problem =
                    "a secret URL is never shown again; to turn this off, give url in the same request";
                return Err(Invalid::value("secret_url", problem));
            }
            None => {}
        }
        if is_secret {
            webhook.hide_url(secrets);
        }
        Ok(())
    }
}
