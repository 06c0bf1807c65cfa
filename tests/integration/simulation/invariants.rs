//! What must hold at the end of every story.

use std::collections::BTreeMap;

use jiff::Timestamp;
use tooken_domain::basics::time::{DAY, plus};
use tooken_domain::delivery::lane::QueueName;
use tooken_domain::delivery::{Delivery, DeliveryStatus};
use tooken_domain::webhook::signature::verify_tooken;
use tooken_shared::message::Message;

use super::scenario::{OBSERVER, SUBSCRIBED, Story, Subscriber};
use crate::world::dynamo::{History, INDEX_LAG_SECONDS, delivery_in};
use crate::world::endpoints::Arrival;
use crate::world::{WORKSPACE, World, at};

const WAITS: [i64; 5] = [1, 5, 30, 120, 600];

struct Evidence<'a> {
    world: &'a World,
    story: &'a Story,
    histories: Vec<History>,
    arrivals: Vec<Arrival>,
}

pub fn check(world: &World, story: &Story) {
    let is_ours = |history: &History| history[0].1.workspace.as_str() == WORKSPACE;
    let (histories, others): (Vec<_>, Vec<_>) = world.dynamo.histories().into_values().partition(is_ours);
    let mut arrivals = world.endpoints.all();
    arrivals.retain(|arrival| story.subscribers.iter().any(|subscriber| subscriber.url == arrival.url));
    let evidence = Evidence { world, story, histories, arrivals };
    evidence.every_event_has_its_deliveries();
    evidence.every_delivery_ended_properly();
    evidence.history_was_never_rewritten();
    evidence.repeats_have_an_excuse();
    evidence.requests_were_wanted_and_signed();
    evidence.expiry_kept_its_rules();
    evidence.recovery_kept_its_rules();
    evidence.all_that_was_missed_has_arrived();
    evidence.the_poller_saw_each_event_once();
    evidence.outages_were_announced();
    evidence.each_message_kept_to_its_lane();
    evidence.messages_stayed_bounded(&others);
    evidence.the_table_still_holds_every_delivery();
}

impl Evidence<'_> {
    fn deliveries(&self) -> impl Iterator<Item = &Delivery> {
        self.histories.iter().map(|history| &history.last().unwrap().1)
    }

    fn deliveries_to(&self, subscriber: &Subscriber) -> impl Iterator<Item = &Delivery> {
        let id = subscriber.hook.id.clone();
        self.deliveries().filter(move |delivery| delivery.webhook.as_str() == id)
    }

    fn subscriber_of(&self, delivery: &Delivery) -> &Subscriber {
        self.story
            .subscribers
            .iter()
            .find(|subscriber| subscriber.hook.id == delivery.webhook.as_str())
            .unwrap()
    }

    fn arrivals_of(&self, delivery: &Delivery, number: u32) -> Vec<&Arrival> {
        let (id, number) = (delivery.id.as_str(), number.to_string());
        let is_it =
            |a: &&Arrival| a.header("x-tooken-delivery") == id && a.header("x-tooken-attempt") == number;
        self.arrivals.iter().filter(is_it).collect()
    }

    /// One arrival for each distinct event of a type that reached the observer.
    fn observed(&self, name: &str) -> Vec<&Arrival> {
        let url = &self.story.subscribers[OBSERVER].url;
        let matching = self.arrivals.iter().filter(|a| a.url == *url && a.header("x-tooken-event") == name);
        matching
            .rev()
            .map(|a| (a.header("webhook-id"), a))
            .collect::<BTreeMap<_, _>>()
            .into_values()
            .collect()
    }

    fn every_event_has_its_deliveries(&self) {
        assert!(self.world.queues.dead_letters().is_empty(), "a redrive left dead letters");
        let journal = self.world.queues.journal();
        // A producer's token.expired may go out under our id; the expiry check covers it.
        for (id, name, accepted_at) in
            self.story.accepted.iter().filter(|(_, name, _)| name != "token.expired")
        {
            let fanned_out = journal.fanned_out.iter().find(|(_, body)| body.contains(&format!("\"{id}\"")));
            let fanned_out = fanned_out.unwrap_or_else(|| panic!("{id} was accepted and never fanned out")).0;
            for (number, subscriber) in self.story.subscribers.iter().enumerate() {
                let is_thinned = subscriber.thins && name == "token.used";
                let stands_for_it =
                    |d: &Delivery| d.event_id.as_str() == id || (is_thinned && d.event == *name);
                let is_original = |d: &&Delivery| stands_for_it(d) && d.redelivery_of.is_none();
                let count = self.deliveries_to(subscriber).filter(is_original).count();
                let maybe_off =
                    subscriber.maybe_off.iter().any(|off| off.start <= fanned_out && *accepted_at <= off.end);
                let expected = usize::from(number == OBSERVER || SUBSCRIBED.contains(&name.as_str()));
                assert!(
                    count == expected || (maybe_off && count == 0),
                    "{id} has {count} deliveries to {number}"
                );
            }
        }
    }

    fn every_delivery_ended_properly(&self) {
        for delivery in self.deliveries() {
            let attempts = &delivery.progress.attempts;
            let failures = attempts.iter().take_while(|attempt| attempt.error.is_some()).count();
            let is_proper = match delivery.progress.status {
                DeliveryStatus::Pending => false,
                DeliveryStatus::Succeeded => failures + 1 == attempts.len() && failures < 6,
                DeliveryStatus::Failed => failures == 6 && attempts.len() == 6,
                DeliveryStatus::Cancelled => {
                    failures == attempts.len() && !self.subscriber_of(delivery).maybe_off.is_empty()
                }
            };
            assert!(is_proper && delivery.progress.owed.is_empty(), "ended badly: {delivery:?}");
            for (number, attempt) in (1..).zip(attempts) {
                assert_eq!(attempt.number, number, "attempts recorded out of turn: {delivery:?}");
                assert!(
                    !self.arrivals_of(delivery, number).is_empty(),
                    "recorded but never sent: {delivery:?}"
                );
            }
            for (attempt, wait) in attempts.iter().zip(WAITS) {
                let retries = self.arrivals_of(delivery, attempt.number + 1);
                assert!(
                    retries.iter().all(|a| a.at >= plus(attempt.ended_at(), wait)),
                    "early retry: {delivery:?}"
                );
            }
            assert!(self.arrivals_of(delivery, 7).is_empty(), "a seventh attempt: {delivery:?}");
        }
    }

    fn history_was_never_rewritten(&self) {
        for pair in self.histories.iter().flat_map(|history| history.windows(2)) {
            let (before, after) = (&pair[0].1.progress, &pair[1].1.progress);
            assert!(after.attempts.starts_with(&before.attempts), "an attempt was rewritten: {pair:?}");
            let is_same = before.status == after.status && before.attempts == after.attempts;
            assert!(
                before.status == DeliveryStatus::Pending || is_same,
                "a finished delivery changed: {pair:?}"
            );
        }
    }

    fn repeats_have_an_excuse(&self) {
        for (delivery, number) in
            self.deliveries().flat_map(|delivery| (1..=6).map(move |number| (delivery, number)))
        {
            let excused = |a: &Arrival| a.sender.as_ref().unwrap().had_mishap(delivery.id.as_str(), a.at);
            let unexcused = self.arrivals_of(delivery, number).into_iter().filter(|a| !excused(a)).count();
            assert!(
                unexcused <= 1,
                "attempt {number} was sent {unexcused} times by healthy workers: {delivery:?}"
            );
        }
    }

    fn requests_were_wanted_and_signed(&self) {
        let mut bodies = BTreeMap::new();
        for arrival in &self.arrivals {
            let subscriber =
                self.story.subscribers.iter().find(|subscriber| subscriber.url == arrival.url).unwrap();
            let started_at = arrival.sender.as_ref().unwrap().started_at;
            let was_off =
                subscriber.surely_off.iter().any(|off| off.start < started_at && arrival.at < off.end);
            assert!(!was_off, "sent to an inactive or deleted webhook: {arrival:?}");
            let first_body =
                bodies.entry((&arrival.url, arrival.header("webhook-id"))).or_insert(&arrival.body);
            assert_eq!(*first_body, &arrival.body, "the body changed between requests");
            // Any rotation still overlaps, so a receiver with the first secret must verify.
            let (secret, signature) =
                (subscriber.hook.secret.clone().into(), arrival.header("x-tooken-signature"));
            assert!(arrival.at >= at(DAY) || verify_tooken(&secret, arrival.body.as_bytes(), signature));
        }
    }

    fn expiry_kept_its_rules(&self) {
        for token in &self.story.tokens {
            let about_it = |arrival: &&Arrival| arrival.json()["data"]["id"] == token.id.as_str();
            let mut seen: Vec<(i64, Timestamp)> = Vec::new();
            for arrival in [self.observed("token.expiring"), self.observed("token.expired")]
                .concat()
                .into_iter()
                .filter(about_it)
            {
                seen.push((arrival.json()["data"]["days_remaining"].as_i64().unwrap_or(0), arrival.at));
            }
            seen.sort();
            let days: Vec<i64> = seen.iter().map(|(days, _)| *days).collect();
            assert_eq!(days, token.expires_at.map_or(vec![], |_| vec![0, 1, 7]), "wrong expiry events");
            for (days, arrived) in seen {
                assert!(
                    arrived >= plus(token.expires_at.unwrap(), -days * DAY),
                    "the {days}-day event was early"
                );
            }
        }
        let watched = self.story.tokens.iter().filter(|token| token.expires_at.is_some()).count();
        // A zombie that then dies leaves nobody to undo its schedule, which fires nothing and deletes itself.
        let excused = self.world.queues.journal().schedules_by_zombies;
        assert!(self.story.schedules_at_rest <= watched + excused, "a schedule stayed behind");
    }

    /// Each event's deliveries to a subscriber, as they ended and when, oldest first.
    fn families_of(&self, subscriber: &Subscriber) -> BTreeMap<&str, Vec<(Timestamp, &Delivery)>> {
        let mut families: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for history in
            self.histories.iter().filter(|history| history[0].1.webhook.as_str() == subscriber.hook.id)
        {
            let (ended_at, delivery) =
                history.iter().find(|(_, d)| d.progress.status != DeliveryStatus::Pending).unwrap();
            families.entry(delivery.event_id.as_str()).or_default().push((*ended_at, delivery));
        }
        families.values_mut().for_each(|family| family.sort_by_key(|(_, delivery)| delivery.created_at));
        families
    }

    fn recovery_kept_its_rules(&self) {
        for (number, subscriber) in self.story.subscribers.iter().enumerate() {
            let recoveries = self.story.recoveries.iter().filter(|(of, _)| *of == number);
            let unhindered =
                recoveries.filter(|(_, began)| subscriber.maybe_off.iter().all(|off| off.end < *began));
            let latest = unhindered.map(|(_, began)| *began).max();
            for family in self.families_of(subscriber).values() {
                for pair in family.windows(2) {
                    let ((ended_at, earlier), (_, later)) = (pair[0], pair[1]);
                    assert!(
                        earlier.progress.status.is_undelivered(),
                        "sent again though it had arrived: {family:?}"
                    );
                    assert!(ended_at <= later.created_at, "recovered twice at once: {family:?}");
                }
                let (ended_at, last) = family.last().unwrap();
                let was_owed = latest.is_some_and(|began| plus(*ended_at, INDEX_LAG_SECONDS) < began);
                assert!(!was_owed || !last.progress.status.is_undelivered(), "a recovery missed {family:?}");
            }
        }
    }

    fn all_that_was_missed_has_arrived(&self) {
        let Some((number, began)) = self.story.repaired else { return };
        let subscriber = &self.story.subscribers[number];
        let families = self.families_of(subscriber);
        let about_others = self
            .observed("webhook.failing")
            .into_iter()
            .filter(|a| a.json()["data"]["id"] != subscriber.hook.id);
        let kept = about_others
            .chain(self.observed("token.rotated"))
            .filter(|a| a.at < began)
            .map(|a| a.header("webhook-id"));
        for id in kept.chain(families.keys().copied()) {
            let last = families.get(id).and_then(|family| family.last());
            assert!(
                last.is_some_and(|(_, delivery)| delivery.progress.status == DeliveryStatus::Succeeded),
                "{id} has not arrived after a recovery with missing: {last:?}"
            );
        }
    }

    fn the_poller_saw_each_event_once(&self) {
        // The observer gets every event, the derived ones too, and the first invariant holds it to that.
        let kept = self.deliveries_to(&self.story.subscribers[OBSERVER]).filter(|d| d.event != "token.used");
        let mut expected: Vec<&str> = kept.map(|delivery| delivery.event_id.as_str()).collect();
        let mut polled: Vec<&str> = self.story.polled.iter().map(String::as_str).collect();
        expected.sort_unstable();
        polled.sort_unstable();
        assert_eq!(polled, expected, "the poller did not see each event exactly once");
    }

    fn each_message_kept_to_its_lane(&self) {
        let events: BTreeMap<_, _> =
            self.deliveries().map(|delivery| (&delivery.id, delivery.event.as_str())).collect();
        for (queue, batch) in self.world.queues.journal().batches {
            for sent in batch.iter().filter(|_| QueueName::DELIVERY_LANES.contains(&queue)) {
                let Ok(Message::Attempt(order)) = Message::decode(&sent.body) else { continue };
                let expected = match events.get(&order.delivery) {
                    Some(&"token.used") => QueueName::BulkDeliveries,
                    Some(&"token.revoked") => QueueName::RevocationDeliveries,
                    Some(_) => QueueName::Deliveries,
                    None => continue,
                };
                assert_eq!(queue, expected, "{order:?}");
            }
        }
    }

    fn outages_were_announced(&self) {
        for subscriber in self.story.subscribers.iter().filter(|subscriber| subscriber.maybe_off.is_empty()) {
            let count =
                |wanted| self.deliveries_to(subscriber).filter(|d| d.progress.status == wanted).count();
            let has_failed =
                |d: &Delivery| d.progress.status == DeliveryStatus::Failed && d.event.starts_with("token.");
            let failing = self.observed("webhook.failing");
            let told =
                failing.iter().filter(|a| a.json()["data"]["id"] == subscriber.hook.id.as_str()).count();
            let successes = count(DeliveryStatus::Succeeded);
            // A delivery may show one outage by lasting, and after another's success a second by failing.
            let outages_shown = |d: &Delivery| {
                let attempts = &d.progress.attempts;
                let mut failures = attempts.iter().filter(|attempt| attempt.error.is_some());
                usize::from(failures.any(|it| plus(attempts[0].started_at, 15 * 60) <= it.ended_at()))
                    + usize::from(d.progress.status == DeliveryStatus::Failed)
            };
            let causes: usize = self.deliveries_to(subscriber).map(outages_shown).sum();
            assert!(told <= causes.min(successes + 1), "an outage was announced twice");
            let ends = self.observed("webhook.recovered");
            let ends =
                ends.iter().map(|a| a.json()["data"].clone()).filter(|data| data["id"] == subscriber.hook.id);
            let mut outages: Vec<String> = ends.map(|data| data["failing_since"].to_string()).collect();
            outages.sort();
            assert!(outages.windows(2).all(|pair| pair[0] != pair[1]), "an outage's end was announced twice");
            // A success may end an outage before anyone has been told of it.
            assert!(
                told > 0 || successes > 0 || !self.deliveries_to(subscriber).any(has_failed),
                "a silent outage"
            );
        }
    }

    /// Another workspace's erasure has not touched them.
    fn the_table_still_holds_every_delivery(&self) {
        let items = self.world.dynamo.items();
        for delivery in self.deliveries() {
            let found = items.iter().filter(|item| delivery_in(item) == Some(delivery.id.as_str()));
            assert_eq!(found.count(), 2, "not one claim and one item in the log: {delivery:?}");
        }
    }

    fn messages_stayed_bounded(&self, others: &[History]) {
        let all = self.deliveries().chain(others.iter().map(|history| &history.last().unwrap().1));
        let attempts: usize = all.map(|delivery| delivery.progress.attempts.len() + 1).sum();
        let journal = self.world.queues.journal();
        let (sent, needed) = (journal.sent().count(), self.story.accepted.len() + attempts);
        // A record that is handed back sends its messages again, and none in a story sends more than four.
        let allowed = 10 * needed + 4 * journal.handed_back;
        let typical = journal.sent().nth(sent / 2).map(|message| &message.body);
        assert!(sent <= allowed, "{sent} messages for work that needs {needed}, such as {typical:?}");
    }
}
