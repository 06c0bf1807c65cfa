//! A fourth customer, who publishes `token.used` in packed messages and takes it in batches.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::{Value, json};
use tooken_domain::delivery::lane::QueueName;
use tooken_domain::webhook::Webhook;
use tooken_domain::workspace::key::Grant;
use tooken_shared::message::Message;

use super::cast::{insist, numbered_webhook, store};
use crate::support::api::ALL_SCOPES;
use crate::world::endpoints::status;
use crate::world::{World, at};

const WORKSPACE: &str = "ws_bulk";
const FIRST_WEBHOOK: usize = 100;
const USES_IN_A_PACK: usize = 30;
const TOKENS: usize = 3;
/// What the seeds must bring about between them, or the checks would show nothing.
pub const CASES: [&str; 3] = ["pack split", "batch regrouped", "batch repeated"];

pub struct BulkCustomer {
    /// The first takes every use, and the others thin.
    webhooks: Vec<Webhook>,
    accepted: BTreeSet<String>,
}

impl BulkCustomer {
    pub async fn play(world: &World) -> Self {
        let pick = |range| world.chaos.pick(range) as usize;
        let api = world.client_with("bulk", Grant::parse(WORKSPACE, ALL_SCOPES).unwrap()).await;
        let mut customer = Self { webhooks: Vec::new(), accepted: BTreeSet::new() };
        // Twelve are more than fan-out serves from a whole pack at once.
        for number in 0..[2, 2, 2, 12][pick(0..4)] {
            let webhook = Webhook {
                events: vec!["token.used".to_owned(), "token.revoked".to_owned()],
                batch_size: Some([7, 25, 100][pick(0..3)]),
                used_interval_seconds: (number > 0).then_some(86_400),
                ..numbered_webhook(world, WORKSPACE, FIRST_WEBHOOK + number)
            };
            let chaos = world.chaos.clone();
            world.endpoints.rule(&webhook.url, move |arrival| {
                status(if arrival.header("x-tooken-attempt") == "1" && chaos.pick(0..4) == 0 {
                    500
                } else {
                    200
                })
            });
            store(world, webhook.clone()).await;
            customer.webhooks.push(webhook);
        }
        for pack in 0..1 + pick(0..2) {
            let event = |number: usize| {
                let name = if number < USES_IN_A_PACK { "token.used" } else { "token.revoked" };
                let (id, data) =
                    (format!("bulk_{pack}_{number}"), json!({"id": format!("tok_{}", number % TOKENS)}));
                json!({"workspace_id": WORKSPACE, "id": id, "event": name, "timestamp": at(0), "data": data})
            };
            let events: Vec<Value> = (0..USES_IN_A_PACK + pick(0..2)).map(event).collect();
            for _ in 0..1 + pick(0..2) {
                let ids = if pick(0..2) == 0 {
                    world
                        .queues
                        .produce(QueueName::FANOUT_LANES[pick(0..3)], &json!({"events": events}).to_string());
                    events.clone()
                } else {
                    let answer = insist(world, &api, "POST", "/v1/events/batch", json!(events)).await;
                    answer.body["data"].as_array().unwrap().clone()
                };
                customer
                    .accepted
                    .extend(ids.iter().filter_map(|entry| Some(entry["id"].as_str()?.to_owned())));
            }
        }
        customer
    }

    /// Returns the [`CASES`] that came about.
    pub fn check(&self, world: &World) -> Vec<&'static str> {
        let is_use = |id: &&String| !id.ends_with(&format!("_{USES_IN_A_PACK}"));
        let (mut is_regrouped, mut is_repeated) = (false, false);
        for webhook in &self.webhooks {
            // Each event, with its token and the batches that it came in.
            let mut arrived: BTreeMap<String, (Value, BTreeSet<String>)> = BTreeMap::new();
            let mut attempts = BTreeSet::new();
            for arrival in world.endpoints.at(&webhook.url) {
                let (batch, items) =
                    (arrival.header("webhook-id").to_owned(), arrival.json().as_array().unwrap().clone());
                let most = if arrival.header("x-tooken-event") == "token.used" {
                    webhook.batch_size.unwrap()
                } else {
                    1
                };
                assert!((1..=most as usize).contains(&items.len()), "a batch of the wrong size: {arrival:?}");
                is_repeated |=
                    !attempts.insert((batch.clone(), arrival.header("x-tooken-attempt").to_owned()));
                for item in items {
                    let entry = arrived.entry(item["id"].as_str().unwrap().to_owned());
                    entry.or_insert((item["data"]["id"].clone(), BTreeSet::new())).1.insert(batch.clone());
                }
            }
            is_regrouped |= arrived.values().any(|(_, batches)| batches.len() > 1);
            let thins = webhook.used_interval_seconds.is_some();
            let lost: Vec<_> = self
                .accepted
                .iter()
                .filter(|id| !(arrived.contains_key(*id) || (thins && is_use(id))))
                .collect();
            assert!(lost.is_empty(), "{} never got {lost:?}", webhook.url);
            if thins && self.accepted.iter().any(|id| is_use(&id)) {
                let uses = arrived.iter().filter(|(id, _)| is_use(id));
                let mut tokens: Vec<String> = uses.map(|(_, (token, _))| token.to_string()).collect();
                tokens.sort();
                let each_once: Vec<String> = (0..TOKENS).map(|number| format!("\"tok_{number}\"")).collect();
                assert_eq!(tokens, each_once, "{} did not get one use of each token", webhook.url);
            }
        }
        let is_part = |body: &str| matches!(Message::decode(body), Ok(Message::Pack(pack)) if pack.events.len() < USES_IN_A_PACK);
        let is_split = world.queues.journal().sent().any(|sent| is_part(&sent.body));
        CASES
            .into_iter()
            .zip([is_split, is_regrouped, is_repeated])
            .filter_map(|(case, did)| did.then_some(case))
            .collect()
    }
}
