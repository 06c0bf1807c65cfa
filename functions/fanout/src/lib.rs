//! Fan-out: turns each event into one message for every webhook that wants it, keeps it in the history, and keeps
//! time for token expiry.

mod batches;
mod dispatch;
mod expiry;
pub mod intake;
mod operator;
mod unpack;
mod warnings;
mod work;

use async_trait::async_trait;
use futures::future::{join_all, join3};
use tokio::time::Instant;
use tooken_domain::basics::invalid::Invalid;
use tooken_domain::event::Event;
use tooken_domain::event::catalog::{TOKEN_EXPIRED, is_about_webhook};
use tooken_domain::workspace::roster::Roster;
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

/// A record, or one event of it, as far as it has come once the batch's events are admitted.
struct Task<'a> {
    /// Which of the batch's records.
    place: usize,
    job: Job<'a>,
}

#[expect(clippy::large_enum_variant, reason = "nearly every job is an event")]
enum Job<'a> {
    Event(&'a Event, Result<Admission, Fault>),
    /// A pack that is too much work at once, and how many events each part may hold.
    Split(&'a [Event], usize),
    Other(&'a Work),
    Unread(&'a Record, &'a Invalid),
}

impl Task<'_> {
    fn admission(&self) -> Option<Result<&Admission, &Fault>> {
        match &self.job {
            Job::Event(_, admission) => Some(admission.as_ref()),
            _ => None,
        }
    }

    fn mention(&self) -> Option<Mention<'_>> {
        match &self.job {
            Job::Event(event, Ok(admission)) => Some(Mention::Event(event, admission)),
            Job::Other(Work::Import(import)) => Some(Mention::Import(import)),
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
        for event in work.events_mut() {
            event.warn_of_type(&self.services.settings.catalog);
            if self.services.settings.expiry_events {
                event.warn_of_date();
            }
        }
        Ok(work)
    }

    /// Makes a task of each event, with its admission, and of each other record.
    async fn admit<'a>(
        &self,
        records: &'a [Record],
        works: &'a [Result<Work, Invalid>],
        dispatcher: &Dispatcher<'_>,
        metrics: &Metrics,
        deadline: Instant,
    ) -> Vec<Task<'a>> {
        // Without a roster, the events' admissions fail and say why.
        let room = async |work: &Result<Work, Invalid>| match work {
            Ok(Work::Pack(pack)) => {
                before(deadline, dispatcher.roster(&pack.workspace)).await.ok().map(Roster::uses_at_once)
            }
            _ => None,
        };
        let (mut tasks, mut places, mut incoming) = (Vec::new(), Vec::new(), Vec::<&Event>::new());
        for (place, room) in join_all(works.iter().map(room)).await.into_iter().enumerate() {
            match (&works[place], room) {
                (Ok(Work::Pack(pack)), Some(room)) if pack.events.len() > room => {
                    tasks.push(Task { place, job: Job::Split(&pack.events, room) });
                }
                (Ok(Work::Pack(pack)), _) => incoming.extend(&pack.events),
                (Ok(Work::Event(event)), _) => incoming.push(event),
                (Ok(work), _) => tasks.push(Task { place, job: Job::Other(work) }),
                (Err(invalid), _) => tasks.push(Task { place, job: Job::Unread(&records[place], invalid) }),
            }
            places.resize(incoming.len(), place);
        }
        metrics.count(Count::EventsIn, incoming.len());
        let admitting = before(deadline, async { Ok(dispatcher.admit(&incoming, Origin::Message).await) });
        let admissions = admitting.await.unwrap_or_else(|fault| vec![Err(fault); incoming.len()]);
        let admitted: Vec<&Event> = admissions.iter().flatten().map(|admission| &admission.event).collect();
        self.warnings.note(&admitted, self.services.clock.now(), metrics);
        let jobs =
            incoming.into_iter().zip(admissions).map(|(event, admission)| Job::Event(event, admission));
        tasks.extend(places.into_iter().zip(jobs).map(|(place, job)| Task { place, job }));
        tasks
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
        let services = &self.services;
        match (&task.job, task.mention()) {
            (_, Some(mention @ Mention::Event(_, admission))) if self.may_repeat_ours(admission) => {
                Box::pin(expiry.report_expiry(mention, admission)).await
            }
            (_, Some(Mention::Event(event, _))) if is_about_webhook(&event.name) => {
                Box::pin(operator::tell(services, dispatcher, event)).await
            }
            (_, Some(mention)) => expiry.track(mention).await.map(drop),
            (Job::Unread(record, invalid), _) => {
                Box::pin(unpack::run(services, record, invalid, metrics)).await
            }
            (Job::Split(events, most), _) => {
                Box::pin(services.outbox.send_events(events.to_vec(), *most)).await.into_iter().collect()
            }
            (Job::Other(Work::Unschedule(order)), _) => Box::pin(expiry.unschedule(order.clone())).await,
            (Job::Other(Work::Erase(step)), _) => Box::pin(erasure::run(services, step)).await,
            (Job::Other(Work::Review(review)), _) => Box::pin(expiry.review(review)).await,
            (Job::Other(Work::Timer(timer)), _) => match asker {
                Some(asker) if services.settings.expiry_events => Box::pin(expiry.fire(timer, asker)).await,
                _ => Ok(()),
            },
            // Its admission failed, which the joint dispatch reports.
            (Job::Event(..) | Job::Other(Work::Event(_) | Work::Pack(_) | Work::Import(_)), None) => Ok(()),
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

        let (places, ready): (Vec<usize>, Vec<_>) = (tasks.iter())
            .filter_map(|task| Some((task.place, task.admission()?)))
            .filter(|(_, admission)| !admission.is_ok_and(|it| self.may_repeat_ours(it)))
            .unzip();
        let jointly = before(deadline, async { Ok(dispatcher.dispatch(&ready).await) });
        let gathering = Gathering::default();
        let alone = join_all(tasks.iter().map(|task| {
            // Only timers, so that the other records hold up none.
            let asker = matches!(task.job, Job::Other(Work::Timer(_))).then(|| gathering.asker());
            before(deadline, self.handle_alone(task, asker, &dispatcher, &expiry, &metrics))
        }));
        let (dispatched, alone, _) =
            join3(jointly, alone, before(deadline, dispatcher.raise_gathered(gathering))).await;

        let dispatched = dispatched.unwrap_or_else(|fault| vec![Err(fault); ready.len()]);
        let outcomes =
            tasks.iter().map(|task| task.place).zip(alone).chain(places.into_iter().zip(dispatched));
        let mut results = vec![Ok(()); records.len()];
        outcomes.filter(|(_, result)| result.is_err()).for_each(|(place, result)| results[place] = result);
        drop(expiry);
        Report::new(records.iter().map(|record| record.id.clone()).zip(results), metrics)
    }
}
