//! Carrying a request into a customer's AWS account. Each kind of target is a file, and a row in [`carrier`].

mod bus;
mod queue;

use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use aws_types::SdkConfig;
use futures::future::try_join;
use tokio::sync::Mutex;
use tokio::time::{Instant, timeout};
use tooken_domain::answer::aws::{OPEN_ROLE, Refusal, TURNED_OFF};
use tooken_domain::basics::ids::digest;
use tooken_domain::basics::invalid::Invalid;
use tooken_domain::delivery::{AttemptError, ErrorKind};
use tooken_domain::webhook::Webhook;
use tooken_domain::webhook::aws::{Kind, Target};
use tooken_shared::aws::identity::{Identity, SESSION_SECONDS};

use super::request::Letter;
use crate::transport::{Answer, Recent, TIME_LIMIT};

/// A session is replaced well before it ends.
const SESSION_USE: Duration = Duration::from_secs(SESSION_SECONDS as u64 - 600);

/// A client of one target.
#[async_trait]
trait Carrier: Send + Sync {
    /// Returns AWS's receipt, for the log.
    async fn carry(&self, letter: &Letter<'_>, target: &Target<'_>) -> Result<String, Refusal>;
}

fn carrier(kind: Kind, config: &SdkConfig) -> Arc<dyn Carrier> {
    match kind {
        Kind::Queue => Arc::new(queue::Queue::new(config)),
        Kind::Bus => Arc::new(bus::Bus::new(config)),
    }
}

/// When a session was last asked for, and what came of it.
type Slot = Option<(Instant, Result<Arc<dyn Carrier>, AttemptError>)>;

/// The sessions of the webhooks that this process has served lately.
#[derive(Default)]
pub(crate) struct Sessions(Recent<Arc<Mutex<Slot>>>);

impl Sessions {
    pub(super) async fn send(
        &self,
        identity: Option<&Identity>,
        letter: &Letter<'_>,
    ) -> Result<Answer, AttemptError> {
        let identity = identity.ok_or_else(|| role_error(format!("{TURNED_OFF}.")))?;
        let message = format!("AWS gave no answer within {} seconds.", TIME_LIMIT.as_secs());
        let late = Err(AttemptError { kind: ErrorKind::Timeout, message });
        timeout(TIME_LIMIT, self.send_as(identity, letter)).await.unwrap_or(late)
    }

    async fn send_as(&self, identity: &Identity, letter: &Letter<'_>) -> Result<Answer, AttemptError> {
        let Webhook { id, url, role_arn, external_id, .. } = letter.webhook;
        let [role_arn, external_id] = [role_arn, external_id].map(|text| text.as_deref().unwrap_or_default());
        let target = Target::parse(url).map_err(no_longer_allowed)?;
        let slot = self.0.get_or_make(&digest(&[id.as_str(), url, role_arn, external_id]), Arc::default);
        let (asked_at, mut held) = (Instant::now(), slot.lock().await);
        // Those that waited for a failure share it, so that a batch asks once.
        let is_current = |(at, result): &(Instant, Result<_, _>)| match result {
            Ok(_) => at.elapsed() < SESSION_USE,
            Err(_) => *at > asked_at,
        };
        let latest = match held.take().filter(is_current) {
            Some(latest) => latest,
            None => {
                let opened = open(identity, role_arn, &format!("tooken-{id}"), external_id, &target).await;
                (Instant::now(), opened)
            }
        };
        let carrier = held.insert(latest).1.clone()?;
        drop(held);
        match carrier.carry(letter, &target).await {
            Ok(receipt) => Ok(Answer { status: 200, retry_after: None, body: receipt.into() }),
            Err(refusal) => {
                // The session may have been revoked.
                slot.lock().await.take();
                Err(refusal.of_target(&target))
            }
        }
    }
}

/// Everything that was checked when the webhook was saved is checked again, as policies and settings change.
async fn open(
    identity: &Identity,
    role_arn: &str,
    name: &str,
    external_id: &str,
    target: &Target<'_>,
) -> Result<Arc<dyn Carrier>, AttemptError> {
    let home = &identity.home;
    home.check_role(role_arn).and(home.check_target(target)).map_err(no_longer_allowed)?;
    let asking = try_join(identity.is_open(role_arn), identity.session(role_arn, name, external_id, target));
    match asking.await.map_err(|refusal| refusal.of_role(home, external_id))? {
        (true, _) => Err(role_error(format!("The role {OPEN_ROLE}."))),
        (false, config) => Ok(carrier(target.kind, &config)),
    }
}

fn no_longer_allowed(invalid: Invalid) -> AttemptError {
    role_error(format!("{}.", invalid.message))
}

fn role_error(message: String) -> AttemptError {
    AttemptError { kind: ErrorKind::Role, message }
}
