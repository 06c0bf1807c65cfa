//! Bringing a workspace's settings to the tokens that it already has: a chain of messages, a page of tokens each.

use futures::future::try_join_all;
use jiff::Timestamp;
use tooken_domain::basics::time::plus;
use tooken_domain::delivery::lane::QueueName;
use tooken_domain::expiry::listing::{Place, Selection, State};
use tooken_domain::expiry::moment::Moment;
use tooken_domain::expiry::watch::Watch;
use tooken_domain::workspace::settings::WorkspaceSettings;
use tooken_shared::message::{Message, Review, Timer};
use tooken_shared::queue::{MAX_DELAY_SECONDS, Outgoing};
use tooken_shared::{Fault, Services};

use super::Expiry;

const TOKENS_IN_A_STEP: usize = 100;
/// Twice a day, so that a dormant token is found within one.
const BETWEEN_PASSES_SECONDS: i64 = 12 * 3600;

impl Expiry<'_> {
    /// Reviews one page, and queues the next.
    pub(crate) async fn review(&self, review: &Review) -> Result<(), Fault> {
        let Services { store, outbox, clock, settings: operators, .. } = self.services;
        let (workspace, now) = (&review.workspace, clock.now());
        let erased = self.dispatcher.roster(workspace).await?.erased;
        if erased.covers(review.began) {
            return Ok(());
        }
        if now < review.due {
            return self.put_off_review(review.clone()).await;
        }
        let take_over = |settings: &mut WorkspaceSettings| {
            settings.hand_review_to(review.step, &review.nonce);
            settings.blind_until = settings.blind_until.max((!operators.track_token_use).then_some(now));
        };
        let settings = store.modify_settings(workspace, erased, take_over).await?;
        if settings.review_nonce != review.nonce {
            return Ok(());
        }

        let active = Selection { states: vec![State::Active], ..Selection::default() };
        let after = review.after.clone().map(Place);
        let (watches, last) = store.tokens(workspace, erased, &active, after, TOKENS_IN_A_STEP).await?;
        if operators.expiry_events {
            self.move_timers(&watches, &operators.moments_of(&settings), now).await?;
        }
        if let Some(days) = settings.dormant_after_days.filter(|_| operators.track_token_use) {
            self.report_dormant(&watches, days, settings.blind_until, now).await?;
        }

        let next = review.followed_by(settings.review_step);
        let wait = match last {
            Some(Place(last)) => {
                return outbox.send(&Message::Review(Review { after: Some(last), ..next }), 0).await;
            }
            // For tokens that the index did not list yet, and those written by a worker that had the old settings.
            None if review.is_first_pass => MAX_DELAY_SECONDS.into(),
            None if settings.dormant_after_days.is_some() => BETWEEN_PASSES_SECONDS,
            None => return Ok(()),
        };
        self.put_off_review(Review { after: None, is_first_pass: false, due: plus(now, wait), ..next }).await
    }

    async fn put_off_review(&self, review: Review) -> Result<(), Fault> {
        let (due, nonce) = (review.due, review.nonce.clone());
        let name = |hops| format!("review-{nonce}-{hops}");
        self.services.outbox.put_off(Message::Review(review), due, name, self.metrics).await
    }

    /// A timer that arrives early moves itself, and so answers for its schedule whatever becomes of the review.
    async fn move_timers(&self, watches: &[Watch], moments: &[Moment], now: Timestamp) -> Result<(), Fault> {
        let astray = watches.iter().filter(|watch| !watch.keeps_to(moments, now));
        let timers = astray.filter_map(|watch| Timer::of(watch, Moment::Expiry));
        let timers: Vec<Outgoing> = timers.map(|timer| Outgoing::new(&Message::Timer(timer), 0)).collect();
        self.services
            .outbox
            .send_all(QueueName::BulkEvents, &mut timers.into_iter())
            .await
            .into_iter()
            .collect()
    }

    async fn report_dormant(
        &self,
        watches: &[Watch],
        days: u16,
        blind_until: Option<Timestamp>,
        now: Timestamp,
    ) -> Result<(), Fault> {
        let (dormant, events): (Vec<&Watch>, Vec<_>) =
            watches.iter().filter_map(|it| Some((it, it.dormant_event(days, blind_until, now)?))).unzip();
        self.dispatcher.raise(&events).await.into_iter().collect::<Result<(), _>>()?;
        let reported = dormant.into_iter().map(|watch| self.note_review(watch, true, now));
        let unfollowed = watches.iter().filter(|watch| watch.uses_known_from.is_none());
        try_join_all(reported.chain(unfollowed.map(|watch| self.note_review(watch, false, now))))
            .await
            .map(drop)
    }

    async fn note_review(&self, watch: &Watch, is_reported: bool, now: Timestamp) -> Result<(), Fault> {
        let note = |latest: &mut Watch| {
            latest.uses_known_from.get_or_insert(now);
            latest.is_dormant |= is_reported && latest.last_use == watch.last_use;
        };
        self.services.store.modify_watch(&watch.token(), None, note).await.map(drop)
    }
}
