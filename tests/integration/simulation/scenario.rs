//! One seed's story: customers, producers and an operator at work while things break.

use std::ops::Range;

use jiff::Timestamp;
use serde_json::{Value, json};
use tooken_domain::basics::time::DAY;
use tooken_domain::delivery::lane::QueueName;

use super::bulk::BulkCustomer;
use super::careless::CarelessProducer;
use super::cast::{insist, numbered_webhook, store, unleash};
use super::departure::Departure;
use super::poller::Poller;
use crate::support::api::Hook;
use crate::world::endpoints::status;
use crate::world::{WORKSPACE, World, at};

/// What every other webhook subscribes to.
pub const SUBSCRIBED: [&str; 3] = ["token.used", "token.rotated", "webhook.failing"];
/// The webhook that subscribes to everything, always answers 200, and is never touched.
pub const OBSERVER: usize = 0;
const HOUR: i64 = 3600;

pub struct Subscriber {
    pub hook: Hook,
    pub url: String,
    /// Whether all the story's `token.used` fall in one of its intervals.
    pub thins: bool,
    /// When it may have been inactive or deleted.
    pub maybe_off: Vec<Range<Timestamp>>,
    /// When it certainly was.
    pub surely_off: Vec<Range<Timestamp>>,
}

pub struct Token {
    pub id: String,
    /// The date that should be in force once its events are in, if any.
    pub expires_at: Option<Timestamp>,
    pub producer_says_expired: bool,
}

#[derive(Default)]
pub struct Story {
    pub subscribers: Vec<Subscriber>,
    /// The id, type and time of each event that was accepted.
    pub accepted: Vec<(String, String, Timestamp)>,
    pub tokens: Vec<Token>,
    /// The subscriber and the time of each recovery that was accepted.
    pub recoveries: Vec<(usize, Timestamp)>,
    /// How many expiry schedules were left once the tokens' events were long since in.
    pub schedules_at_rest: usize,
    /// The subscriber whose endpoint was repaired, and when a recovery with `missing` was then asked for.
    pub repaired: Option<(usize, Timestamp)>,
    /// The events that the history showed to a poller.
    pub polled: Vec<String>,
    pub departure: Option<Departure>,
    pub careless: Option<CarelessProducer>,
    pub bulk: Option<BulkCustomer>,
}

pub async fn play(seed: u64) -> (World, Story) {
    let world = World::with(&[("TOOKEN_API_RATE_LIMIT", "0")]).await;
    world.chaos.seed(seed);
    let mut stage = Stage { world: &world, story: Story::default() };
    for number in 0..3 {
        stage.add_subscriber(number).await;
    }
    unleash(&world);
    let queues = world.queues.clone();
    let operator = tokio::spawn(async move {
        loop {
            queues.has_dead_letters().await;
            tokio::time::sleep(std::time::Duration::from_secs(600)).await;
            queues.redrive();
        }
    });

    let mut poller = Poller::default();
    tokio::select! {
        biased;
        () = stage.act() => {}
        () = poller.follow(&world) => {}
    }

    operator.abort();
    world.chaos.calm();
    world.settle().await;
    world.queues.redrive();
    world.settle().await;
    poller.catch_up(&world).await;
    let story = Story { polled: poller.seen, ..stage.story };
    (world, story)
}

struct Stage<'a> {
    world: &'a World,
    story: Story,
}

impl Stage<'_> {
    fn pick(&self, range: Range<u64>) -> u64 {
        self.world.chaos.pick(range)
    }

    async fn act(&mut self) {
        let world = self.world;
        self.start_token().await;
        for _ in 0..self.pick(2..6) {
            self.publish_any().await;
            if self.pick(0..2) == 0 {
                world.run_for(self.pick(0..60)).await;
                self.meddle().await;
            }
        }
        if self.pick(0..8) == 0 {
            self.publish_burst().await;
        }
        if self.pick(0..4) == 0 {
            self.story.departure = Some(Departure::play(world).await);
        }
        if self.pick(0..4) == 0 {
            self.story.careless = Some(CarelessProducer::play(world).await);
        }
        if self.pick(0..5) == 0 {
            self.story.bulk = Some(BulkCustomer::play(world).await);
        }
        world.run_for(self.pick(0..2400)).await;
        for _ in 0..self.pick(0..3) {
            self.recover().await;
        }
        world.run_until(at(20 * HOUR)).await;
        self.story.schedules_at_rest = world.queues.schedules_mentioning(WORKSPACE);
        self.repair().await;
        self.finish_token().await;
        world.run_until(at(12 * DAY)).await;
    }

    async fn add_subscriber(&mut self, number: usize) {
        let mut webhook = numbered_webhook(self.world, WORKSPACE, number);
        let mut maybe_off = Vec::new();
        if number != OBSERVER {
            webhook.events = SUBSCRIBED.map(str::to_owned).to_vec();
            webhook.used_interval_seconds = (self.pick(0..5) == 0).then_some(86_400);
            webhook.rate_limit = (self.pick(0..4) == 0).then_some(1);
            if self.pick(0..6) == 0 {
                webhook.disable_after_seconds = Some(60);
                maybe_off.push(Timestamp::MIN..Timestamp::MAX);
            }
            let (chaos, failures_in_ten) = (self.world.chaos.clone(), [3, 7, 10][self.pick(0..3) as usize]);
            self.world.endpoints.rule(&webhook.url, move |_| match chaos.pick(0..10) {
                0 => None,
                roll if roll < failures_in_ten => status(if chaos.pick(0..30) == 0 { 410 } else { 500 }),
                _ => status(200),
            });
        }
        let (url, thins) = (webhook.url.clone(), webhook.used_interval_seconds.is_some());
        let hook = store(self.world, webhook).await;
        self.story.subscribers.push(Subscriber { hook, url, thins, maybe_off, surely_off: Vec::new() });
    }

    async fn insist(&self, method: &str, path: &str, body: Value) -> u16 {
        insist(self.world, &self.world.api, method, path, body).await.status
    }

    async fn publish_any(&mut self) {
        let (id, name) = (format!("evt_{}", self.story.accepted.len()), SUBSCRIBED[self.pick(0..2) as usize]);
        self.publish(json!({"id": id, "event": name, "data": {"id": "tok_0"}})).await;
    }

    /// More than a workspace's share of a lane, so that some of it waits in backlogs.
    async fn publish_burst(&mut self) {
        for _ in 0..10 {
            let id = format!("evt_{}", self.story.accepted.len());
            self.story.accepted.push((id.clone(), "token.rotated".to_owned(), self.world.now()));
            let event = json!({"workspace_id": WORKSPACE, "id": id, "event": "token.rotated", "data": {"id": "tok_0"}});
            self.world.queues.produce(QueueName::Events, &event.to_string());
        }
    }

    async fn publish(&mut self, mut event: Value) {
        let text = |field: &str| event[field].as_str().unwrap().to_owned();
        self.story.accepted.push((text("id"), text("event"), self.world.now()));
        event["workspace_id"] = json!(WORKSPACE);
        for _ in 0..1 + self.pick(0..4) / 3 {
            if self.pick(0..2) == 0 {
                self.world
                    .queues
                    .produce(QueueName::FANOUT_LANES[self.pick(0..3) as usize], &event.to_string());
            } else {
                assert_eq!(self.insist("POST", "/v1/events", event.clone()).await, 202);
            }
        }
    }

    /// Does something to a webhook that has deliveries in flight.
    async fn meddle(&mut self) {
        let number = self.pick(1..3) as usize;
        let (hook, began) = (self.story.subscribers[number].hook.clone(), self.world.now());
        let (maybe, surely) = match self.pick(0..8) {
            0 => {
                self.insist("DELETE", &hook.path(""), Value::Null).await;
                (began..Timestamp::MAX, self.world.now()..Timestamp::MAX)
            }
            1..4 => {
                self.insist("PATCH", &hook.path(""), json!({"status": "inactive"})).await;
                let paused = self.world.now();
                self.publish_any().await;
                self.world.run_for(self.pick(1..200)).await;
                let resuming = self.world.now();
                self.insist("PATCH", &hook.path(""), json!({"status": "active"})).await;
                (began..self.world.now(), paused..resuming)
            }
            4 | 5 => {
                self.insist("POST", &hook.path("/rotate-secret"), Value::Null).await;
                return;
            }
            _ => {
                self.insist("PATCH", &hook.path(""), json!({"headers": {"X-Edit": "1"}})).await;
                return;
            }
        };
        self.story.subscribers[number].maybe_off.push(maybe);
        self.story.subscribers[number].surely_off.push(surely);
    }

    async fn recover(&mut self) {
        let number = self.pick(1..3) as usize;
        let (path, began) = (self.story.subscribers[number].hook.path("/recover"), self.world.now());
        if self.insist("POST", &path, json!({"since": at(0)})).await == 202 {
            self.story.recoveries.push((number, began));
        }
    }

    /// A customer mends an endpoint, and asks for all that it missed.
    async fn repair(&mut self) {
        let number = self.pick(1..3) as usize;
        let Subscriber { hook, url, .. } = &self.story.subscribers[number];
        self.world.endpoints.answer(url, 200);
        self.insist("PATCH", &hook.path(""), json!({"status": "active"})).await;
        let began = self.world.now();
        if self.insist("POST", &hook.path("/recover"), json!({"since": at(0), "missing": true})).await == 202
        {
            self.story.repaired = Some((number, began));
        }
    }

    /// A creation, then perhaps a rotation or a revocation, published in either order.
    async fn start_token(&mut self) {
        let id = "tok_watched".to_owned();
        let told = |name: &str, second: i64, date: Value| {
            let data = json!({"id": id, "name": "ci", "expires_at": date});
            json!({"id": format!("evt_{}", &name[6..]), "event": name, "timestamp": at(second), "data": data})
        };
        let (first, moved) = (at(8 * DAY), at(10 * DAY));
        let mut events = vec![told("token.created", -2, json!(first))];
        let (sequel, expires_at) = match self.pick(0..5) {
            0 => (Some(told("token.revoked", -1, Value::Null)), None),
            1 => (Some(told("token.rotated", -1, Value::Null)), None),
            2 => (Some(told("token.rotated", -1, json!(moved))), Some(moved)),
            _ => (None, Some(first)),
        };
        events.extend(sequel);
        if self.pick(0..2) == 0 {
            events.reverse();
        }
        for event in events {
            self.publish(event).await;
        }
        let producer_says_expired = expires_at.is_some() && self.pick(0..2) == 0;
        self.story.tokens.push(Token { id, expires_at, producer_says_expired });
    }

    /// The producer's own `token.expired`, racing with ours.
    async fn finish_token(&mut self) {
        let told = self.story.tokens.iter().filter(|token| token.producer_says_expired);
        for (id, date) in
            told.filter_map(|token| Some((token.id.clone(), token.expires_at?))).collect::<Vec<_>>()
        {
            let late_ms = [0, 20, 80, 30_000][self.pick(0..4) as usize];
            self.world.run_until(date + std::time::Duration::from_millis(late_ms)).await;
            self.publish(json!({"id": "evt_expired", "event": "token.expired", "data": {"id": id}})).await;
        }
    }
}
