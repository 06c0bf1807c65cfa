//! Numeric ids, CloudEvents and extra fields, by every way in.

use serde_json::{Value, json};
use tooken_domain::delivery::lane::QueueName;
use tooken_domain::event::Event;
use tooken_fanout::intake;
use tooken_shared::batch::Record;

use super::{SENT, URL, by_every_way};
use crate::world::World;

fn read(body: String) -> Result<Event, String> {
    let work = intake::read(&Record::received("m".to_owned(), body, None, None));
    work.map(|work| work.event().unwrap().clone()).map_err(|invalid| invalid.message)
}

fn cloud_event(id: &str) -> Value {
    json!({
        "specversion": "1.0", "type": "token.revoked", "source": "/tokens", "subject": "t", "id": id, "time": SENT,
        "datacontenttype": "application/json", "workspaceid": "ws_acme", "data": {"id": "t"},
    })
}

#[test]
fn an_event_is_still_an_event_with_the_fields_of_a_wrapper() {
    for extra in [
        r#""trace_id":"abc""#,
        r#""format":1,"kind":"timer""#,
        r#""Type":"Notification","Message":"{}""#,
        r#""Type":"audit","Message":"revoked","MessageId":7"#,
        r#""detail-type":"t","detail":{},"time":5"#,
        r#""specversion":"1.0","type":"a.b""#,
        r#""\ud83d":1e999,"\ud83d":null"#,
    ] {
        let text = format!(
            r#"{{{extra},"workspace_id":"ws_acme","id":7,"event":"token.revoked","data":{{"id":42}}}}"#
        );
        for body in by_every_way("1", &text) {
            let event = read(body).expect(extra);
            assert_eq!(
                (event.id.as_str(), &*event.name, &*event.data),
                ("7", "token.revoked", r#"{"id":42}"#)
            );
            assert!(event.warnings[0].contains("left out"), "{extra}");
        }
    }
}

#[test]
fn a_whole_number_of_any_size_is_an_id() {
    let huge = "123456789012345678901234567890";
    for (written, id) in [("0", "0"), ("-7", "-7"), ("42.0", "42"), (huge, huge)] {
        let text = format!(
            r#"{{"workspace_id":{written},"id":{written},"event":"token.used","data":{{"id":{written}}}}}"#
        );
        let event = read(text).unwrap();
        assert_eq!([event.workspace.as_str(), event.id.as_str(), &event.subject().unwrap()], [id; 3]);
    }
}

#[tokio::test(start_paused = true)]
async fn a_cloud_event_is_one_event_by_every_way_whatever_its_id() {
    let world = World::new().await;
    world.api.hook(URL).await;
    for id in ["evt_1", "https://tokens.example/events/1"] {
        let answer = world.api.post("/v1/events", cloud_event(id)).await.expect(202);
        assert_eq!((answer["id"] == id, answer.get("warnings")), (id == "evt_1", None));
        for body in by_every_way("1", &cloud_event(id).to_string()) {
            world.queues.produce(QueueName::Events, &body);
        }
    }
    world.settle().await;
    let bodies: Vec<Value> = world.endpoints.all().iter().map(|arrival| arrival.json()).collect();
    assert_eq!(bodies, vec![json!({"event": "token.revoked", "timestamp": SENT, "data": {"id": "t"}}); 2]);
    assert!(world.queues.dead_letters().is_empty());

    for (field, value, status, mention) in [
        ("workspaceid", json!("ws_other"), 403, "ws_acme"),
        ("specversion", json!("0.3"), 422, "1.0"),
        ("type", json!("Revoked"), 422, "type: "),
        ("time", json!("2026-03-09"), 422, "time: "),
    ] {
        let mut event = cloud_event("evt_2");
        event[field] = value;
        world.api.post("/v1/events", event).await.refused(status, mention);
    }
}

#[test]
fn a_producer_cannot_speak_for_the_service_by_any_way() {
    let mut cloud = cloud_event("evt_1");
    cloud["type"] = json!("webhook.made_up");
    let plain = r#"{"workspace_id":"ws_acme","event":"webhook\u002efailing","data":{"id":"wh_1"}}"#;
    for body in [plain, &cloud.to_string()].into_iter().flat_map(|text| by_every_way("1", text)) {
        assert!(read(body).unwrap_err().contains("the service's own"));
    }
}

#[tokio::test(start_paused = true)]
async fn a_cloud_event_of_use_is_bulk_work_and_a_bare_array_is_a_batch() {
    let world = World::new().await;
    let mut used = cloud_event("evt_used");
    used["type"] = json!("token.used");
    let batch = json!([used, {"specversion": "1.0"}]);
    let answer = world.api.post("/v1/events/batch", batch.clone()).await.expect(202);
    assert_eq!(
        (&answer["data"][0], &answer["data"][1]["field"]),
        (&json!({"id": "evt_used"}), &json!("type"))
    );
    let queues: Vec<_> = world.queues.journal().batches.into_iter().map(|(queue, _)| queue).collect();
    assert_eq!(queues, [QueueName::BulkEvents]);

    world.api.post("/v1/events", batch).await.refused(400, "/v1/events/batch");
    world.api.post("/v1/events/batch", json!(vec![used; 101])).await.refused(422, "100");
    world.api.raw("POST", "/v1/events/batch", &[], "[{}".to_owned()).await.refused(400, "not valid JSON");
}
