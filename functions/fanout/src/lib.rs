//! Fan-out: turns each event into one message for every webhook that wants it, keeps it in the history, and keeps
//! time for token expiry.

mod dispatch;
mod expiry;
pub mod intake;
mod operator;
mod warnings;
mod work;

use async_trait::async_trait;
use futures::future::{join_all, join3};
use tokio::time::Instant;
use tooken_domain::basics::invalid::Invalid;
use tooken_domain::delivery::lane::QueueName;
use tooken_domain::event::Event;
use tooken_domain::event::catalog::{TOKEN_EXPIRED, is_about_webhook};
use tooken_shared::batch::{Handler, Record, Report, before};
use tooken_shared::gather::{Asker, Gathering};
use tooken_shared::metrics::{Count, Metrics};
use tooken_shared::store::{Admission, Origin};
use tooken_shared::{Fault, Services, erasure};

use crate::dispatch::Dispatcher;
use crate::expiry::{Expiry, Mention, StoredUses};
use crate::intake::Work;
use crate::warnings::Warnings;

/// The handler of every events queue.
pub struct Fanout {
    services: Services,
    warnings: Warnings,
    uses: StoredUses,
}

/// A record, as far as it has come once the batch's events are admitted.
struct Task<'a> {
    record: &'a Record,
    work: &'a Result<Work, Invalid>,
    /// Present if its work is an event.
    admission: Option<Result<Admission, Fault>>,
}

impl Task<'_> {
    fn mention(&self) -> Option<Mention<'_>> {
        match (self.work, &self.admission) {
            (Ok(Work::Event(event)), Some(Ok(admission))) => Some(Mention::Event(event, admission)),
            (Ok(Work::Import(import)), _) => Some(Mention::Import(import)),
            _ => None,
        }
    }
}

impl Fanout {
    /// A handler over these services.
    pub fn new(services: Services) -> Self {
        Self { services, warnings: Warnings::default(), uses: StoredUses::default() }
    }

    /// A record's work, with the warnings that depend on the settings.
    fn read(&self, record: &Record) -> Result<Work, Invalid> {
        let mut work = intake::read(record)?;
        if let Work::Event(event) = &mut work {
            event.warn_of_type(&self.services.settings.catalog);
            if self.services.settings.expiry_events {
                event.warn_of_date();
            }
        }
        Ok(work)
    }

    /// Gives each record that holds an event its admission.
    async fn admit<'a>(
        &self,
        records: &'a [Record],
        works: &'a [Result<Work, Invalid>],
        dispatcher: &Dispatcher<'_>,
        metrics: &Metrics,
        deadline: Instant,
    ) -> Vec<Task<'a>> {
        let incoming: Vec<&Event> = works.iter().flatten().filter_map(Work::event).collect();
        metrics.count(Count::EventsIn, incoming.len());
        let admitting = before(deadline, async { Ok(dispatcher.admit(&incoming, Origin::Message).await) });
        let admissions = admitting.await.unwrap_or_else(|fault| vec![Err(fault); incoming.len()]);
        let admitted: Vec<&Event> = admissions.iter().flatten().map(|admission| &admission.event).collect();
        self.warnings.note(&admitted, self.services.clock.now(), metrics);
        let mut admissions = admissions.into_iter();
        let task = |(record, work): (&'a Record, &'a Result<Work, Invalid>)| {
            let admission = matches!(work, Ok(Work::Event(_))).then(|| admissions.next()).flatten();
            Task { record, work, admission }
        };
        records.iter().zip(works).map(task).collect()
    }

    /// Whether it is a producer's `token.expired`, which may have to take the id of ours before it goes out.
    fn may_repeat_ours(&self, admission: &Admission) -> bool {
        admission.event.name == TOKEN_EXPIRED && self.services.settings.expiry_events
    }

    /// Whatever a record needs apart from the batch's joint dispatch. A timer raises its event through `asker`.
    async fn handle_alone<'a>(
        &self,
        task: &'a Task<'a>,
        asker: Option<Asker<Event, ()>>,
        dispatcher: &Dispatcher<'_>,
        expiry: &Expiry<'a>,
        metrics: &Metrics,
    ) -> Result<(), Fault> {
        match (task.work, task.mention()) {
            (_, Some(mention @ Mention::Event(_, admission))) if self.may_repeat_ours(admission) => {
                Box::pin(expiry.report_expiry(mention, admission)).await
            }
            (_, Some(Mention::Event(event, _))) if is_about_webhook(&event.name) => {
                Box::pin(operator::tell(&self.services, dispatcher, event)).await
            }
            (_, Some(mention)) => expiry.track(mention).await.map(drop),
            (Err(invalid), _) => {
                self.services.outbox.dead_letter(QueueName::Events, task.record, &invalid.message).await?;
                metrics.count(Count::EventsRejected, 1);
                Ok(())
            }
            (Ok(Work::Unschedule(order)), _) => Box::pin(expiry.unschedule(order.clone())).await,
            (Ok(Work::Erase(step)), _) => Box::pin(erasure::run(&self.services, step)).await,
            (Ok(Work::Review(review)), _) => Box::pin(expiry.review(review)).await,
            (Ok(Work::Timer(timer)), _) => match asker {
                Some(asker) if self.services.settings.expiry_events => {
                    Box::pin(expiry.fire(timer, asker)).await
                }
                _ => Ok(()),
            },
            // Its admission failed, which the joint dispatch reports.
            (Ok(Work::Event(_) | Work::Import(_)), None) => Ok(()),
        }
    }
}

#[async_trait]
impl Handler for Fanout {
    async fn handle(&self, records: Vec<Record>, deadline: Instant) -> Report {
        let metrics = Metrics::default();
        let works: Vec<_> = records.iter().map(|record| self.read(record)).collect();
        let workspaces = || works.iter().flatten().map(Work::workspace);
        let dispatcher = Dispatcher::new(&self.services, &metrics, workspaces());
        let tasks = self.admit(&records, &works, &dispatcher, &metrics, deadline).await;
        let mentions = tasks.iter().filter_map(Task::mention);
        let expiry = Expiry::new(&self.services, &dispatcher, &metrics, &self.uses, workspaces(), mentions);

        let (positions, ready): (Vec<usize>, Vec<_>) = (tasks.iter().enumerate())
            .filter_map(|(position, task)| Some((position, task.admission.as_ref()?.as_ref())))
            .filter(|(_, admission)| !admission.is_ok_and(|it| self.may_repeat_ours(it)))
            .unzip();
        let jointly = before(deadline, async { Ok(dispatcher.dispatch(&ready).await) });
        let gathering = Gathering::default();
        let alone = join_all(tasks.iter().map(|task| {
            // Only timers, so that the other records hold up none.
            let asker = matches!(task.work, Ok(Work::Timer(_))).then(|| gathering.asker());
            before(deadline, self.handle_alone(task, asker, &dispatcher, &expiry, &metrics))
        }));
        let (dispatched, mut results, _) =
            join3(jointly, alone, before(deadline, dispatcher.raise_gathered(gathering))).await;

        let dispatched = dispatched.unwrap_or_else(|fault| vec![Err(fault); ready.len()]);
        for (position, result) in positions.into_iter().zip(dispatched).filter(|(_, result)| result.is_err())
        {
            results[position] = result;
        }
        drop(expiry);
        Report::new(records.iter().map(|record| record.id.clone()).zip(results), metrics)
    }
}
