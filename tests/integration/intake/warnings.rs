//! Events that are accepted but will not do what their producer meant.

use std::sync::Arc;
use std::time::Duration;

use serde_json::{Value, json};
use tokio::time::Instant;
use tooken_domain::delivery::lane::QueueName;
use tooken_fanout::Fanout;
use tooken_shared::batch::{Handler, Record};
use tooken_shared::metrics::Count;

use super::{URL, by_every_way};
use crate::world::World;

/// An event for each cause, with what its one warning must mention.
fn causes() -> [(Value, &'static str); 7] {
    let dated = |name: &str, date: Value| json!({"event": name, "data": {"id": "t", "expires_at": date}});
    let with = |field: &str| json!({"event": "token.revoked", "data": {"id": "t"}, field: "a secret"});
    [
        (with("trace_id"), "\"trace_id\""),
        (with("tiemstamp"), "Did you mean timestamp?"),
        (json!({"event": "token.revokd", "data": {"id": "t"}}), "nearest known type is token.revoked"),
        (dated("token.created", json!("2027-03-09")), "\"2027-03-09\" is ambiguous"),
        (dated("token.rotated", json!("2027-03-09T08:15:00")), "without a time zone"),
        (dated("token.created", json!("next spring")), "is not a time"),
        (dated("token.created", json!(3600)), "bare number"),
    ]
}

#[track_caller]
fn assert_warns(entry: &Value, mention: &str) {
    let [warning] = &entry["warnings"].as_array().expect(mention)[..] else {
        panic!("not one warning in {entry}")
    };
    assert!(
        warning.as_str().unwrap().contains(mention) && !warning.to_string().contains("secret"),
        "{warning}"
    );
}

#[tokio::test(start_paused = true)]
async fn the_answer_names_the_cause_and_the_event_is_delivered() {
    let world = World::new().await;
    world.api.hook(URL).await;
    let batch = json!({"events": causes().map(|(event, _)| event)});
    let answers = world.api.post("/v1/events/batch", batch).await.expect(202);
    for (position, (event, mention)) in causes().into_iter().enumerate() {
        assert_warns(&answers["data"][position], mention);
        assert_warns(&world.api.post("/v1/events", event).await.expect(202), mention);
    }
    world.settle().await;
    assert_eq!(world.endpoints.all().len(), 2 * causes().len());
    assert!(world.endpoints.all().iter().all(|arrival| !arrival.body.contains("secret")));
}

#[tokio::test(start_paused = true)]
async fn the_history_names_the_cause_once_by_every_way() {
    let world = World::new().await;
    let reader = world.api.with_new_key(&world.services, "ws_acme", &["events:read"]).await;
    for (cause, (mut event, mention)) in causes().into_iter().enumerate() {
        event["workspace_id"] = json!("ws_acme");
        for way in 0..5 {
            let id = format!("evt_{cause}_{way}");
            event["id"] = json!(id);
            match by_every_way(&id, &event.to_string()).get(way) {
                Some(body) => world.queues.produce(QueueName::Events, body),
                None => world.api.publish(event.clone()).await,
            }
            world.settle().await;
            assert_warns(&reader.get(&format!("/v1/events/{id}")).await.expect(200), mention);
        }
    }
}

#[tokio::test(start_paused = true)]
async fn what_was_meant_gets_no_warning() {
    let world = World::with(&[("TOOKEN_EXTRA_EVENTS", "key.leaked")]).await;
    let without_expiry = World::with(&[("TOOKEN_EXPIRY_EVENTS", "false")]).await;
    for (world, name, date) in [
        (&world, "key.leaked", json!("soon")),
        (&world, "token.used", json!("soon")),
        (&world, "token.created", Value::Null),
        (&world, "token.created", json!("9999-12-31")),
        (&without_expiry, "token.created", json!("soon")),
    ] {
        let event =
            json!({"id": "e", "event": name, "timestamp": null, "data": {"id": "t", "expires_at": date}});
        assert_eq!(world.api.post("/v1/events", event).await.expect(202), json!({"id": "e"}));
    }
}

#[tokio::test(start_paused = true)]
async fn warnings_are_few_short_and_printable() {
    let world = World::new().await;
    let mut event =
        json!({"event": "token.created", "data": {"id": "t", "expires_at": "\u{202e}".repeat(9000)}});
    (0..200).for_each(|n| event[format!("{}{n}", "\u{202e}".repeat(200))] = json!(n));
    let warnings = world.api.post("/v1/events", event).await.expect(202)["warnings"].take();
    assert_eq!(warnings.as_array().unwrap().len(), 7);
    let text = warnings.to_string();
    assert!(text.contains(": 195.") && text.len() < 5000 && !text.contains('\u{202e}'), "{text}");
}

#[tokio::test(start_paused = true)]
async fn each_is_counted_and_a_flood_makes_a_line_a_minute() {
    let world = World::new().await;
    let log = tempfile::NamedTempFile::new().unwrap();
    let subscriber = tracing_subscriber::fmt().with_writer(Arc::new(log.reopen().unwrap())).finish();
    let _logging = tracing::subscriber::set_default(subscriber);
    let fanout = Fanout::new(world.services.clone());
    let record = |name: &str| {
        let event = json!({"workspace_id": "ws_acme", "event": name, "data": {"id": "t"}, "trace_id": 1});
        Record::received(fastrand::u64(..).to_string(), event.to_string(), None, None)
    };
    let lines_after = async |names: Vec<String>| {
        let records = names.iter().map(|name| record(name)).collect();
        let report = fanout.handle(records, Instant::now() + Duration::from_secs(30)).await;
        assert_eq!(report.metrics.total(Count::EventsWithWarnings), names.len());
        std::fs::read_to_string(log.path()).unwrap().matches("event with warnings").count()
    };
    for _ in 0..20 {
        assert_eq!(lines_after(vec!["token.used".to_owned(); 10]).await, 1);
    }
    assert_eq!(lines_after(vec!["token.revoked".to_owned()]).await, 2, "the flood hides no other type");
    world.run_for(60).await;
    assert_eq!(lines_after(vec!["token.used".to_owned(); 10]).await, 3);
    assert_eq!(lines_after((0..30).map(|n| format!("made.up_{n}")).collect()).await, 12);
}
