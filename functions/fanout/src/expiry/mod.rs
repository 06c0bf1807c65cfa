//! Tokens' records, and the events derived from them. A token has one timer at a time.
//!
//! The message that changes which timer is wanted answers for that timer until it is acknowledged.

mod records;
mod review;
mod uses;

use std::collections::BTreeMap;

use futures::future::try_join_all;
use tokio::sync::OnceCell;
use tooken_domain::basics::ids::WorkspaceId;
use tooken_domain::basics::time::plus;
use tooken_domain::event::Event;
use tooken_domain::expiry::moment::Moment;
use tooken_domain::expiry::rules::{Step, next_step};
use tooken_domain::expiry::watch::Watch;
use tooken_shared::gather::Asker;
use tooken_shared::message::{Message, Timer, Unschedule};
use tooken_shared::metrics::{Count, Metrics};
use tooken_shared::queue::MAX_DELAY_SECONDS;
use tooken_shared::{Fault, Services};

pub(crate) use self::records::Mention;
use self::records::Mentions;
pub(crate) use self::uses::StoredUses;
use crate::dispatch::Dispatcher;

/// Does one batch's work on tokens.
pub(crate) struct Expiry<'a> {
    services: &'a Services,
    dispatcher: &'a Dispatcher<'a>,
    metrics: &'a Metrics,
    uses: &'a StoredUses,
    mentions: Mentions<'a>,
    moments: BTreeMap<&'a WorkspaceId, OnceCell<Result<Vec<Moment>, Fault>>>,
}

impl<'a> Expiry<'a> {
    pub(crate) fn new(
        services: &'a Services,
        dispatcher: &'a Dispatcher<'a>,
        metrics: &'a Metrics,
        uses: &'a StoredUses,
        workspaces: impl Iterator<Item = &'a WorkspaceId>,
        mentions: impl Iterator<Item = Mention<'a>>,
    ) -> Self {
        let mentions = Mentions::of(mentions, services.settings.track_token_use);
        let moments = workspaces.map(|workspace| (workspace, OnceCell::new())).collect();
        Self { services, dispatcher, metrics, uses, mentions, moments }
    }

    /// Fires a timer's event unless it is stale, then sets the next timer by the workspace's warning days.
    pub(crate) async fn fire(&self, timer: &Timer, asker: Asker<Event, ()>) -> Result<(), Fault> {
        let Timer { workspace, token, claim: stated, moment, .. } = timer;
        let Services { store, outbox, clock, .. } = self.services;
        let roster = self.dispatcher.roster(workspace).await?;
        let (moments, now) = (self.moments(workspace).await?, clock.now());
        let is_ours = |watch: &Watch| watch.workspace == *workspace && !roster.erased.covers(watch.since);
        let step_for = |watch: &Watch| next_step(watch, stated, *moment, now);
        let prepare = |watch: &mut Watch| {
            if !is_ours(watch) || watch.overrules(stated) {
                return;
            }
            watch.keep_to(&moments, now);
            // Noted before it goes out, so that a producer's own token.expired is sure to find it.
            if *moment == Moment::Expiry && matches!(step_for(watch), Step::Raise(_)) {
                watch.announced = Some(*stated);
            }
        };
        let Some(mut watch) = store.modify_watch(token, None, prepare).await?.filter(is_ours) else {
            return Ok(());
        };
        match step_for(&watch) {
            Step::Acknowledge => return Ok(()),
            Step::WaitUntil(due) if watch.set_by == timer.set_by => {
                let name = |_| timer.schedule_name(*moment);
                outbox.put_off(Message::Timer(timer.clone()), due, name, self.metrics).await?;
                return self.undo_if_overruled(timer).await;
            }
            Step::FollowUp | Step::WaitUntil(_) => {}
            Step::Raise(event) => {
                asker.ask(event).await?;
                let advance = |watch: &mut Watch| watch.note_fired(&moments, stated, *moment);
                watch = store.modify_watch(token, None, advance).await?.unwrap_or(watch);
            }
        }
        if watch.overrules(stated) {
            // An earlier try at this message may have set a timer and died before it could look again.
            return self
                .unschedule_all(workspace, moments.iter().map(|it| timer.schedule_name(*it)).collect())
                .await;
        }
        self.set_timer(&watch).await?;
        self.sweep(&watch).await
    }

    /// When a workspace's expiry events are raised. Its settings are read once a batch.
    async fn moments(&self, workspace: &WorkspaceId) -> Result<Vec<Moment>, Fault> {
        let Services { store, settings, .. } = self.services;
        let erased = self.dispatcher.roster(workspace).await?.erased;
        let read = || async { Ok(settings.moments_of(&store.settings(workspace, erased).await?)) };
        match self.moments.get(workspace) {
            Some(once) => once.get_or_init(read).await.clone(),
            None => read().await,
        }
    }

    /// Sets the timer for a token's next moment, if it has one.
    async fn set_timer(&self, watch: &Watch) -> Result<(), Fault> {
        let Some((timer, (_, due))) = Timer::next(watch).zip(watch.next_event()) else { return Ok(()) };
        let (name, message) = (timer.schedule_name(timer.moment), Message::Timer(timer.clone()));
        self.services.outbox.schedule(&name, &message, due, self.metrics).await?;
        self.undo_if_overruled(&timer).await
    }

    /// A revocation or an erasure may have come and gone while the schedule was being made.
    async fn undo_if_overruled(&self, timer: &Timer) -> Result<(), Fault> {
        match self.services.store.watch(&timer.token).await? {
            Some(latest) if !latest.overrules(&timer.claim) && latest.set_by == timer.set_by => Ok(()),
            _ => self.unschedule_all(&timer.workspace, vec![timer.schedule_name(timer.moment)]).await,
        }
    }

    /// Deletes the schedules that a record no longer wants, and only then forgets them.
    async fn sweep(&self, watch: &Watch) -> Result<(), Fault> {
        let names = watch.unwanted_schedules();
        if names.is_empty() {
            return Ok(());
        }
        self.unschedule_all(&watch.workspace, names.clone()).await?;
        let forget = |latest: &mut Watch| latest.forget_schedules(&names);
        self.services.store.modify_watch(&watch.token(), None, forget).await.map(drop)
    }

    async fn unschedule_all(&self, workspace: &WorkspaceId, names: Vec<String>) -> Result<(), Fault> {
        let orders = names.into_iter().map(|name| Unschedule { workspace: workspace.clone(), name, hops: 0 });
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
