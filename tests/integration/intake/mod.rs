//! The ways a producer reaches the events queue.

mod forms;
mod times;
mod warnings;

use serde_json::{Value, json};
use tooken_domain::delivery::lane::QueueName;

use crate::world::{START, World};

const URL: &str = "https://a.example/";
const EVENT: &str = r#"{"workspace_id": "ws_acme", "event": "token.used", "data": {"id":"t", "n":1.10}}"#;
const SENT: &str = "2026-03-09T08:15:00Z";

fn through_sns(id: &str, message: &str) -> String {
    json!({"Type": "Notification", "MessageId": id, "TopicArn": "arn", "Message": message, "Timestamp": SENT})
        .to_string()
}

fn through_eventbridge(id: &str, detail: &str) -> String {
    format!(
        r#"{{"version":"0","id":"{id}","detail-type":"t","source":"s","time":"{SENT}","resources":[],"detail":{detail}}}"#
    )
}

/// The message as it reaches the queue by each way.
fn by_every_way(id: &str, event: &str) -> [String; 4] {
    let by_bus = through_eventbridge(id, event);
    [event.to_owned(), through_sns(id, event), through_sns(id, &by_bus), by_bus]
}

#[tokio::test(start_paused = true)]
async fn wrappers_are_taken_off_and_their_repeats_make_no_second_delivery() {
    let world = World::new().await;
    world.api.hook(URL).await;
    world.queues.produce(QueueName::Events, &format!("\u{feff}{EVENT}\r\n"));
    for _ in 0..2 {
        world.queues.produce(QueueName::Events, &through_sns("1", &format!("\u{feff}{EVENT}")));
        world.queues.produce(QueueName::Events, &through_eventbridge("2", EVENT));
        world.queues.produce(QueueName::Events, &through_sns("3", &through_eventbridge("4", EVENT)));
        world.settle().await;
    }
    let envelope = |time: &str| {
        format!(r#"{{"event":"token.used","timestamp":"{time}","data":{{"id":"t", "n":1.10}}}}"#)
    };
    let bodies: Vec<String> = world.endpoints.all().into_iter().map(|arrival| arrival.body).collect();
    assert_eq!(bodies, [envelope(&START.to_string()), envelope(SENT), envelope(SENT), envelope(SENT)]);
}

#[tokio::test(start_paused = true)]
async fn a_message_that_can_never_be_valid_is_a_dead_letter_at_once_and_holds_up_no_other() {
    let world = World::new().await;
    world.api.hook(URL).await;
    let with = |field: &str, value: Value| {
        let mut event: Value = serde_json::from_str(EVENT).unwrap();
        event[field] = value;
        event.to_string()
    };
    let (events, deliveries) = (QueueName::Events, QueueName::Deliveries);
    let cases = [
        (events, "hello".to_owned(), "JSON object"),
        (events, with("workspace_id", Value::Null), "workspace_id"),
        (events, with("timestamp", json!(177_304_410)), "ambiguous"),
        (events, with("event", json!("\u{0}\u{1b}[2J")), r"\u{0}\u{1b}[2J"),
        (events, with("data", json!({"id": "t", "pad": "x".repeat(300_000)})), "256 KiB"),
        (events, through_eventbridge("1", &format!("{}{}", "[".repeat(100_000), "]".repeat(100_000))), "64"),
        (events, through_sns("1", "{}"), "event"),
        (
            events,
            json!({"Type": "SubscriptionConfirmation", "Message": ""}).to_string(),
            "SubscriptionConfirmation",
        ),
        (events, json!({"format": 99, "kind": "novel"}).to_string(), "format 99"),
        (deliveries, EVENT.to_owned(), "format"),
    ];
    cases.iter().for_each(|(queue, body, _)| world.queues.produce(*queue, body));
    world.queues.produce(events, EVENT);
    world.settle().await;
    assert_eq!((world.endpoints.seconds_at(URL), world.now()), (vec![0.0], START));
    let letters = world.queues.dead_letters();
    assert_eq!(letters.len(), cases.len());
    for (queue, body, cause) in cases {
        let letter = letters.iter().find(|letter| letter.record.body == body).expect("the body is intact");
        assert!(
            letter.queue == queue.dead_letters() && letter.reason.as_ref().unwrap().contains(cause),
            "{:?}",
            letter.reason
        );
    }
}
