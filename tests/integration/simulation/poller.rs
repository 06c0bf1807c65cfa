//! A customer who follows the event history, and looks just when it is being written.

use std::time::Duration;

use serde_json::Value;

use super::cast::insist;
use crate::world::World;

#[derive(Default)]
pub struct Poller {
    cursor: String,
    /// The id of each event, as often as it was shown.
    pub seen: Vec<String>,
}

impl Poller {
    pub async fn follow(&mut self, world: &World) {
        loop {
            world.dynamo.history_grown().await;
            tokio::time::sleep(Duration::from_millis(world.chaos.pick(0..1500))).await;
            self.catch_up(world).await;
        }
    }

    pub async fn catch_up(&mut self, world: &World) {
        loop {
            let path = format!("/v1/events?per_page=3{}", self.cursor);
            let page = insist(world, &world.api, "GET", &path, Value::Null).await.expect(200);
            self.seen.extend(
                page["data"].as_array().unwrap().iter().map(|event| event["id"].as_str().unwrap().to_owned()),
            );
            self.cursor = format!("&cursor={}", page["meta"]["next_cursor"].as_str().unwrap());
            if page["meta"]["has_more"] == false {
                return;
            }
        }
    }
}
