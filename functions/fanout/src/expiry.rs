//! Deriving `token.expiring` and `token.expired`: one timer at a time for each watched token.

use futures::future::try_join_all;
use jiff::Timestamp;
use tooken_domain::basics::ids::WorkspaceId;
use tooken_domain::basics::time::plus;
use tooken_domain::event::Event;
use tooken_domain::event::catalog::{TOKEN_CREATED, TOKEN_EXPIRED, TOKEN_REVOKED, TOKEN_ROTATED};
use tooken_domain::expiry::date::read_stated_date;
use tooken_domain::expiry::moment::Moment;
use tooken_domain::expiry::rules::{Step, next_step};
use tooken_domain::expiry::watch::{Source, StatedDate, TokenRef, Watch};
use tooken_shared::message::{Import, Message, Timer, Unschedule};
use tooken_shared::metrics::{Count, Metrics};
use tooken_shared::queue::MAX_DELAY_SECONDS;
use tooken_shared::{Fault, Services};

use crate::dispatch::Dispatcher;

pub(crate) struct Expiry<'a> {
    pub services: &'a Services,
    pub dispatcher: &'a Dispatcher<'a>,
    pub metrics: &'a Metrics,
}

/// The token that an event or an import names.
struct TokenMention<'a> {
    workspace: &'a WorkspaceId,
    token_id: String,
    accepted_at: Timestamp,
}

impl<'a> TokenMention<'a> {
    fn of(event: &'a Event) -> Self {
        Self {
            workspace: &event.workspace,
            token_id: event.subject().unwrap_or_default(),
            accepted_at: event.accepted_at,
        }
    }
}

impl Expiry<'_> {
    /// Learns from an event. It also dispatches a producer's `token.expired`, under our id if it repeats ours.
    pub(crate) async fn track(&self, event: &Event) -> Result<(), Fault> {
        match event.name.as_str() {
            TOKEN_CREATED => self.learn_date(event, Source::Created).await,
            TOKEN_ROTATED => self.learn_date(event, Source::Rotated).await,
            TOKEN_REVOKED => match self.change_watch(TokenMention::of(event), Watch::revoke).await? {
                Some((token, watch)) => self.sweep(&token, &watch).await,
                None => Ok(()),
            },
            TOKEN_EXPIRED => {
                let learn = |watch: &mut Watch| watch.learn_expired(event.timestamp);
                let Some((token, watch)) = self.change_watch(TokenMention::of(event), learn).await? else {
                    return Ok(());
                };
                let id = watch.repeated_expiry(event.timestamp).unwrap_or_else(|| event.id.clone());
                self.dispatcher.dispatch_one(&Event { id, ..event.clone() }).await?;
                self.sweep(&token, &watch).await
            }
            _ => Ok(()),
        }
    }

    /// Fires a timer's event unless it is stale, then sets the next timer.
    pub(crate) async fn fire(&self, timer: &Timer) -> Result<(), Fault> {
        let Timer { token, claim, moment, .. } = timer;
        let Services { store, outbox, clock, settings, .. } = self.services;
        let now = clock.now();
        let step_for = |watch: &Watch| next_step(watch, claim, *moment, now);
        // Noted before it goes out, so that a producer's own token.expired is sure to find it.
        let announce = |watch: &mut Watch| {
            if *moment == Moment::Expiry && matches!(step_for(watch), Step::Raise(_)) {
                watch.announced = Some(*claim);
            }
        };
        let Some(watch) = store.modify_watch(token, None, announce).await? else { return Ok(()) };
        if self.dispatcher.roster(&watch.workspace).await?.erased.covers(watch.since) {
            return Ok(());
        }
        match step_for(&watch) {
            Step::Acknowledge => Ok(()),
            Step::FollowUp => self.set_timer(token, &watch, claim).await,
            Step::WaitUntil(due) => {
                let name = |_| claim.schedule_name(token, *moment);
                outbox.put_off(Message::Timer(timer.clone()), due, name, self.metrics).await?;
                self.undo_if_overruled(token, &watch, claim).await
            }
            Step::Raise(event) => {
                self.dispatcher.dispatch_one(&event).await?;
                let advance = |watch: &mut Watch| watch.note_fired(&settings.expiry_moments, claim, *moment);
                let watch = store.modify_watch(token, None, advance).await?.unwrap_or(watch);
                self.set_timer(token, &watch, claim).await
            }
        }
    }

    async fn learn_date(&self, event: &Event, source: Source) -> Result<(), Fault> {
        let (claim, name) = match read_stated_date(event, source) {
            Ok(Some(found)) => found,
            Ok(None) => return Ok(()),
            // The event's warning tells the cause.
            Err(_) => {
                self.metrics.count(Count::ExpiryDatesUnreadable, 1);
                return Ok(());
            }
        };
        self.learn(TokenMention::of(event), claim, name.as_deref()).await
    }

    pub(crate) async fn import(&self, import: &Import) -> Result<(), Fault> {
        let Import { workspace, token_id, name, expires_at, accepted_at } = import;
        let claim = StatedDate { as_of: *accepted_at, source: Source::Imported, expires_at: *expires_at };
        self.learn(
            TokenMention { workspace, token_id: token_id.clone(), accepted_at: *accepted_at },
            claim,
            name.as_deref(),
        )
        .await
    }

    async fn learn(
        &self,
        mention: TokenMention<'_>,
        claim: StatedDate,
        name: Option<&str>,
    ) -> Result<(), Fault> {
        let (moments, learnt_at) = (&self.services.settings.expiry_moments, mention.accepted_at);
        let learn = |watch: &mut Watch| watch.learn_date(moments, claim, name, learnt_at);
        let Some((token, watch)) = self.change_watch(mention, learn).await? else { return Ok(()) };
        self.set_timer(&token, &watch, &claim).await?;
        self.sweep(&token, &watch).await
    }

    /// None if the mention is a deleted workspace's. Such a workspace's watch counts for nothing either.
    async fn change_watch(
        &self,
        mention: TokenMention<'_>,
        mut change: impl FnMut(&mut Watch),
    ) -> Result<Option<(TokenRef, Watch)>, Fault> {
        let TokenMention { workspace, token_id, accepted_at } = mention;
        let erased = self.dispatcher.roster(workspace).await?.erased;
        if erased.covers(accepted_at) {
            return Ok(None);
        }
        let token = TokenRef::of(workspace, &token_id);
        let blank = Watch { since: accepted_at, ..Watch::new(workspace.clone(), token_id) };
        let change = |watch: &mut Watch| {
            if erased.covers(watch.since) {
                watch.start_again(accepted_at);
            }
            change(watch);
        };
        Ok(self.services.store.modify_watch(&token, Some(blank), change).await?.map(|watch| (token, watch)))
    }

    /// Sets the timer for a claim's next moment. Each message answers for its own claim until it is acknowledged.
    async fn set_timer(&self, token: &TokenRef, watch: &Watch, claim: &StatedDate) -> Result<(), Fault> {
        if watch.overrules(claim) {
            // An earlier try at this message may have set a timer and died before it could look again.
            return self.unschedule_claim(token, watch, claim).await;
        }
        let Some((timer, date)) = Timer::next(watch).zip(claim.expires_at) else { return Ok(()) };
        let (name, due) = (claim.schedule_name(token, timer.moment), timer.moment.at(date));
        self.services.outbox.schedule(&name, &Message::Timer(timer), due, self.metrics).await?;
        self.undo_if_overruled(token, watch, claim).await
    }

    /// A revocation or an erasure may have come and gone while the schedule was being made.
    async fn undo_if_overruled(
        &self,
        token: &TokenRef,
        watch: &Watch,
        claim: &StatedDate,
    ) -> Result<(), Fault> {
        match self.services.store.watch(token).await? {
            Some(latest) if !latest.overrules(claim) => Ok(()),
            _ => self.unschedule_claim(token, watch, claim).await,
        }
    }

    async fn unschedule_claim(
        &self,
        token: &TokenRef,
        watch: &Watch,
        claim: &StatedDate,
    ) -> Result<(), Fault> {
        let moments =
            self.services.settings.expiry_moments.iter().copied().filter(|_| claim.expires_at.is_some());
        self.unschedule_all(token, watch, &moments.map(|moment| (*claim, moment)).collect::<Vec<_>>()).await
    }

    /// Deletes the schedules that the watch has retired, and only then forgets them.
    async fn sweep(&self, token: &TokenRef, watch: &Watch) -> Result<(), Fault> {
        if watch.retired.is_empty() {
            return Ok(());
        }
        self.unschedule_all(token, watch, &watch.retired).await?;
        let forget = |latest: &mut Watch| latest.retired.retain(|timer| !watch.retired.contains(timer));
        self.services.store.modify_watch(token, None, forget).await.map(drop)
    }

    async fn unschedule_all(
        &self,
        token: &TokenRef,
        watch: &Watch,
        timers: &[(StatedDate, Moment)],
    ) -> Result<(), Fault> {
        let names = timers.iter().map(|(claim, moment)| claim.schedule_name(token, *moment));
        let orders = names.map(|name| Unschedule { workspace: watch.workspace.clone(), name, hops: 0 });
        try_join_all(orders.map(|order| self.unschedule(order))).await.map(drop)
    }

    /// If Scheduler fails, the deletion is queued by itself, so that the event behind it is not handed back.
    pub(crate) async fn unschedule(&self, order: Unschedule) -> Result<(), Fault> {
        let Services { outbox, clock, .. } = self.services;
        let Err(fault) = outbox.unschedule(&order.name).await else { return Ok(()) };
        tracing::warn!(schedule = order.name, error = %fault, "deleting a schedule failed; will try again");
        self.metrics.count(Count::SchedulerFallbacks, 1);
        let (name, later) = (order.name.clone(), plus(clock.now(), MAX_DELAY_SECONDS));
        outbox.put_off(Message::Unschedule(order), later, |_| name, self.metrics).await
    }
}
