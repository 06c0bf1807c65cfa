//! What the tests share.

pub mod api;
pub mod certificates;
pub mod live;
pub mod seeds;

use std::collections::HashMap;
use std::time::Duration;

use serde_json::{Value, json};
pub use tooken_receiver as receiver;
use tooken_shared::settings::Settings;

/// The settings of `dev`, with these variables set.
pub fn settings(variables: &[(&str, &str)]) -> Settings {
    let variables: HashMap<_, _> = variables.iter().copied().collect();
    tooken_webhooks::local::settings(&|name| variables.get(name).map(ToString::to_string)).unwrap()
}

pub fn event(name: &str, id: &str) -> Value {
    json!({"id": id, "event": name, "data": {"id": "tok_1", "name": "nightly-backup"}})
}

/// Polls until there is an answer. The limit only keeps a broken test from hanging.
pub async fn eventually<T>(what: &str, mut look: impl AsyncFnMut() -> Option<T>) -> T {
    for round in 1..300_u64 {
        if let Some(found) = look().await {
            return found;
        }
        tokio::time::sleep(Duration::from_millis((10 * round).min(500))).await;
    }
    panic!("never happened: {what}");
}

/// A property test's runner that tries the same cases every time.
pub fn seeded(cases: u32) -> proptest::test_runner::TestRunner {
    use proptest::test_runner::{Config, RngAlgorithm, TestRng, TestRunner};
    let config = Config { cases, failure_persistence: None, ..Config::default() };
    TestRunner::new_with_rng(config, TestRng::deterministic_rng(RngAlgorithm::ChaCha))
}
