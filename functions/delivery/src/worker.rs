//! The I/O around delivery's rules, for one message.

use std::borrow::Cow;
use std::pin::pin;
use std::time::Duration;

use futures::future::{OptionFuture, join, join3};
use jiff::Timestamp;
use tokio::time::timeout;
use tooken_domain::basics::time::until;
use tooken_domain::delivery::lane::{PROMPT, Urgency};
use tooken_domain::delivery::ownership::{Ownership, lease_covers, leased};
use tooken_domain::delivery::rules::{self, Step};
use tooken_domain::delivery::{Progress, outage};
use tooken_domain::webhook::Webhook;
use tooken_domain::webhook::secrets::Secrets;
use tooken_shared::keyring::Keyring;
use tooken_shared::message::{AttemptOrder, Content};
use tooken_shared::store::{Carriage, DeliveryRecord};
use tooken_shared::{Fault, Services};

use crate::batch::Batch;
use crate::faltering::Faltering;
use crate::follow_up::{follow_up, put_off};
use crate::outcome;
use crate::pace::{Turn, TurnAsker};
use crate::promptness::Promptness;
use crate::send::{self, Letter, Sender};

/// How often to look again after losing a write to another worker.
const MAX_ROUNDS: usize = 5;
/// After a longer wait at the gate, the webhook is read again, as it may have been paused or changed.
const LONGEST_UNCHECKED: Duration = Duration::from_millis(250);

/// A first attempt that ends within this time is written once, with its batch's other results.
const BRIEF: Duration = Duration::from_millis(250);
/// A larger body gains little from sharing a call, and would be in memory once more.
const MAX_SHARED_BYTES: usize = 32 * 1024;

/// What is known of an order's delivery before its worker begins.
pub(crate) enum Start {
    Unread,
    /// As claiming it left it.
    Claimed(Box<DeliveryRecord>),
    /// Its id is another event's, so this one is thinned or a repeat.
    Superfluous,
}

impl Start {
    /// The delivery, if this worker has just claimed it.
    pub(crate) fn ours(&self) -> Option<&DeliveryRecord> {
        match self {
            Self::Claimed(record) if matches!(record.ownership(false), Ownership::Ours { .. }) => {
                Some(record)
            }
            _ => None,
        }
    }

    pub(crate) fn is_small_and_new(&self) -> bool {
        self.ours().is_some_and(|record| record.body.len() <= MAX_SHARED_BYTES)
    }
}

pub(crate) struct Worker<'a> {
    batch: Batch<'a>,
    keyring: &'a Keyring,
    promptness: &'a Promptness<'a>,
    faltering: &'a Faltering,
    order: AttemptOrder,
    /// None once it is deleted.
    webhook: Option<Cow<'a, Webhook>>,
    /// When the event that the message carried was accepted, unless it is a test.
    accepted_at: Option<Timestamp>,
    /// Present while it still needs a turn under a rate limit.
    turn_asker: Option<TurnAsker>,
}

/// Whether a step is done, or lost its write to another worker.
#[derive(PartialEq)]
enum Round {
    Done,
    Lost,
}

impl<'a> Worker<'a> {
    pub(crate) fn new(
        batch: Batch<'a>,
        keyring: &'a Keyring,
        promptness: &'a Promptness<'a>,
        faltering: &'a Faltering,
        order: AttemptOrder,
        webhook: Option<&'a Webhook>,
        turn_asker: Option<TurnAsker>,
    ) -> Self {
        let accepted_at = order.inline().filter(|inline| !inline.test).map(|inline| inline.accepted_at);
        Self {
            batch,
            keyring,
            promptness,
            faltering,
            order,
            webhook: webhook.map(Cow::Borrowed),
            accepted_at,
            turn_asker,
        }
    }

    /// `Ok` means that the message may be acknowledged.
    pub(crate) async fn run(mut self, start: Start, mut carriage: Option<Carriage>) -> Result<(), Fault> {
        let content = self.order.content.take();
        let mut found = match start {
            Start::Unread => self.load(content).await?,
            Start::Claimed(record) => {
                self.order.delivery = record.delivery.id.clone();
                Some(*record)
            }
            Start::Superfluous => None,
        };
        for _ in 0..MAX_ROUNDS {
            // Without one, the event is thinned, or the delivery has outlived the retention period.
            let Some(mut record) = found else { return Ok(()) };
            if self.take_step(&mut record, carriage.take()).await? == Round::Done {
                return Ok(());
            }
            found = self.batch.services.store.delivery(&self.order.delivery).await?;
        }
        Err(Fault::Contended)
    }

    async fn take_step(
        &mut self,
        record: &mut DeliveryRecord,
        carriage: Option<Carriage>,
    ) -> Result<Round, Fault> {
        let now = self.batch.services.clock.now();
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
                None => self.send(record, carriage).await,
            },
        }
    }

    fn active_webhook(&self) -> Option<&Webhook> {
        self.webhook.as_deref().filter(|webhook| webhook.is_active())
    }

    /// The stored delivery, or a draft of it.
    async fn load(&self, content: Option<Content>) -> Result<Option<DeliveryRecord>, Fault> {
        let Services { store, clock, .. } = self.batch.services;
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
        let Services { store, clock, .. } = self.batch.services;
        let Some(asker) = self.turn_asker.take() else { return Ok(None) };
        let asked_at = clock.now();
        match asker.ask(self.order.turn.is_some()).await? {
            Turn::InLine(turn) => {
                self.order.turn = Some(turn);
                Ok(Some(turn))
            }
            Turn::AtGate(turn) => {
                tokio::time::sleep(until(clock.now(), turn)).await;
                if until(asked_at, turn) > LONGEST_UNCHECKED {
                    self.webhook =
                        store.webhook(&self.order.workspace, &self.order.webhook).await?.map(Cow::Owned);
                }
                Ok(None)
            }
        }
    }

    async fn send(
        &self,
        record: &mut DeliveryRecord,
        mut carriage: Option<Carriage>,
    ) -> Result<Round, Fault> {
        let services = self.batch.services;
        let Some(webhook) = self.active_webhook() else { return self.cancel(record).await };
        let (secrets, time_needed) = (self.keyring.open(webhook)?, send::time_needed(webhook));
        let now = services.clock.now();
        if !record.ownership(self.order.passed_on).covers(now, time_needed) {
            carriage = None;
            if !services.store.advance_delivery(record, leased(&record.delivery.progress, now)).await? {
                return Ok(Round::Lost);
            }
            // If the write stalled, another worker may take over before the send ends.
            if !lease_covers(now, services.clock.now(), time_needed) {
                return Err(Fault::Leased);
            }
        }
        if !self.batch.has_time_for(time_needed) {
            return Err(Fault::Deadline);
        }
        self.attempt(record, webhook, &secrets, carriage).await?;
        self.follow_up(record).await
    }

    /// Sends and records an attempt whose lease this worker holds.
    async fn attempt(
        &self,
        record: &mut DeliveryRecord,
        webhook: &Webhook,
        secrets: &Secrets,
        mut carriage: Option<Carriage>,
    ) -> Result<(), Fault> {
        let Batch { services, transport, sessions, metrics, .. } = self.batch;
        let Services { store, clock, settings, .. } = services;
        let started_at = clock.now();
        self.accepted_at.iter().for_each(|&at| metrics.first_attempt_after(until(at, started_at)));
        let sender = Sender { services, transport, sessions };
        // Logging a first attempt before it ends costs a write, which a `token.used` is worth only once it is slow.
        let log_if = |is_due: bool| OptionFuture::from(is_due.then(|| Box::pin(self.log_unfinished(record))));
        let is_bulk = self.order.urgency == Urgency::Bulk;
        let sending = async {
            let mut sending = pin!(sender.send(Letter { record, webhook, secrets, started_at }));
            match timeout(PROMPT, &mut sending).await.inspect(|_| self.promptness.note_prompt(webhook)) {
                Ok(sent) => sent,
                Err(_) => {
                    join3(sending, Box::pin(self.promptness.note_slow(webhook)), log_if(is_bulk)).await.0
                }
            }
        };
        let (attempt, retry_after) = {
            let mut sending = pin!(sending);
            match timeout(BRIEF, &mut sending).await {
                Ok(sent) => sent,
                Err(_) => {
                    carriage = None;
                    join(sending, log_if(!is_bulk)).await.0
                }
            }
        };
        self.faltering.add(webhook, &attempt);
        let waits = webhook.retry_schedule.as_ref().unwrap_or(&settings.retry_schedule);
        let mut progress = rules::recorded(&record.delivery.progress, attempt, waits, retry_after.as_deref());
        progress.owed = outage::changes(webhook, &record.delivery, &progress);
        // What is to follow a result does not wait for the batch's slower ones.
        let carriage = carriage.filter(|_| progress.next_attempt_at.is_none() && progress.owed.is_empty());
        if !store.advance_delivery_by(carriage, record, progress).await? {
            return Err(Fault::Leased);
        }
        outcome::note(&record.delivery, metrics);
        Ok(())
    }

    /// A failure costs only the entry's early showing: the result is written whatever came of this.
    async fn log_unfinished(&self, record: &DeliveryRecord) {
        if let Err(fault) = self.batch.services.store.log_unfinished(record).await {
            tracing::warn!(delivery = %record.delivery.id, error = %fault, "not in the log until its attempt ends");
        }
    }

    async fn cancel(&self, record: &mut DeliveryRecord) -> Result<Round, Fault> {
        let Batch { services, metrics, .. } = self.batch;
        if !services.store.advance_delivery(record, rules::cancelled(&record.delivery.progress)).await? {
            return Ok(Round::Lost);
        }
        outcome::note(&record.delivery, metrics);
        Ok(Round::Done)
    }

    async fn follow_up(&self, record: &DeliveryRecord) -> Result<Round, Fault> {
        follow_up(self.batch, record).await.map(|()| Round::Done)
    }

    async fn put_off(&self, record: &mut DeliveryRecord, due: Timestamp) -> Result<Round, Fault> {
        // Once stored, it shows its time in the log, is kept until then, and has a message small enough for a
        // schedule. If another worker wrote first, the message finds that out when it returns.
        if !record.is_logged() || record.delivery.progress.next_attempt_at != Some(due) {
            let is_in_line = self.order.turn == Some(due);
            let waiting =
                Progress { next_attempt_at: Some(due), is_in_line, ..record.delivery.progress.clone() };
            self.batch.services.store.advance_delivery(record, waiting).await?;
        }
        put_off(self.batch, self.order.clone(), due).await.map(|()| Round::Done)
    }
}
