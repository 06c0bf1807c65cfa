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
use tooken_shared::gather::Gathering;
use tooken_shared::metrics::{Count, Metrics};
use tooken_shared::{Fault, Services, erasure};

use crate::dispatch::{Dispatcher, Rosters};
use crate::expiry::Expiry;
use crate::intake::Work;
use crate::warnings::Warnings;

/// The handler of every events queue.
pub struct Fanout {
    services: Services,
    warnings: Warnings,
}

impl Fanout {
    /// A handler over these services.
    pub fn new(services: Services) -> Self {
        Self { services, warnings: Warnings::default() }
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

    /// The event, if it goes out as it is. A producer's `token.expired` may first have to take the id of ours.
    fn ready_event<'a>(&self, work: &'a Result<Work, Invalid>) -> Option<&'a Event> {
        match work {
            Ok(Work::Event(event)) if event.name == TOKEN_EXPIRED && self.services.settings.expiry_events => {
                None
            }
            Ok(Work::Event(event)) => Some(event),
            _ => None,
        }
    }

    /// Whatever a record needs apart from the batch's joint dispatch.
    async fn handle_alone(
        &self,
        record: &Record,
        work: &Result<Work, Invalid>,
        dispatcher: Dispatcher<'_>,
        metrics: &Metrics,
    ) -> Result<(), Fault> {
        let expiry = Expiry { services: &self.services, dispatcher: &dispatcher, metrics };
        match work {
            Err(invalid) => {
                self.services.outbox.dead_letter(QueueName::Events, record, &invalid.message).await?;
                metrics.count(Count::EventsRejected, 1);
                Ok(())
            }
            Ok(Work::Unschedule(order)) => expiry.unschedule(order.clone()).await,
            Ok(Work::Erase(step)) => erasure::run(&self.services, step).await,
            Ok(Work::Event(event)) if is_about_webhook(&event.name) => {
                operator::tell(&self.services, &dispatcher, event).await
            }
            Ok(_) if !self.services.settings.expiry_events => Ok(()),
            Ok(Work::Event(event)) => expiry.track(event).await,
            Ok(Work::Import(import)) => expiry.import(import).await,
            Ok(Work::Timer(timer)) => expiry.fire(timer).await,
        }
    }
}

#[async_trait]
impl Handler for Fanout {
    async fn handle(&self, records: Vec<Record>, deadline: Instant) -> Report {
        let metrics = Metrics::default();
        let works: Vec<_> = records.iter().map(|record| self.read(record)).collect();
        let incoming: Vec<&Event> = works.iter().flatten().filter_map(Work::event).collect();
        metrics.count(Count::EventsIn, incoming.len());
        self.warnings.note(&incoming, self.services.clock.now(), &metrics);
        let rosters: Rosters<'_> =
            works.iter().flatten().map(|work| (work.workspace(), Default::default())).collect();
        let dispatcher = Dispatcher::new(&self.services, &metrics, &rosters, None);

        let (positions, events): (Vec<usize>, Vec<&Event>) = works
            .iter()
            .enumerate()
            .filter_map(|(position, work)| Some((position, self.ready_event(work)?)))
            .unzip();
        let jointly = before(deadline, async { Ok(dispatcher.dispatch(&events).await) });
        let gathering = Gathering::default();
        let alone = join_all(records.iter().zip(&works).map(|(record, work)| {
            // Only those that may have an event to dispatch, so that the others hold up none.
            let may_dispatch =
                matches!(work, Ok(Work::Timer(_) | Work::Event(_))) && self.ready_event(work).is_none();
            let own =
                Dispatcher::new(&self.services, &metrics, &rosters, may_dispatch.then(|| gathering.asker()));
            before(deadline, self.handle_alone(record, work, own, &metrics))
        }));
        let (dispatched, mut results, _) =
            join3(jointly, alone, before(deadline, dispatcher.dispatch_gathered(gathering))).await;

        let dispatched = dispatched.unwrap_or_else(|fault| vec![Err(fault); events.len()]);
        for (position, result) in positions.into_iter().zip(dispatched).filter(|(_, result)| result.is_err())
        {
            results[position] = result;
        }
        Report::new(records.into_iter().map(|record| record.id).zip(results), metrics)
    }
}
