//! The I/O around delivery's rules, for one message.

use std::borrow::Cow;
use std::pin::pin;
use std::time::Duration;

use futures::future::{OptionFuture, join};
use jiff::Timestamp;
use tokio::time::timeout;
use tooken_domain::basics::time::until;
use tooken_domain::delivery::ownership::{lease_covers, leased};
use tooken_domain::delivery::rules::{self, Step};
use tooken_domain::delivery::{Progress, outage};
use tooken_domain::event::catalog::is_lifecycle;
use tooken_domain::webhook::Webhook;
use tooken_domain::webhook::secrets::Secrets;
use tooken_shared::keyring::Keyring;
use tooken_shared::message::{AttemptOrder, Content, Message};
use tooken_shared::metrics::Metrics;
use tooken_shared::store::DeliveryRecord;
use tooken_shared::{Fault, Services};

use crate::follow_up::{follow_up, schedule_name};
use crate::outcome;
use crate::pace::{self, Turn};
use crate::send::{self, Sender};
use crate::transport::Transport;

/// How often to look again after losing a write to another worker.
const MAX_ROUNDS: usize = 5;
/// Logging a first attempt before it ends costs a write, which `token.used` is worth only after this long.
const LONGEST_UNLOGGED: Duration = Duration::from_secs(1);

/// What all the workers of a batch use.
#[derive(Clone, Copy)]
pub(crate) struct Tools<'a> {
    pub services: &'a Services,
    pub transport: &'a dyn Transport,
    pub keyring: &'a Keyring,
    pub metrics: &'a Metrics,
}

pub(crate) struct Worker<'a> {
    tools: Tools<'a>,
    order: AttemptOrder,
    /// None once it is deleted.
    webhook: Option<Cow<'a, Webhook>>,
    /// When the event that the message carried was accepted, unless it is a test.
    accepted_at: Option<Timestamp>,
    has_turn: bool,
}

/// Whether a step is done, or lost its write to another worker.
#[derive(PartialEq)]
enum Round {
    Done,
    Lost,
}

impl<'a> Worker<'a> {
    pub(crate) fn new(tools: Tools<'a>, order: AttemptOrder, webhook: Option<&'a Webhook>) -> Self {
        let accepted_at = order.inline().filter(|inline| !inline.test).map(|inline| inline.accepted_at);
        Self { tools, order, webhook: webhook.map(Cow::Borrowed), accepted_at, has_turn: false }
    }

    /// `Ok` means that the message may be acknowledged.
    pub(crate) async fn run(mut self, claimed: Option<Option<DeliveryRecord>>) -> Result<(), Fault> {
        let content = self.order.content.take();
        let mut found = match claimed {
            Some(found) => found,
            None => self.load(content).await?,
        };
        for _ in 0..MAX_ROUNDS {
            // Without one, the event is thinned, or the delivery has outlived the retention period.
            let Some(mut record) = found else { return Ok(()) };
            if self.take_step(&mut record).await? == Round::Done {
                return Ok(());
            }
            found = self.tools.services.store.delivery(&self.order.delivery).await?;
        }
        Err(Fault::Contended)
    }

    async fn take_step(&mut self, record: &mut DeliveryRecord) -> Result<Round, Fault> {
        let now = self.tools.services.clock.now();
        let (ownership, is_active) =
            (record.ownership(self.order.passed_on), self.active_webhook().is_some());
        match rules::next_step(&record.delivery.progress, self.order.ask(), ownership, is_active, now) {
            Step::Acknowledge => Ok(Round::Done),
            Step::FollowUp => self.follow_up(record).await,
            Step::ComeBackLater => Err(Fault::Leased),
            Step::WaitUntil(due) => self.put_off(record, due).await,
            Step::Cancel => self.cancel(record).await,
            Step::Send => match self.wait_for_turn().await? {
                Some(turn) => self.put_off(record, turn).await,
                None => self.send(record).await,
            },
        }
    }

    fn active_webhook(&self) -> Option<&Webhook> {
        self.webhook.as_deref().filter(|webhook| webhook.is_active())
    }

    /// The stored delivery, or a draft of it.
    async fn load(&self, content: Option<Content>) -> Result<Option<DeliveryRecord>, Fault> {
        let Services { store, clock, .. } = self.tools.services;
        let id = self.order.delivery.clone();
        match content {
            Some(Content::Inline(test)) => {
                Ok(Some(DeliveryRecord::draft(self.order.draft(&test, clock.now()), test.body)))
            }
            Some(Content::CopyOf(original)) => match store.delivery(&id).await? {
                None => Ok(store.delivery(&original).await?.map(|original| {
                    DeliveryRecord::draft(original.delivery.redelivery(id, clock.now()), original.body)
                })),
                stored => Ok(stored),
            },
            None => store.delivery(&id).await,
        }
    }

    /// Waits briefly for the rate limit, if there is one. A longer wait is returned as the time to come back.
    async fn wait_for_turn(&mut self) -> Result<Option<Timestamp>, Fault> {
        let services = self.tools.services;
        let Some(rate) = self.active_webhook().and_then(Webhook::pace).filter(|_| !self.has_turn) else {
            return Ok(None);
        };
        match pace::wait_for_turn(services, &self.order, rate).await? {
            Turn::Now => {}
            Turn::AfterWaiting => {
                let latest = services.store.webhook(&self.order.workspace, &self.order.webhook).await?;
                self.webhook = latest.map(Cow::Owned);
            }
            Turn::At(turn) => {
                self.order.turn = Some(turn);
                return Ok(Some(turn));
            }
        }
        self.has_turn = true;
        Ok(None)
    }

    async fn send(&self, record: &mut DeliveryRecord) -> Result<Round, Fault> {
        let Tools { services, keyring, .. } = self.tools;
        let Some(webhook) = self.active_webhook() else { return self.cancel(record).await };
        let (secrets, time_needed) = (keyring.open(webhook)?, send::time_needed(webhook));
        let now = services.clock.now();
        if !record.ownership(self.order.passed_on).covers(now, time_needed) {
            if !services.store.advance_delivery(record, leased(&record.delivery.progress, now)).await? {
                return Ok(Round::Lost);
            }
            // If the write stalled, another worker may take over before the send ends.
            if !lease_covers(now, services.clock.now(), time_needed) {
                return Err(Fault::Leased);
            }
        }
        self.attempt(record, webhook, &secrets).await?;
        self.follow_up(record).await
    }

    /// Sends and records an attempt whose lease this worker holds.
    async fn attempt(
        &self,
        record: &mut DeliveryRecord,
        webhook: &Webhook,
        secrets: &Secrets,
    ) -> Result<(), Fault> {
        let Tools { services: Services { store, clock, settings, .. }, transport, metrics, .. } = self.tools;
        let started_at = clock.now();
        self.accepted_at.iter().for_each(|&at| metrics.first_attempt_after(until(at, started_at)));
        let sender = Sender { transport, clock: clock.as_ref() };
        let (attempt, retry_after) = {
            let mut sending = pin!(sender.send(record, webhook, secrets, started_at));
            let may_wait = !is_lifecycle(&record.delivery.event);
            match OptionFuture::from(may_wait.then(|| timeout(LONGEST_UNLOGGED, &mut sending))).await {
                Some(Ok(sent)) => sent,
                _ => join(sending, Box::pin(self.log_unfinished(record))).await.0,
            }
        };
        let waits = webhook.retry_schedule.as_ref().unwrap_or(&settings.retry_schedule);
        let mut progress = rules::recorded(&record.delivery.progress, attempt, waits, retry_after.as_deref());
        progress.owed = outage::changes(webhook, &record.delivery, &progress);
        if !store.advance_delivery(record, progress).await? {
            return Err(Fault::Leased);
        }
        outcome::note(&record.delivery, metrics);
        Ok(())
    }

    /// A failure costs only the entry's early showing: the result is written whatever came of this.
    async fn log_unfinished(&self, record: &DeliveryRecord) {
        if let Err(fault) = self.tools.services.store.log_unfinished(record).await {
            tracing::warn!(delivery = %record.delivery.id, error = %fault, "not in the log until its attempt ends");
        }
    }

    async fn cancel(&self, record: &mut DeliveryRecord) -> Result<Round, Fault> {
        let Tools { services, metrics, .. } = self.tools;
        if !services.store.advance_delivery(record, rules::cancelled(&record.delivery.progress)).await? {
            return Ok(Round::Lost);
        }
        outcome::note(&record.delivery, metrics);
        Ok(Round::Done)
    }

    async fn follow_up(&self, record: &DeliveryRecord) -> Result<Round, Fault> {
        follow_up(self.tools.services, record, self.order.urgency, self.tools.metrics)
            .await
            .map(|()| Round::Done)
    }

    async fn put_off(&self, record: &mut DeliveryRecord, due: Timestamp) -> Result<Round, Fault> {
        let Self { tools, order, .. } = self;
        // Once stored, it shows its time in the log, is kept until then, and has a message small enough for a
        // schedule. If another worker wrote first, the message finds that out when it returns.
        if !record.is_logged() || record.delivery.progress.next_attempt_at != Some(due) {
            let waiting = Progress { next_attempt_at: Some(due), ..record.delivery.progress.clone() };
            tools.services.store.advance_delivery(record, waiting).await?;
        }
        let name = |hops| schedule_name(&order.delivery, order.number, hops);
        let message = Message::Attempt(order.clone());
        tools.services.outbox.put_off(message, due, name, tools.metrics).await.map(|()| Round::Done)
    }
}
