//! The promise that `missed` and `undelivered` agree with what an endpoint really got, over pauses and faults.

use std::collections::BTreeSet;
use std::sync::Arc;

use parking_lot::Mutex;
use serde_json::{Value, json};
use tooken_domain::delivery::lane::QueueName;

use super::cast::{insist, numbered_webhook, store, unleash};
use crate::support::api::Hook;
use crate::support::seeds;
use crate::world::endpoints::{Arrival, status};
use crate::world::{WORKSPACE, World, at};

const TYPES: [&str; 4] = ["token.revoked", "token.rotated", "token.used", "token.created"];

struct Customer<'a> {
    world: &'a World,
    hook: Hook,
    url: String,
    /// The lifecycle events that its webhook subscribes to.
    wanted: BTreeSet<String>,
    /// The requests that its endpoint answered with 200.
    taken: Arc<Mutex<Vec<Arrival>>>,
    published: usize,
}

#[derive(Default)]
struct Owed {
    missed: usize,
    undelivered: usize,
}

impl<'a> Customer<'a> {
    async fn new(world: &'a World) -> Self {
        let mut webhook = numbered_webhook(world, WORKSPACE, 1);
        webhook.events = TYPES[..3].iter().map(ToString::to_string).collect();
        webhook.retry_schedule = Some(vec![20]);
        webhook.disable_after_seconds = (world.chaos.pick(0..4) == 0).then_some(30);
        let url = webhook.url.clone();
        Self {
            world,
            hook: store(world, webhook).await,
            url,
            wanted: BTreeSet::new(),
            taken: Arc::default(),
            published: 0,
        }
    }

    fn fail_in_ten(&self, failures: u64) {
        let (chaos, taken) = (self.world.chaos.clone(), self.taken.clone());
        self.world.endpoints.rule(&self.url, move |arrival| {
            let is_taken = chaos.pick(0..10) >= failures;
            taken.lock().extend(is_taken.then(|| arrival.clone()));
            status(if is_taken { 200 } else { 500 })
        });
    }

    async fn call(&self, method: &str, path: &str, body: Value) -> Value {
        insist(self.world, &self.world.api, method, &self.hook.path(path), body).await.body
    }

    /// Some are sent again, as by a producer that is unsure of them.
    fn publish_some(&mut self) {
        let chaos = &self.world.chaos;
        for _ in 0..chaos.pick(1..4) {
            let is_repeat = self.published > 0 && chaos.pick(0..4) == 0;
            let number =
                if is_repeat { chaos.pick(0..self.published as u64) as usize } else { self.published };
            self.published += usize::from(!is_repeat);
            let (id, name) = (format!("evt_{number}"), TYPES[number % TYPES.len()]);
            let event = json!({"workspace_id": WORKSPACE, "id": id, "event": name, "timestamp": at(0), "data": {"id": id}});
            self.world.queues.produce(QueueName::Events, &event.to_string());
            self.wanted.extend(TYPES[..2].contains(&name).then_some(id));
        }
    }

    /// Events fall before, in and after each pause, and counts and recoveries run among them.
    async fn pause_and_resume(&mut self) {
        let chaos = &self.world.chaos;
        for status in ["inactive", "active"] {
            self.publish_some();
            self.world.run_for([0, 1, 40, 400][chaos.pick(0..4) as usize]).await;
            self.call("PATCH", "", json!({"status": status})).await;
        }
        if chaos.pick(0..3) == 0 {
            let since = at(chaos.pick(0..1 + self.world.now().duration_since(at(0)).as_secs() as u64) as i64);
            self.call("POST", "/recover", json!({"since": since, "missing": chaos.pick(0..2) == 0})).await;
        }
        self.call("GET", "/health?brief=true", Value::Null).await;
    }

    async fn come_to_rest(&self) {
        self.world.chaos.calm();
        self.world.settle().await;
        self.world.queues.redrive();
        self.world.settle().await;
    }

    async fn check(&self) -> Owed {
        let stats = self.call("GET", &format!("/stats?since={}", at(0)), Value::Null).await;
        let count = |name: &str| stats[name].as_u64().unwrap() as usize;
        let owed = Owed { missed: count("missed"), undelivered: count("undelivered") };

        let histories = self.world.dynamo.histories();
        let logged: BTreeSet<&str> =
            histories.values().map(|history| history[0].1.event_id.as_str()).collect();
        let (asked, taken) = (self.world.endpoints.at(&self.url), self.taken.lock().clone());
        let is_among =
            |arrivals: &[Arrival], id: &str| arrivals.iter().any(|it| it.header("webhook-id") == id);
        let skipped = self.wanted.iter().filter(|id| !is_among(&asked, id) && !logged.contains(id.as_str()));
        assert_eq!(owed.missed, skipped.count(), "missed is not what was never sent");

        let meant: BTreeSet<&str> = self.wanted.iter().map(String::as_str).chain(logged).collect();
        let lacking = meant.iter().filter(|id| !is_among(&taken, id)).count();
        // A worker that dies with the answer in hand leaves an event owed that has arrived. Never the reverse.
        let is_noted =
            |it: &&Arrival| !it.sender.as_ref().unwrap().had_mishap(it.header("x-tooken-delivery"), it.at);
        let noted: Vec<Arrival> = taken.iter().filter(is_noted).cloned().collect();
        let unsure = meant.iter().filter(|id| !is_among(&noted, id)).count();
        let total = owed.missed + owed.undelivered;
        assert!((lacking..=unsure).contains(&total), "{total} are owed, and the endpoint lacks {lacking}");

        let health = self.call("GET", "/health", Value::Null).await;
        assert_eq!(
            json!([health["missed"], health["undelivered"], health["retrying"]]),
            json!([owed.missed, owed.undelivered, 0])
        );
        assert!(total == 0 || !["healthy", "idle"].contains(&health["state"].as_str().unwrap()), "{health}");
        owed
    }
}

async fn play(seed: u64) -> Owed {
    let world = World::with(&[("TOOKEN_API_RATE_LIMIT", "0")]).await;
    world.chaos.seed(seed);
    let mut customer = Customer::new(&world).await;
    customer.fail_in_ten([0, 5, 9][world.chaos.pick(0..3) as usize]);
    unleash(&world);
    for _ in 0..world.chaos.pick(2..5) {
        customer.pause_and_resume().await;
    }
    customer.come_to_rest().await;
    let owed = customer.check().await;

    customer.fail_in_ten(0);
    customer.call("PATCH", "", json!({"status": "active"})).await;
    let stats = customer.call("GET", &format!("/stats?since={}", at(0)), Value::Null).await;
    let gaps = ["oldest_missed_at", "oldest_undelivered_at"]
        .map(|gap| stats[gap].as_str()?.parse::<jiff::Timestamp>().ok());
    if let Some(since) = gaps.into_iter().flatten().min() {
        customer.call("POST", "/recover", json!({"since": since, "missing": true})).await;
        customer.come_to_rest().await;
    }
    let left = customer.check().await;
    assert_eq!((left.missed, left.undelivered), (0, 0), "a recovery from the oldest gap left some");
    owed
}

#[test]
fn what_is_owed_is_what_the_endpoint_lacks() {
    let seeds = seeds::chosen(0..20);
    let all = seeds::run_all("what_is_owed", seeds.clone(), |seed| seeds::on_test_clock(play(seed)));
    let (missed, undelivered) =
        all.iter().fold((0, 0), |sum, it| (sum.0 + it.missed, sum.1 + it.undelivered));
    println!("seeds {seeds:?} passed, with {missed} events missed and {undelivered} undelivered");
    assert!(
        seeds.count() < 20 || missed.min(undelivered) >= 10,
        "the stories lost too little to show anything"
    );
}
