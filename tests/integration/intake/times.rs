//! The one parser of times, and the timers that depend on it.

use serde_json::json;
use serde_json::value::RawValue;
use tooken_domain::basics::time;
use tooken_domain::expiry::date::read_date;

use crate::world::World;

fn date(json: &str) -> Result<Option<String>, String> {
    let date = read_date("t", &RawValue::from_string(json.to_owned()).unwrap());
    date.map(|date| date.map(|date| date.to_string())).map_err(|invalid| invalid.message)
}

#[test]
fn each_form_is_read() {
    for written in [
        "2026-03-09 08:15:00 +0000 UTC",
        "2026-03-09 16:15:00 +0800 CST",
        "2026-03-09 14:00:00 +0545 +0545",
        "2026-03-09 05:15:00 -0300 -03 m=-12.000000001",
        "2026-03-09 08:15:00+00",
        "2026-03-09 08:15:00 GMT",
        "2026-03-09T09:15:00+01:00[Europe/Paris]",
        "2026-03-09T08:15:00Z[UTC]",
        "Mon, 09 Mar 2026 08:15:00 GMT",
        "Fri, 09 Mar 2026 08:15:00 UTC",
        "Monday, 09-Mar-26 08:15:00 GMT",
        "mon,09-mar-2026 08:15:00 gmt",
        "Mon Mar  9 08:15:00 2026",
        "9 Mar 2026 09:15 +0100",
        "Mon, 9 Mar 2026 04:15:00 EDT",
        "Mon, 9 Mar 2026\r\n 01:15:00 -0700 (PDT)",
        "09 Mar 26 08:15 UT",
        "Mon Mar  9 08:15:00 UTC 2026",
        " 1773044100 ",
        "1773044100000",
    ] {
        assert_eq!(
            time::parse("t", written).expect(written).to_string(),
            "2026-03-09T08:15:00Z",
            "{written}"
        );
    }
    for json in ["1773044100.25", "1773044100250", "1.77304410025E9", r#""2026-03-09 08:15:00.25 +0000 UTC""#]
    {
        assert_eq!(date(json), Ok(Some("2026-03-09T08:15:00.25Z".to_owned())), "{json}");
    }
    let old = time::parse("t", "Sunday, 06-Nov-94 08:49:37 GMT").unwrap();
    assert_eq!(old.to_string(), "1994-11-06T08:49:37Z");
}

#[test]
fn what_names_no_one_instant_is_refused_with_its_cause() {
    for (written, cause) in [
        ("2026-03-09", "without a time of day"),
        ("9 Mar 2026", "without a time of day"),
        ("2026-03-09 08:15:00", "without a time zone"),
        ("2026-03-09 08:15:00 CST", "without a time zone"),
        ("2026-03-09 08:15:00 +05 30", "without a time zone"),
        ("Mon, 09 Mar 2026 08:15:00", "without a time zone"),
        ("Mon, 09 Mar 2026 08:15:00 IST", "without a time zone"),
        ("Mar 9 2026 8:15 PM", "without a time zone"),
        ("0", "bare number"),
        ("20260309", "bare number"),
        ("17730441000", "bare number"),
        ("1773044100000000", "bare number"),
        ("-177304410", "bare number"),
        ("Mon, 30 Feb 2026 08:15:00 GMT", "not a time"),
        ("03/09/2026 08:15:00 UTC", "not a time"),
        ("infinity", "not a time"),
        ("", "not a time"),
    ] {
        let message = time::parse("t", written).expect_err(written).message;
        assert!(message.contains(cause), "{written}: {message}");
    }
    for json in ["1e999", "true", "{}", r#""\ud83d""#] {
        assert!(date(json).is_err(), "{json}");
    }
}

#[test]
fn the_year_9999_is_never_in_any_form() {
    for never in ["9999-12-31", "9999-12-31 23:59:59 +0000 UTC", "Fri, 31 Dec 9999 23:59:59 GMT"] {
        assert_eq!(date(&json!(never).to_string()), Ok(None), "{never}");
    }
    assert_eq!(date("null"), Ok(None));
}

#[tokio::test(start_paused = true)]
async fn a_date_in_any_form_sets_the_timers_and_a_numeric_id_is_the_same_token_as_its_digits() {
    let world = World::new().await;
    world.api.hook_with(super::URL, json!({"events": ["token.expired"]})).await;
    let dates = [json!("2027-03-09 08:15:00 +0000 UTC"), json!(1_804_580_100), json!("1804580100000")];
    for (id, date) in dates.iter().chain(&dates[..1]).enumerate() {
        let body = format!(
            r#"{{"event":"token.created","data":{{"id":{id},"name":"bot \ud83d","expires_at":{date}}}}}"#
        );
        assert_eq!(world.api.raw("POST", "/v1/events", &[], body).await.expect(202).get("warnings"), None);
    }
    world.api.publish(json!({"event": "token.revoked", "data": {"id": "3"}})).await;
    world.settle().await;
    let mut expired: Vec<_> =
        world.endpoints.all().iter().map(|arrival| arrival.json()["data"].clone()).collect();
    expired.sort_by_key(ToString::to_string);
    let expected = |id| json!({"id": id, "name": "bot \u{fffd}", "expired_at": "2027-03-09T08:15:00Z"});
    assert_eq!(expired, ["0", "1", "2"].map(expected));
}

#[tokio::test(start_paused = true)]
async fn never_is_read_alike_in_events_imports_and_chat_messages() {
    let nevers = [
        json!("0001-01-01T00:00:00Z"),
        json!("9999-12-31T23:59:59Z"),
        json!("Never"),
        json!(""),
        json!(0),
        json!(-62_135_596_800_i64),
    ];
    for never in nevers {
        let world = World::new().await;
        world.api.hook_with(super::URL, json!({"format": "slack"})).await;
        let rotated = |date: &serde_json::Value| json!({"event": "token.rotated", "data": {"id": "t", "expires_at": date}});
        world.api.publish(rotated(&json!("2090-03-09T08:15:00Z"))).await;
        world.run_for(5).await;
        assert_eq!(world.api.post("/v1/events", rotated(&never)).await.expect(202).get("warnings"), None);
        let imported =
            world.api.post("/v1/expiries", json!({"tokens": [{"id": "u", "expires_at": never}]})).await;
        assert_eq!(imported.expect(202)["data"], json!([{"id": "u"}]));
        world.settle().await;
        let messages = world.endpoints.all();
        assert_eq!(messages.len(), 2, "{never} set a timer, or left one");
        assert!(messages[1].body.contains("It never expires"), "{}", messages[1].body);
    }
}
