//! A webhook's rate limit, held across all workers by counters in the table, and booked once for a batch.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use futures::future::join_all;
use jiff::Timestamp;
use tooken_domain::basics::ids::WebhookId;
use tooken_domain::basics::time::{plus, until};
use tooken_domain::delivery::lane::Urgency;
use tooken_domain::delivery::pace::{BULK_REACH, TurnPolicy};
use tooken_domain::webhook::Webhook;
use tooken_shared::gather::{Asker, Gathering, Reply};
use tooken_shared::store::Turns;
use tooken_shared::{Fault, Services};

/// The least wait for an attempt that the gate has turned away, so that it does not use up its hops.
const SHORTEST_RETURN_SECONDS: u32 = 5;

pub(crate) enum Turn {
    /// Send it then, which is within seconds.
    AtGate(Timestamp),
    /// Come back then.
    InLine(Timestamp),
}

/// A worker asks with whether its attempt has stood in line already.
pub(crate) type TurnAsker = Asker<bool, Turn>;

/// A batch's askers, by webhook and urgency.
#[derive(Default)]
pub(crate) struct Turnstiles(BTreeMap<(WebhookId, Urgency), (Turnstile, Gathering<bool, Turn>)>);

impl Turnstiles {
    /// None if the webhook has no limit.
    pub(crate) fn asker(&mut self, webhook: &Webhook, urgency: Urgency) -> Option<TurnAsker> {
        let (rate, spacing) = webhook.pace().zip(webhook.spacing())?;
        let open = || {
            let policy = TurnPolicy::of(urgency, spacing);
            let gate = Turns::new("gate", &webhook.id, rate, spacing);
            let line_of = |urgency| {
                let TurnPolicy { line, line_spacing, .. } = TurnPolicy::of(urgency, spacing);
                Turns::new(line, &webhook.id, rate, line_spacing)
            };
            let lines_above =
                Urgency::ALL.into_iter().filter(|other| *other < urgency).map(line_of).collect();
            (Turnstile { gate, line: line_of(urgency), lines_above, policy, spacing }, Gathering::default())
        };
        Some(self.0.entry((webhook.id.clone(), urgency)).or_insert_with(open).1.asker())
    }

    /// Answers every worker that asks.
    pub(crate) async fn serve(self, services: &Services) -> Result<(), Fault> {
        let serve = |(turnstile, gathering): (Turnstile, Gathering<bool, Turn>)| async move {
            let mut waiting = gathering.questions().await;
            // Those that have stood in line go first.
            waiting.sort_by_key(|(has_queued, _)| !has_queued);
            let returning = waiting.partition_point(|(has_queued, _)| *has_queued);
            let mut waiting = waiting.into_iter().map(|(_, reply)| reply).collect();
            if let Err(fault) = turnstile.hand_out(services, &mut waiting, returning).await {
                waiting.into_iter().for_each(|reply| drop(reply.send(Err(fault.clone()))));
            }
        };
        join_all(self.0.into_values().map(serve)).await;
        Ok(())
    }
}

/// A webhook's gate, with the line of one urgency.
struct Turnstile {
    gate: Turns,
    line: Turns,
    lines_above: Vec<Turns>,
    policy: TurnPolicy,
    spacing: Duration,
}

type Waiting = VecDeque<Reply<Turn>>;

impl Turnstile {
    /// Gives everyone a turn. The first `returning` have stood in line, and the rest are new.
    async fn hand_out(
        &self,
        services: &Services,
        waiting: &mut Waiting,
        returning: usize,
    ) -> Result<(), Fault> {
        let Services { store, clock, .. } = services;
        let now = clock.now();
        if returning == 0 && waiting.len() == 1 && store.take_turn_if_idle(self.gate.clone(), now).await? {
            answer(waiting.drain(..), [now], Turn::AtGate);
        }
        let places = self.join_line(services, waiting.len() - returning).await?;
        let soon = places.partition_point(|place| *place <= plus(clock.now(), 1));
        answer(waiting.drain(returning + soon..), places[soon..].iter().copied(), Turn::InLine);

        if waiting.is_empty() {
            return Ok(());
        }
        let last_above = store.last_turn(&self.lines_above).await?;
        let policy = self.policy.behind(last_above.map_or(Duration::ZERO, |last| until(clock.now(), last)));
        let mut waits_left = policy.waits;
        while !waiting.is_empty() {
            let (count, now) = (policy.at_once(waiting.len(), self.spacing), clock.now());
            match store.take_turns(&self.gate, count, now, now + policy.reach).await? {
                Some(turns) => answer(waiting.drain(..count), turns, Turn::AtGate),
                None if waits_left == 0 => break,
                None => {
                    waits_left -= 1;
                    tokio::time::sleep(BULK_REACH.min(self.spacing * count as u32).max(BULK_REACH / 2)).await;
                }
            }
        }
        // Many came back late together, as after an outage, or more urgent work took their turns.
        let places = self.join_line(services, waiting.len()).await?;
        let earliest = plus(clock.now(), SHORTEST_RETURN_SECONDS);
        answer(waiting.drain(..), places.into_iter().map(|place| place.max(earliest)), Turn::InLine);
        Ok(())
    }

    async fn join_line(&self, services: &Services, count: usize) -> Result<Vec<Timestamp>, Fault> {
        if count == 0 {
            return Ok(Vec::new());
        }
        let now = services.clock.now();
        services.store.take_turns(&self.line, count, now, Timestamp::MAX).await?.ok_or(Fault::Contended)
    }
}

fn answer(
    replies: impl Iterator<Item = Reply<Turn>>,
    times: impl IntoIterator<Item = Timestamp>,
    turn: fn(Timestamp) -> Turn,
) {
    replies.zip(times).for_each(|(reply, time)| drop(reply.send(Ok(turn(time)))));
}
