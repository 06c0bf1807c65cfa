//! One seed's load: a few workspaces, their endpoints, and two minutes of bursts with lone events in between.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use futures::future::join_all;
use serde_json::{Value, json};
use tooken_domain::basics::ids::{WebhookId, WorkspaceId};
use tooken_domain::basics::secret::Secret;
use tooken_domain::webhook::Webhook;
use tooken_domain::webhook::secrets::Secrets;

use super::endpoints::{Endpoint, Endpoints, Seen, TOKEN_URL};
use crate::support::api::{ALL_SCOPES, Api};
use crate::world::{START, World, at, keyring};

const TYPES: [&str; 4] = ["token.revoked", "token.created", "token.used", "token.expired"];
/// Events with this prefix are published before their webhooks exist, and reach them only by a recovery.
pub const RECOVERED: &str = "recovered";
const LOAD_BEGINS: u64 = 20;

pub struct Story {
    /// The most functions that each trigger runs at once.
    pub functions: usize,
    pub endpoints: BTreeMap<String, Endpoint>,
    pub seen: Vec<Seen>,
    /// The type and time of each event and timer.
    pub published: Vec<(&'static str, f64)>,
    /// How many distinct events each endpoint is owed.
    pub owed: BTreeMap<String, usize>,
    pub dead_letters: usize,
}

struct Customer {
    api: Api,
    /// Each webhook's id and URL.
    webhooks: Vec<(WebhookId, String)>,
}

#[derive(Debug, Clone, Copy)]
enum Deed {
    Publish(&'static str, u64),
    /// Imports tokens that all expire at one moment.
    Import(u64),
    /// Recovers this many events for the first webhook.
    Recover(u64),
}

const SECONDS_TO_EXPIRY: u64 = 10;

pub async fn play(seed: u64) -> Story {
    let endpoints = Arc::new(Endpoints::new());
    let variables = [("TOOKEN_API_RATE_LIMIT", "0"), ("TOOKEN_RETRY_SCHEDULE", "1,5")];
    let world = World::with_transport(&variables, Some(endpoints.clone())).await;
    world.chaos.seed(seed);
    let pick = |range| world.chaos.pick(range);
    let functions = pick(4..9) as usize;
    world.queues.set_concurrency(functions);

    let (mut customers, mut deeds) = (Vec::new(), Vec::new());
    for number in 0..pick(2..6) as usize {
        let api = world.api.with_new_key(&world.services, &format!("ws_{number}"), ALL_SCOPES).await;
        // The first only ever publishes lone events, so that it has no excuse of its own.
        let webhooks = if number == 0 { 2 } else { [1, 1, 2, 3, 30][pick(0..5) as usize] };
        for _ in 0..if number == 0 { 0 } else { pick(1..3) } {
            let count = pick(30..300).div_ceil(webhooks);
            let deed = match pick(0..8) {
                0 => Deed::Import(count),
                1 => Deed::Recover(count.min(60)),
                kind => Deed::Publish(TYPES[kind as usize % 3], count),
            };
            deeds.push((pick(0..30_000), number, deed));
        }
        for _ in 0..if number == 0 { 16 } else { 4u64.div_ceil(webhooks) } {
            deeds.push((pick(0..60_000), number, Deed::Publish(TYPES[pick(0..2) as usize], 1)));
        }
        let mut recoveries = deeds.iter().filter_map(|(_, of, deed)| match deed {
            Deed::Recover(count) if *of == number => Some(*count),
            _ => None,
        });
        let missed = (0..recoveries.next().unwrap_or(0))
            .map(|n| event(TYPES[n as usize % 2], format!("{RECOVERED}_{n}")));
        post_all(&api, "/v1/events/batch", "events", missed.collect()).await;
        world.settle().await;
        let mut customer = Customer { api, webhooks: Vec::new() };
        for _ in 0..webhooks {
            customer.webhooks.push(add_webhook(&world, &endpoints, number, webhooks).await);
        }
        customers.push(customer);
    }

    world.chaos.set_latency(10);
    let act = async |(place, &(millisecond, number, deed)): (usize, &(u64, usize, Deed))| {
        world.run_until(at(LOAD_BEGINS as i64) + Duration::from_millis(millisecond)).await;
        carry_out(&world, &customers[number], place, deed).await;
    };
    join_all(deeds.iter().enumerate().map(act)).await;
    world.settle().await;

    let (mut published, mut owed, mut recovered) = (Vec::new(), BTreeMap::new(), Vec::new());
    for &(millisecond, number, deed) in &deeds {
        let (second, webhooks) =
            (LOAD_BEGINS as f64 + millisecond as f64 / 1000.0, &customers[number].webhooks);
        let (name, count, second, webhooks) = match deed {
            Deed::Publish(name, count) => (name, count, second, &webhooks[..]),
            Deed::Import(count) => ("token.expired", count, second + SECONDS_TO_EXPIRY as f64, &webhooks[..]),
            Deed::Recover(_) if recovered.contains(&number) => continue,
            Deed::Recover(count) => {
                recovered.push(number);
                (RECOVERED, count, second, &webhooks[..1])
            }
        };
        published.extend((0..count).map(|_| (name, second)));
        webhooks.iter().for_each(|(_, url)| *owed.entry(url.clone()).or_default() += count as usize);
    }
    let (all, seen) = (endpoints.all.lock().clone(), endpoints.seen.lock().clone());
    Story {
        functions,
        endpoints: all,
        seen,
        published,
        owed,
        dead_letters: world.queues.dead_letters().len(),
    }
}

fn event(name: &str, id: String) -> Value {
    json!({"id": id, "event": name, "data": {"id": id}})
}

async fn post_all(api: &Api, path: &str, field: &str, entries: Vec<Value>) {
    let post = async |chunk: &[Value]| api.post(path, json!({field: chunk})).await.expect(202);
    join_all(entries.chunks(100).map(post)).await;
}

async fn carry_out(world: &World, Customer { api, webhooks }: &Customer, place: usize, deed: Deed) {
    match deed {
        Deed::Publish(name, count) => {
            let events = (0..count).map(|n| event(name, format!("evt_{place}_{n}")));
            post_all(api, "/v1/events/batch", "events", events.collect()).await;
        }
        Deed::Import(count) => {
            let date = world.now() + Duration::from_secs(SECONDS_TO_EXPIRY);
            let tokens = (0..count).map(|n| json!({"id": format!("tok_{place}_{n}"), "expires_at": date}));
            post_all(api, "/v1/expiries", "tokens", tokens.collect()).await;
        }
        Deed::Recover(_) => {
            let range = json!({"since": START, "until": at(LOAD_BEGINS as i64 - 1), "missing": true});
            api.post(&format!("/v1/webhooks/{}/recover", webhooks[0].0), range).await.expect(202);
        }
    }
}

/// Stored directly, since the API's random ids would change the order of things from one run of a seed to the next.
async fn add_webhook(
    world: &World,
    endpoints: &Endpoints,
    workspace: usize,
    siblings: u64,
) -> (WebhookId, String) {
    let pick = |range| world.chaos.pick(range);
    let number = endpoints.all.lock().len();
    let from = [0, LOAD_BEGINS + pick(0..30)][pick(0..2) as usize] as f64;
    let until = [f64::MAX, from + LOAD_BEGINS as f64 + pick(5..40) as f64][pick(0..2) as usize];
    let mut endpoint =
        Endpoint { workspace, seconds: [0.005, 0.1, 0.9][pick(0..3) as usize], ..Endpoint::default() };
    match if number == 0 { 9 } else { pick(0..10) } {
        0 | 1 => endpoint.bad_spell = Some((from..until, 10.0, 200)),
        2 | 3 => endpoint.bad_spell = Some((from..until, [1.5, 4.0, 9.0][pick(0..3) as usize], 200)),
        4 => endpoint.bad_spell = Some((from..until, endpoint.seconds, 500)),
        5 => endpoint.has_slow_token_server = true,
        6 if siblings < 30 => endpoint.rate_limit = Some([1, 5, 20][pick(0..3) as usize]),
        _ => {}
    }
    let (id, url) =
        (WebhookId::parse(&format!("wh_{number:024x}")).unwrap(), format!("https://{number}.example/"));
    let client = serde_json::from_value(json!({"token_url": TOKEN_URL, "client_id": "load"})).unwrap();
    let mut webhook = Webhook {
        url: url.clone(),
        events: TYPES.map(str::to_owned).to_vec(),
        rate_limit: endpoint.rate_limit,
        oauth2: endpoint.has_slow_token_server.then_some(client),
        ..Webhook::blank(WorkspaceId::parse(&format!("ws_{workspace}")).unwrap(), id.clone(), world.now())
    };
    let secrets = Secrets { client_secret: Some(Secret::generate()), ..Secrets::new(Secret::generate()) };
    keyring().seal_into(&mut webhook, &secrets).unwrap();
    assert!(world.services.store.create_webhook(&webhook).await.unwrap());
    endpoints.all.lock().insert(url.clone(), endpoint);
    (id, url)
}
