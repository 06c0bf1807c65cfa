//! Sending with an OAuth 2 access token: getting one, keeping it, and replacing one that is refused.

use std::sync::Arc;
use std::time::Duration;

use tokio::time::{Instant, timeout_at};
use tooken_domain::answer::grant::{self, Ask, Grant};
use tooken_domain::answer::hidden::Hidden;
use tooken_domain::basics::ids::{WebhookId, digest};
use tooken_domain::basics::secret::Secret;
use tooken_domain::delivery::{AttemptError, ErrorKind};
use tooken_domain::webhook::OAuth2;

use super::Sender;
use super::request::USER_AGENT;
use crate::transport::{Answer, Options, Request, Slot, Token};

/// How far into an attempt a token may still arrive. The endpoint's own time starts after it.
pub(super) const TOKEN_TIME: Duration = Duration::from_secs(12);
/// Tokens that list many roles run to several KiB.
const MAX_ANSWER_BYTES: usize = 32 * 1024;

pub(super) struct Client<'a> {
    pub sender: &'a Sender<'a>,
    pub webhook: &'a WebhookId,
    pub settings: &'a OAuth2,
    pub secret: Option<&'a Secret>,
    pub options: Options<'a>,
}

impl Client<'_> {
    /// Sends with a token, and after a 401 once more with a fresh one.
    pub(super) async fn post(
        &self,
        request: impl Fn() -> Request,
        hidden: &mut Hidden,
    ) -> Result<Answer, AttemptError> {
        let deadline = Instant::now() + TOKEN_TIME;
        self.secret.iter().for_each(|secret| hidden.add(secret.expose()));
        let late = |_| failure(format!("No answer within {} seconds.", TOKEN_TIME.as_secs()));
        let token = timeout_at(deadline, self.token()).await.map_err(late)??;
        let answer = self.post_bearing(&token, request(), hidden).await?;
        if answer.status != 401 {
            return Ok(answer);
        }
        token.refuse();
        match timeout_at(deadline, self.token()).await {
            Ok(fresh) if Instant::now() <= deadline => {
                self.post_bearing(fresh?.as_ref(), request(), hidden).await
            }
            // The endpoint could no longer have its whole time, so its answer stands.
            _ => Ok(answer),
        }
    }

    async fn post_bearing(
        &self,
        token: &Token,
        mut request: Request,
        hidden: &mut Hidden,
    ) -> Result<Answer, AttemptError> {
        let bearer = token.grant.token.expose();
        hidden.add(bearer);
        request.headers.push(("authorization".to_owned(), format!("Bearer {bearer}")));
        let answer = self.sender.transport.post_with(request, self.options).await?;
        if grant::may_be_stale(answer.status, &answer.body) {
            token.refuse();
        }
        Ok(answer)
    }

    async fn token(&self) -> Result<Arc<Token>, AttemptError> {
        let asked_at = Instant::now();
        let slot =
            self.sender.transport.tokens().map(|tokens| tokens.slot(&self.owner())).unwrap_or_default();
        let mut slot = slot.lock().await;
        let result = match slot.latest.take() {
            Some((_, Ok(token))) if token.is_refused() => None,
            Some((at, Ok(token))) if self.sender.services.clock.now() < token.grant.renew_at => {
                Some((at, Ok(token)))
            }
            // Those that waited for a fetch share its outcome, so a batch does not ask a failing server ten times.
            latest => latest.filter(|(at, _)| *at > asked_at),
        };
        let latest = match result {
            Some(latest) => latest,
            None => {
                let fetched = self.fetch(&mut slot).await;
                (Instant::now(), fetched.map(Token::new))
            }
        };
        slot.latest.insert(latest).1.clone().map_err(failure)
    }

    /// A token is for one webhook, as its settings stand.
    fn owner(&self) -> String {
        let OAuth2 { token_url, client_id, scope, audience, resource, by_certificate: _ } = self.settings;
        let mut parts =
            vec![self.webhook.as_str(), token_url, client_id, self.secret.map_or("", Secret::expose)];
        parts.extend([scope, audience, resource].map(|text| text.as_deref().unwrap_or_default()));
        parts.extend(self.options.own_tls.iter().flat_map(|(_, certificates)| certificates.parts()));
        digest(&parts)
    }

    fn token_request(&self, ask: Ask) -> Request {
        let usual = [
            ("content-type", "application/x-www-form-urlencoded"),
            ("accept", "application/json"),
            ("user-agent", USER_AGENT),
        ];
        let headers =
            usual.into_iter().chain(ask.authorization.as_deref().map(|value| ("authorization", value)));
        let headers = headers.map(|(name, value)| (name.to_owned(), value.to_owned())).collect();
        Request { url: self.settings.token_url.clone(), headers, body: ask.body.into() }
    }

    /// Tries each way of presenting the credentials, starting with the one that worked last.
    async fn fetch(&self, slot: &mut Slot) -> Result<Grant, String> {
        let options = Options { answer_bytes: MAX_ANSWER_BYTES, ..self.options };
        let (requests, hidden) = grant::requests(self.settings, self.secret);
        let mut requests: Vec<_> = requests.into_iter().enumerate().collect();
        requests.sort_by_key(|(style, _)| *style != slot.style);
        let mut causes = Vec::new();
        for (style, ask) in requests {
            let request = self.token_request(ask);
            let asked_at = self.sender.services.clock.now();
            let answer =
                self.sender.transport.post_with(request, options).await.map_err(|error| error.message)?;
            match grant::read(answer.status, &answer.body, asked_at, &hidden) {
                Ok(grant) => {
                    slot.style = style;
                    return Ok(grant);
                }
                Err(cause) if !causes.contains(&cause) => causes.push(cause),
                Err(_) => {}
            }
            // These say nothing against the way in which the credentials came.
            if matches!(answer.status, 300..400 | 404 | 429 | 502..) {
                break;
            }
        }
        Err(causes.join(" With the credentials sent another way: "))
    }
}

fn failure(cause: String) -> AttemptError {
    AttemptError {
        kind: ErrorKind::Auth,
        message: format!("Could not get an access token from token_url. {cause}"),
    }
}
