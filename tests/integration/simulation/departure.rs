//! A second customer, who is deleted with work in flight, and whose id is then used again.

use jiff::Timestamp;
use serde_json::{Value, json};
use tooken_domain::basics::time::DAY;
use tooken_domain::workspace::key::Grant;

use super::cast::{insist, numbered_webhook, store};
use crate::support::api::{ALL_SCOPES, Api};
use crate::world::{World, at};

const WORKSPACE: &str = "ws_leaving";
const OLD: usize = 8;
const NEW: usize = 9;

pub struct Departure {
    old_key: Api,
    new_key: Api,
    deleted_at: Timestamp,
}

async fn move_in(world: &World, number: usize, data: Value) -> Api {
    let api = world.client_with(&number.to_string(), Grant::parse(WORKSPACE, ALL_SCOPES).unwrap()).await;
    store(world, numbered_webhook(world, WORKSPACE, number)).await;
    // The same ids each time, so that the new workspace meets whatever is left of the old.
    insist(
        world,
        &api,
        "POST",
        "/v1/events",
        json!({"id": "evt_same", "event": "token.created", "data": data}),
    )
    .await;
    api
}

impl Departure {
    pub async fn play(world: &World) -> Self {
        world.endpoints.answer(&numbered_webhook(world, WORKSPACE, OLD).url, 500);
        let old_key =
            move_in(world, OLD, json!({"id": "tok_same", "name": "to-be-erased", "expires_at": at(8 * DAY)}))
                .await;
        world.run_for([0, 1, 40, 900][world.chaos.pick(0..4) as usize]).await;
        insist(world, &world.admin().await, "DELETE", &format!("/v1/workspaces/{WORKSPACE}"), Value::Null)
            .await;
        let deleted_at = world.now();
        world.run_for(world.chaos.pick(0..5)).await;
        let new_key = move_in(world, NEW, json!({"id": "tok_same", "name": "new"})).await;
        Self { old_key, new_key, deleted_at }
    }

    pub async fn check(&self, world: &World) {
        let (old, new) = (numbered_webhook(world, WORKSPACE, OLD), numbered_webhook(world, WORKSPACE, NEW));
        self.old_key.get("/v1/me").await.refused(401, "revoked");
        let mut senders = world.endpoints.at(&old.url).into_iter().map(|arrival| arrival.sender.unwrap());
        assert!(senders.all(|sender| sender.started_at <= self.deleted_at), "sent to a deleted workspace");
        let is_old =
            |item: &Value| ["to-be-erased", &old.url].iter().any(|text| item.to_string().contains(text));
        assert_eq!(world.dynamo.items().into_iter().find(is_old), None, "an erasure left something");

        let kept: Vec<Value> =
            self.new_key.history("").await.iter().map(|event| event["data"]["name"].clone()).collect();
        assert_eq!(kept, ["new"], "the new workspace's history");
        let arrivals = world.endpoints.at(&new.url);
        assert!(
            !arrivals.is_empty() && arrivals.iter().all(|a| a.json()["data"]["name"] == "new"),
            "{arrivals:?}"
        );
    }
}
