//! One attempt: from a stored delivery to what its endpoint said.

mod aws;
mod oauth;
mod request;

use std::time::Duration;

use tooken_domain::answer::chat;
use tooken_domain::answer::hidden::Hidden;
use tooken_domain::basics::time::until;
use tooken_domain::delivery::{Attempt, AttemptError};
use tooken_domain::webhook::Webhook;
use tooken_shared::Services;

pub(crate) use self::aws::Sessions;
use self::oauth::Client;
pub(crate) use self::request::Letter;
use crate::transport::{Answer, Options, TIME_LIMIT, Transport};

/// The longest that an attempt at this webhook takes.
pub(crate) fn time_needed(webhook: &Webhook) -> Duration {
    if webhook.oauth2.is_some() { oauth::TOKEN_TIME + TIME_LIMIT } else { TIME_LIMIT }
}

pub(crate) struct Sender<'a> {
    pub services: &'a Services,
    pub transport: &'a dyn Transport,
    pub sessions: &'a Sessions,
}

impl Sender<'_> {
    /// The attempt, and the endpoint's `Retry-After` if the webhook respects it.
    pub(crate) async fn send(&self, letter: Letter<'_>) -> (Attempt, Option<String>) {
        let Letter { record, webhook, secrets, started_at } = letter;
        let mut hidden = Hidden::of(secrets);
        let reply = self.carry(&letter, &mut hidden).await;
        let mut attempt = Attempt {
            number: record.delivery.progress.next_number(),
            started_at,
            duration_ms: until(started_at, self.services.clock.now())
                .as_millis()
                .try_into()
                .unwrap_or(u32::MAX),
            status_code: None,
            response_body: None,
            error: None,
            format: webhook.format,
            as_batch: letter.parcel().as_batch,
        };
        let answer = match reply {
            Ok(answer) => answer,
            Err(error) => return (Attempt { error: Some(error), ..attempt }, None),
        };
        let (format, status, text) = (webhook.format, answer.status, answer.text());
        attempt.status_code = Some(status);
        attempt.error = answer.error().or_else(|| chat::failure_in_success(format, status, &text));
        let retry_after =
            chat::retry_after(format, webhook.whole_url(secrets), status, answer.retry_after, &text);
        attempt.response_body = Some(hidden.cover(text));
        (attempt, retry_after.filter(|_| webhook.respect_retry_after))
    }

    /// The unusual ways are boxed, so that other webhooks do not carry their state.
    async fn carry(&self, letter: &Letter<'_>, hidden: &mut Hidden) -> Result<Answer, AttemptError> {
        let Letter { webhook, secrets, .. } = letter;
        let own_tls = secrets.tls.as_ref().map(|certificates| (&webhook.id, certificates));
        let options = Options { own_tls, ..Options::default() };
        match (&webhook.role_arn, &webhook.oauth2) {
            (Some(_), _) => Box::pin(self.sessions.send(self.services.identity.as_deref(), letter)).await,
            (None, Some(settings)) => {
                let secret = secrets.client_secret.as_ref();
                let client = Client { sender: self, webhook: &webhook.id, settings, secret, options };
                Box::pin(client.post(|| letter.request(), hidden)).await
            }
            (None, None) => self.transport.post_with(letter.request(), options).await,
        }
    }
}
