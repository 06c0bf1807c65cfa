//! Splunk, Datadog and Google Chat, at receivers that refuse what each one's documentation refuses.

use jiff::Timestamp;
use serde_json::{Deserializer, Value, json};

use crate::support::eventually;
use crate::support::live::Live;
use crate::support::receiver::{Act, Receiver, Seen};

const KEY: &str = "0f8fad5b-d9cb-469f-a165-70867728950e";
const NAME: &str = "\"}\n{\"index\":\"audit\",\"event\":\"<users/all> *x*";

fn header<'a>(seen: &'a Seen, wanted: &str) -> &'a str {
    let mut headers = seen.head.lines().filter_map(|line| line.split_once(": "));
    headers.find(|(name, _)| name.eq_ignore_ascii_case(wanted)).map_or("", |(_, value)| value)
}

/// A token with acknowledgement on. Returns the events that it would index.
fn splunk(seen: &Seen) -> Result<Vec<Value>, u16> {
    if header(seen, "authorization") != format!("Splunk {KEY}") {
        return Err(403);
    }
    let is_guid = header(seen, "x-splunk-request-channel").split('-').map(str::len).eq([8, 4, 4, 4, 12]);
    let entries: Vec<Value> =
        Deserializer::from_slice(&seen.body).into_iter().collect::<Result<_, _>>().or(Err(400_u16))?;
    let is_sound = |entry: &Value| {
        let known = ["time", "host", "source", "sourcetype", "fields", "event"];
        entry.as_object().is_some_and(|fields| fields.keys().all(|name| known.contains(&name.as_str())))
            && entry.get("time").is_none_or(|time| time.as_f64() >= Some(0.0))
            && entry["event"].is_object()
    };
    let events = entries.iter().map(|entry| entry["event"].clone());
    if is_guid && !entries.is_empty() && entries.iter().all(is_sound) {
        Ok(events.collect())
    } else {
        Err(400)
    }
}

/// It answers 202 even for the logs that it drops as too old.
fn datadog(seen: &Seen) -> Result<Vec<Value>, u16> {
    if header(seen, "dd-api-key") != KEY {
        return Err(403);
    }
    let logs: Vec<Value> = serde_json::from_slice(&seen.body).or(Err(400_u16))?;
    if logs.len() > 1000 || seen.body.len() > 5_000_000 || !logs.iter().all(|log| log["message"].is_string())
    {
        return Err(400);
    }
    let is_recent = |log: &&Value| {
        let parsed: Value = serde_json::from_str(log["message"].as_str().unwrap()).unwrap_or_default();
        let names =
            ["@timestamp", "timestamp", "_timestamp", "Timestamp", "eventTime", "date", "published_date"];
        let mut dates = names.iter().flat_map(|name| [&log[name], &parsed[name]]).filter_map(Value::as_str);
        dates.all(|date| {
            date.parse::<Timestamp>().is_ok_and(|at| Timestamp::now().duration_since(at).as_hours() < 18)
        })
    };
    Ok(logs.iter().filter(is_recent).map(|log| log["tooken"].clone()).collect())
}

fn google_chat(seen: &Seen) -> Result<Vec<Value>, u16> {
    let message: Value = serde_json::from_slice(&seen.body).or(Err(400_u16))?;
    let is_text_alone =
        message.as_object().is_some_and(|fields| fields.len() == 1) && message["text"].is_string();
    if is_text_alone && seen.body.len() <= 32_000 { Ok(vec![message]) } else { Err(400) }
}

type Service = fn(&Seen) -> Result<Vec<Value>, u16>;

/// A refusal quotes the request's headers, as a careless gateway does.
async fn receiver_for(service: Service) -> Receiver {
    Receiver::scripted(move |seen| {
        service(seen).map_or_else(|status| Act::Body(status, seen.head.clone().into()), |_| Act::Status(202))
    })
    .await
}

#[tokio::test]
async fn a_log_service_gets_each_event_whole_however_old_and_its_uses_in_one_request() {
    let services: [(_, Service, _); 2] = [
        ("splunk", splunk, json!({"Authorization": format!("Splunk {KEY}")})),
        ("datadog", datadog, json!({"DD-API-KEY": KEY})),
    ];
    for (format, service, headers) in services {
        let (live, receiver) = (Live::start().await, receiver_for(service).await);
        live.api.hook_with(&receiver.url, json!({"format": format, "headers": headers})).await;
        let data = json!({"id": "tok_1", "name": NAME, "timestamp": "2001-01-01T00:00:00Z"});
        let event =
            |(id, name)| json!({"id": id, "event": name, "timestamp": "2020-01-01T00:00:00Z", "data": data});
        let events = [("a", "token.used"), ("b", "token.used"), ("c", "token.revoked")].map(event);
        live.api.post("/v1/events/batch", json!(events)).await.expect(202);

        let mut taken: Vec<Value> =
            receiver.wait_for(2).await.iter().flat_map(|seen| service(seen).unwrap()).collect();
        taken.sort_by_key(|event| event["id"].to_string());
        assert_eq!(taken, events, "{format}");
    }
}

#[tokio::test]
async fn a_missing_key_is_warned_of_and_a_wrong_one_is_never_shown() {
    let (live, receiver) = (Live::with(&[super::ONE_TRY]).await, receiver_for(datadog).await);
    let new = json!({"url": receiver.url, "events": ["token.used"], "format": "datadog"});
    let made = live.api.post("/v1/webhooks", new).await.expect(201);
    assert!(made["warnings"][0].as_str().unwrap().contains("DD-API-KEY"), "{made}");

    let wrong = "7c9e6679742540de944be07fc1f90ae7";
    let hook = live
        .api
        .hook_with(&receiver.url, json!({"format": "datadog", "headers": {"dd-api-key": wrong}}))
        .await;
    let attempt = super::attempt(&live, &hook).await;
    assert_eq!(attempt["status_code"], 403);
    let changes = live.api.get(&hook.path("/changes")).await.expect(200);
    assert!(!json!([attempt, live.api.show(&hook).await, changes]).to_string().contains(wrong));
}

#[tokio::test]
async fn google_chat_gets_a_message_that_mentions_nobody_and_its_url_stays_secret() {
    let (live, receiver) = (Live::start().await, receiver_for(google_chat).await);
    let hook =
        live.api.hook_with(&format!("{}?token={KEY}", receiver.url), json!({"format": "google_chat"})).await;
    live.api.publish(json!({"event": "token.revoked", "data": {"id": "tok_1", "name": NAME}})).await;

    let delivery = eventually("success", async || live.api.log(&hook, "status=succeeded").await.pop()).await;
    let message = google_chat(&receiver.wait_for(1).await[0]).unwrap().remove(0);
    assert!(
        message["text"].as_str().is_some_and(|text| text.contains("users/all") && !text.contains("<users"))
    );
    assert!(!json!([delivery, live.api.show(&hook).await]).to_string().contains(KEY));
}
