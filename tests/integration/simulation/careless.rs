//! A third customer, whose producer renews a token at the last moment, resends, and reuses an event's id.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use jiff::Timestamp;
use serde_json::{Value, json};
use tooken_domain::basics::ids::WorkspaceId;
use tooken_domain::basics::time::{DAY, plus};
use tooken_domain::delivery::lane::QueueName;
use tooken_domain::expiry::watch::TokenRef;
use tooken_domain::workspace::key::Grant;

use super::cast::{numbered_webhook, store};
use crate::support::api::{ALL_SCOPES, Api};
use crate::world::World;
use crate::world::endpoints::Arrival;

const WORKSPACE: &str = "ws_careless";
const WEBHOOK: usize = 7;
const RENEWED: &str = "tok_renewed";
/// What the seeds must bring about between them, or the checks would show nothing.
pub const CASES: [&str; 5] = [
    "renewed in time",
    "resent after renewal",
    "renewed too late",
    "revocation renamed",
    "revocation met a use",
];

pub struct CarelessProducer {
    api: Api,
    first_date: Timestamp,
    later_date: Timestamp,
    /// Whether the table held the later date before the first had come.
    is_renewed_in_time: bool,
    is_resent: bool,
    /// The tokens that were revoked under the shared id.
    revoked: BTreeSet<&'static str>,
}

fn produce(world: &World, mut event: Value) {
    event["workspace_id"] = json!(WORKSPACE);
    world.queues.produce(QueueName::FANOUT_LANES[world.chaos.pick(0..3) as usize], &event.to_string());
}

/// The date in force, read from the table with no fault and no delay.
fn recorded_date(world: &World) -> Option<Timestamp> {
    let token = TokenRef::of(&WorkspaceId::parse(WORKSPACE).unwrap(), RENEWED);
    let key = json!({"pk": {"S": format!("token#{}", token.as_str())}, "sk": {"S": "-"}});
    let found = world.dynamo.call_directly("GetItem", json!({"Key": key}));
    found["Item"]["claim"]["M"]["expires_at"]["S"].as_str()?.parse().ok()
}

impl CarelessProducer {
    pub async fn play(world: &World) -> Self {
        let api = world.client_with("careless", Grant::parse(WORKSPACE, ALL_SCOPES).unwrap()).await;
        store(world, numbered_webhook(world, WORKSPACE, WEBHOOK)).await;
        let (first_date, later_date) = (plus(world.now(), 400), plus(world.now(), DAY / 2));
        let revoked = BTreeSet::new();
        let mut producer =
            Self { api, first_date, later_date, is_renewed_in_time: false, is_resent: false, revoked };
        producer.reuse_an_id(world).await;
        producer.renew(world).await;
        producer
    }

    async fn reuse_an_id(&mut self, world: &World) {
        let pick = |most| world.chaos.pick(0..most) as usize;
        for _ in 0..3 + pick(3) {
            let (name, token) =
                (["used", "rotated", "revoked", "revoked"][pick(4)], ["tok_a", "tok_b"][pick(2)]);
            self.revoked.extend((name == "revoked").then_some(token));
            produce(
                world,
                json!({"id": "evt_shared", "event": format!("token.{name}"), "data": {"id": token}}),
            );
            tokio::time::sleep(Duration::from_millis([0, 10, 2000][pick(3)])).await;
        }
    }

    /// No event has a timestamp, so a resend looks later than the rotation.
    async fn renew(&mut self, world: &World) {
        let told = |name: &str, date| json!({"id": name, "event": name.replace('_', "."), "data": {"id": RENEWED, "expires_at": date}});
        produce(world, told("token_created", self.first_date));
        let before = |ms| self.first_date - Duration::from_millis(ms);
        world.run_until(before([300_000, 200_000, 400, 150, 20][world.chaos.pick(0..5) as usize])).await;
        // Until the service has heard the first copy, nothing can tell it that a resend is one.
        let may_resend = recorded_date(world).is_some();
        produce(world, told("token_rotated", self.later_date));
        for ms in [100_000, 1] {
            world.run_until(before(ms)).await;
            self.is_renewed_in_time |= recorded_date(world) == Some(self.later_date);
            if may_resend && ms > 1 {
                self.is_resent = self.is_renewed_in_time;
                produce(world, told("token_created", self.first_date));
            }
        }
    }

    /// Returns the [`CASES`] that came about.
    pub async fn check(&self, world: &World) -> Vec<&'static str> {
        let arrivals = world.endpoints.at(&numbered_webhook(world, WORKSPACE, WEBHOOK).url);
        let has_expired_at_first = self.no_token_expired_against_a_later_date(&arrivals);
        let is_renamed = self.no_distinct_revocation_was_lost(&arrivals).await;
        let under_the_id = |name| {
            arrivals
                .iter()
                .any(|a| a.header("webhook-id") == "evt_shared" && a.header("x-tooken-event") == name)
        };
        let met_a_use = under_the_id("token.used") && under_the_id("token.revoked");
        let came_about =
            [self.is_renewed_in_time, self.is_resent, has_expired_at_first, is_renamed, met_a_use];
        CASES.into_iter().zip(came_about).filter_map(|(case, did)| did.then_some(case)).collect()
    }

    /// Returns whether it expired at its first date.
    fn no_token_expired_against_a_later_date(&self, arrivals: &[Arrival]) -> bool {
        let expired_at = |date: Timestamp| {
            arrivals
                .iter()
                .map(Arrival::json)
                .any(|it| it["event"] == "token.expired" && it["data"]["expired_at"] == json!(date))
        };
        assert!(
            !(self.is_renewed_in_time && expired_at(self.first_date)),
            "token.expired against a later date"
        );
        assert!(expired_at(self.later_date), "the later date did not stand");
        expired_at(self.first_date)
    }

    /// A receiver that keeps only the first lifecycle event under each id has them all. Returns whether any was renamed.
    async fn no_distinct_revocation_was_lost(&self, arrivals: &[Arrival]) -> bool {
        let lifecycle = arrivals.iter().rev().filter(|a| a.header("x-tooken-event") != "token.used");
        let firsts: BTreeMap<&str, Value> = lifecycle.map(|a| (a.header("webhook-id"), a.json())).collect();
        let revocations = || firsts.iter().filter(|(_, body)| body["event"] == "token.revoked");
        let sorted = |mut tokens: Vec<Value>| {
            tokens.sort_by_key(Value::to_string);
            json!(tokens)
        };
        let sent = revocations().map(|(_, body)| body["data"]["id"].clone()).collect();
        let kept =
            self.api.history("event=token.revoked").await.iter().map(|it| it["token_id"].clone()).collect();
        let recorded = self.api.tokens("state=revoked").await.iter().map(|it| it["id"].clone()).collect();
        for (what, tokens) in [("sent", sent), ("kept", kept), ("recorded", recorded)] {
            assert_eq!(sorted(tokens), json!(self.revoked), "not each distinct revocation was {what} once");
        }
        revocations().any(|(id, _)| *id != "evt_shared")
    }
}
