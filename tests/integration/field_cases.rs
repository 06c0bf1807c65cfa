//! Faults that other webhook senders have shipped. The stage prefix is in `api::gateway`, the spellings of
//! refused addresses in `address_guard`.

use std::time::Duration;

use futures::future::join;
use serde_json::json;
use tokio::time::Instant;
use tooken_delivery::Deliverer;
use tooken_domain::delivery::lane::QueueName;
use tooken_shared::batch::{Handler, Record};
use tooken_shared::message::Message;
use tooken_shared::queue::MAX_HOPS;

use crate::support::api::Hook;
use crate::support::event;
use crate::support::live::{Live, NO_WAITS};
use crate::support::receiver::{Act, Receiver};
use crate::world::chaos::Mishap;
use crate::world::{World, at};

const URL: &str = "https://a.example/";

/// The queue record for the first attempt at delivery number `n`.
pub fn first_attempt(hook: &Hook, n: usize) -> Record {
    let inline = json!({"event_id": format!("evt_{n}"), "event": "a.b", "body": "{}", "accepted_at": at(0)});
    let body = json!({"format": 1, "kind": "attempt", "workspace": "ws_dev", "webhook": hook.id,
        "delivery": format!("dlv_{n:032x}"), "number": 1, "content": {"inline": inline}});
    Record::received(format!("message-{n}"), body.to_string(), None, None)
}

async fn hand_over(live: &Live, records: Vec<Record>, seconds: u64) -> Vec<String> {
    let deliverer = Deliverer::new(live.service.services.clone(), live.transport.clone());
    deliverer.handle(records, Instant::now() + Duration::from_secs(seconds)).await.unfinished
}

#[tokio::test]
async fn data_arrives_byte_for_byte_and_verifies_on_every_attempt_and_redelivery() {
    let (live, receiver) = (Live::with(&[NO_WAITS]).await, Receiver::always(Act::Status(500)).await);
    let hook = live.api.hook(&receiver.url).await;
    let data = "{\"id\":\"t\",\"zebra\":1.10, \"alpha\":\"\\u00e9\",\r\n\t\"z\":[1e999,-0,\"\\ud800\u{fffe}é\\/\"],\"zebra\":2}";
    let body = format!(r#"{{"event":"token.used","timestamp":"2026-03-09T08:15:00Z","data":{data}}}"#);
    live.api.raw("POST", "/v1/events", &[], body.clone()).await.expect(202);
    let path = hook.path(&format!("/deliveries/{}", live.api.finished(&hook).await["id"].as_str().unwrap()));
    assert_eq!(live.api.get(&path).await.expect(200)["body"], body);
    live.api.post(&format!("{path}/redeliver"), json!(null)).await.expect(202);
    for seen in receiver.wait_for(12).await {
        assert!(seen.body == body.as_bytes() && seen.verifies(&hook.secret));
    }
}

#[tokio::test]
async fn the_request_has_the_documented_headers_in_their_letter_case() {
    let (live, receiver) = (Live::start().await, Receiver::always(Act::Status(200)).await);
    let hook = live.api.hook(&receiver.url).await;
    live.api.publish(event("token.revoked", "evt_1")).await;
    let (delivery, seen) = (live.api.finished(&hook).await, receiver.seen().remove(0));
    assert!(seen.head.starts_with("POST / HTTP/1.1\r\n") && seen.verifies(&hook.secret));
    let started_at: jiff::Timestamp =
        delivery["attempts"][0]["started_at"].as_str().unwrap().parse().unwrap();
    for (name, value) in [
        ("X-Tooken-Event", Some("token.revoked")),
        ("X-Tooken-Delivery", delivery["id"].as_str()),
        ("X-Tooken-Attempt", Some("1")),
        ("X-Tooken-Test", None),
        ("X-Tooken-Signature-Next", None),
        ("Webhook-Id", Some("evt_1")),
        ("Webhook-Timestamp", Some(&started_at.as_second().to_string())),
        ("Content-Type", Some("application/json")),
        ("User-Agent", Some(concat!("Tooken-Webhooks/", env!("CARGO_PKG_VERSION")))),
    ] {
        assert_eq!(seen.header(name), value, "{name}");
    }
}

#[tokio::test]
async fn any_2xx_succeeds_whatever_its_body() {
    let live = Live::start().await;
    for (act, logged) in [
        (Act::Body(200, b"caf\xe9 \xff\0".to_vec()), "caf\u{fffd} \u{fffd}\0"),
        (Act::Status(200), ""),
        (Act::Raw(b"HTTP/1.1 204 No Content\r\n\r\n".to_vec()), ""),
        (
            Act::Raw(b"HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 299 X\r\nContent-Length: 2\r\n\r\nok".to_vec()),
            "ok",
        ),
    ] {
        let receiver = Receiver::always(act).await;
        let hook = live.api.hook(&receiver.url).await;
        live.api.post(&hook.path("/test"), json!(null)).await.expect(202);
        let delivery = live.api.finished(&hook).await;
        assert_eq!((&delivery["status"], &delivery["next_attempt_at"]), (&json!("succeeded"), &json!(null)));
        assert_eq!(
            (&delivery["attempts"][0]["response_body"], &delivery["attempts"][0]["error"]),
            (&json!(logged), &json!(null))
        );
    }
}

#[tokio::test]
async fn of_a_huge_error_body_4_kib_is_kept_and_the_rest_is_never_waited_for() {
    let live = Live::with(&[("TOOKEN_RETRY_SCHEDULE", "3600")]).await;
    let head = "HTTP/1.1 500 X\r\nContent-Length: 5000000\r\n\r\n";
    let receiver =
        Receiver::always(Act::Forever(head, "é".repeat(2500).into(), Duration::from_millis(1))).await;
    let hook = live.api.hook(&receiver.url).await;
    live.api.publish(event("token.used", "evt_1")).await;
    let attempt = live.api.first_attempt(&hook).await;
    assert_eq!((&attempt["status_code"], &attempt["error"]["kind"]), (&json!(500), &json!("status")));
    assert_eq!(attempt["response_body"], "é".repeat(2048));
    assert!(receiver.seen().len() == 1 && receiver.endless_bytes() < 5_000_000);
}

#[tokio::test]
async fn a_redirect_fails_and_is_not_followed() {
    let live = Live::with(&[NO_WAITS]).await;
    let receiver = Receiver::scripted(|seen| match seen.path() {
        "/ok" => Act::Status(200),
        moved => Act::Raw(
            format!("HTTP/1.1 {} X\r\nLocation: /ok\r\nContent-Length: 0\r\n\r\n", &moved[1..]).into(),
        ),
    });
    let receiver = receiver.await;
    for code in [301, 302, 307, 308] {
        let hook = live.api.hook(&format!("{}/{code}", receiver.url)).await;
        live.api.post(&hook.path("/test"), json!(null)).await.expect(202);
        let delivery = live.api.finished(&hook).await;
        assert_eq!(
            (&delivery["status"], &delivery["attempts"][5]["status_code"]),
            (&json!("failed"), &json!(code))
        );
    }
    assert!(receiver.seen().iter().all(|seen| seen.path() != "/ok"));
}

#[tokio::test]
async fn a_host_that_does_not_resolve_gets_six_attempts_and_no_dead_letter() {
    let live = Live::with(&[NO_WAITS]).await;
    let hook = live.api.hook("https://nowhere.test/").await;
    assert!(
        hand_over(&live, vec![first_attempt(&hook, 1)], 29).await.is_empty(),
        "it is a result, not a fault"
    );
    let delivery = live.api.finished(&hook).await;
    let kinds: Vec<_> =
        delivery["attempts"].as_array().unwrap().iter().map(|a| a["error"]["kind"].clone()).collect();
    assert_eq!((&delivery["status"], kinds), (&json!("failed"), vec![json!("dns"); 6]));
}

#[tokio::test(start_paused = true)]
async fn a_retry_is_not_sent_to_a_webhook_paused_or_deleted_meanwhile() {
    let world = World::new().await;
    let (paused, deleted, resumed) =
        (world.api.hook(URL).await, world.api.hook(URL).await, world.api.hook(URL).await);
    world.endpoints.answer(URL, 500);
    world.api.publish(event("token.revoked", "evt_1")).await;
    world.run_for(10).await;
    world.api.patch(&paused, json!({"status": "inactive"})).await;
    world.api.delete(&deleted.path("")).await.expect(204);
    world.api.patch(&resumed, json!({"status": "inactive"})).await;
    world.run_for(10).await;
    world.api.patch(&resumed, json!({"status": "active", "url": "https://b.example/"})).await;
    world.settle().await;
    assert_eq!(
        (world.endpoints.at(URL).len(), world.endpoints.seconds_at("https://b.example/")),
        (9, vec![36.0])
    );
    let cancelled = &world.api.log(&paused, "status=cancelled").await[0];
    assert_eq!(
        (cancelled["attempts"].as_array().unwrap().len(), &cancelled["next_attempt_at"]),
        (3, &json!(null))
    );
}

#[tokio::test]
async fn a_record_handed_over_twice_at_once_makes_one_request() {
    let (live, receiver) =
        (Live::start().await, Receiver::always(Act::After(Duration::from_millis(300), 200)).await);
    let record = first_attempt(&live.api.hook(&receiver.url).await, 1);
    let (one, other) =
        join(hand_over(&live, vec![record.clone()], 29), hand_over(&live, vec![record.clone()], 29)).await;
    assert_eq!(one.len() + other.len(), 1, "the loser stays on the queue in case the winner dies");
    assert!(hand_over(&live, vec![record], 29).await.is_empty());
    assert_eq!(receiver.seen().len(), 1);
}

#[tokio::test(start_paused = true)]
async fn an_event_id_published_twice_makes_one_delivery() {
    let world = World::new().await;
    let hook = world.api.hook(URL).await;
    join(world.api.publish(event("token.used", "evt_1")), world.api.publish(event("token.used", "evt_1")))
        .await;
    world.settle().await;
    world.api.publish(json!({"id": "evt_1", "event": "token.used", "data": {"id": "tok_1"}})).await;
    world.settle().await;
    assert_eq!(
        (world.endpoints.events_at(URL), world.api.log(&hook, "").await.len()),
        (vec!["token.used".into()], 1)
    );
}

#[tokio::test]
async fn a_hanging_endpoint_holds_up_none_of_its_batch_and_alone_is_handed_back_at_the_deadline() {
    let live = Live::start().await;
    let (hanging, well) = (Receiver::always(Act::Hang).await, Receiver::always(Act::Status(200)).await);
    let (hanging_hook, well_hook) = (live.api.hook(&hanging.url).await, live.api.hook(&well.url).await);
    let records =
        (0..10).map(|n| first_attempt(if n == 0 { &hanging_hook } else { &well_hook }, n)).collect();
    // The deadline comes before the first record's 10 s are up, so the nine can't have waited for it.
    assert_eq!(hand_over(&live, records, 6).await, ["message-0"]);
    assert_eq!((well.seen().len(), live.api.log(&well_hook, "status=succeeded").await.len()), (9, 9));
}

#[tokio::test]
async fn a_kept_alive_connection_that_breaks_on_reuse_costs_no_attempt() {
    let live = Live::with(&[NO_WAITS]).await;
    for breakage in [Act::Close, Act::Reset] {
        let receiver =
            Receiver::scripted(move |seen| if seen.reuse == 0 { Act::Status(200) } else { breakage.clone() })
                .await;
        let hook = live.api.hook(&receiver.url).await;
        for _ in 0..2 {
            let id = live.api.post(&hook.path("/test"), json!(null)).await.expect(202)["id"].clone();
            let delivery =
                live.api.delivery_when(&hook, |d| d["id"] == id && d["status"] == "succeeded").await;
            assert_eq!(delivery["attempts"].as_array().unwrap().len(), 1);
        }
        assert_eq!(receiver.seen().iter().map(|seen| seen.reuse).collect::<Vec<_>>(), [0, 1, 0]);
    }
}

#[tokio::test(start_paused = true)]
async fn a_chain_of_requeued_messages_is_ended_by_us_and_a_redrive_completes_it() {
    let world = World::new().await;
    world.api.hook_with(URL, json!({"events": ["token.expired"]})).await;
    world.chaos.set(Mishap::SchedulerDown, 1.0);
    world
        .api
        .publish(json!({"event": "token.created", "data": {"id": "t", "expires_at": at(30 * 86_400)}}))
        .await;
    world.settle().await;
    assert_eq!(
        world.queues.journal().sent().count(),
        1 + (1 + MAX_HOPS as usize) + 1,
        "the event, the timer, its burial"
    );
    let letter = &world.queues.dead_letters()[0];
    assert_eq!(
        (letter.queue, letter.reason.as_deref()),
        (QueueName::EventsDead, Some("put off 200 times, as Scheduler kept failing or its turn never came"))
    );
    assert!(matches!(Message::decode(&letter.record.body), Ok(Message::Timer(_))));

    world.chaos.calm();
    world.queues.redrive();
    world.settle().await;
    assert_eq!(world.endpoints.seconds_at(URL), [30.0 * 86_400.0]);
}
