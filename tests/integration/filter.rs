//! Filters. The first table follows the examples in the Amazon EventBridge User Guide, under `data` for `detail`.

use serde_json::{Value, json};
use tooken_domain::basics::json::read_accepted;
use tooken_domain::event::filter::Filter;

use crate::world::World;

fn parse(pattern: &Value) -> Result<Filter, String> {
    Filter::parse(pattern.as_object().unwrap().clone()).map_err(|invalid| invalid.message)
}

fn matches(pattern: &Value, data: Value) -> bool {
    parse(&json!({"data": pattern})).unwrap().matches(&json!({"event": "a.b", "data": data}))
}

#[test]
fn each_operator_agrees_with_eventbridges_documentation() {
    // The conditions on a field, values that match, and values that don't.
    for (conditions, yes, no) in [
        (json!(["Credit", "Debit"]), json!(["Credit", "Debit"]), json!(["credit", "Cash", null])),
        (json!([""]), json!([""]), json!([null, " "])),
        (json!([null]), json!([null]), json!(["", 0, "null"])),
        (json!([300]), json!([300]), json!([300.0, "300"])),
        (json!(["i-1", "i-2"]), json!([["group", "i-1"]]), json!([[], ["i-3"]])),
        (json!([{"prefix": "2017-10-02"}]), json!(["2017-10-02T18:43:48Z"]), json!(["2017-10-03", 2017])),
        (json!([{"suffix": ".png"}]), json!(["a.png"]), json!(["a.PNG", "a.png.txt"])),
        (json!([{"anything-but": "initializing"}]), json!(["running"]), json!(["initializing"])),
        (json!([{"anything-but": 123}]), json!([124]), json!([123])),
        (
            json!([{"anything-but": ["stopped", "overloaded"]}]),
            json!(["running"]),
            json!(["stopped", "overloaded"]),
        ),
        (json!([{"anything-but": [100, 200, 300]}]), json!([301.8]), json!([100, 300])),
        (json!([{"anything-but": {"prefix": "init"}}]), json!(["running"]), json!(["initializing"])),
        (
            json!([{"anything-but": {"suffix": [".txt", ".rtf"]}}]),
            json!(["a.png"]),
            json!(["a.txt", "a.rtf"]),
        ),
        (json!([{"numeric": [">", 0, "<=", 5]}]), json!([5, 0.5]), json!([0, 5.01, "3"])),
        (json!([{"numeric": ["<", 10]}]), json!([-3, 9.99]), json!([10])),
        (json!([{"numeric": ["=", 3.018e2]}]), json!([301.8]), json!([301])),
        (json!([{"exists": true}]), json!([0, null, ["a"]]), json!([{"c1": 100}])),
        (json!([{"exists": false}]), json!([{"c1": 100}]), json!([0, null])),
    ] {
        let pattern = json!({"field": conditions});
        for (values, expected) in [(yes, true), (no, false)] {
            for value in values.as_array().unwrap() {
                assert_eq!(matches(&pattern, json!({"field": value})), expected, "{conditions} on {value}");
            }
        }
        assert_eq!(
            matches(&pattern, json!({})),
            conditions == json!([{"exists": false}]),
            "{conditions} on nothing"
        );
    }
}

#[test]
fn every_field_must_match_however_it_is_nested() {
    let pattern =
        json!({"state": [{"anything-but": "initializing"}], "limits": {"c-count": [{"numeric": [">", 0]}]}});
    assert!(matches(&pattern, json!({"state": "up", "limits": {"c-count": 1}})));
    assert!(matches(&pattern, json!({"state": "up", "limits": [{"c-count": 0}, {"c-count": 1}]})));
    assert!(matches(&pattern, json!({"state": "up", "limits.c-count": 1})));
    assert!(!matches(&pattern, json!({"state": "up", "limits": {"c-count": 0}})));
    assert!(matches(&json!({"a.b": [1]}), json!({"a": {"b": 1}})));
}

#[test]
fn the_rest_is_refused_by_name() {
    let on_a_field = |condition: Value| json!({"data": {"a": [condition]}});
    for (pattern, mention) in [
        (on_a_field(json!({"cidr": "10.0.0.0/24"})), "\"cidr\""),
        (on_a_field(json!({"equals-ignore-case": "a"})), "\"equals-ignore-case\""),
        (on_a_field(json!({"prefix": {"equals-ignore-case": "a"}})), "\"equals-ignore-case\""),
        (on_a_field(json!({"anything-but": {"wildcard": "*"}})), "\"wildcard\""),
        (on_a_field(json!({"numeric": [">", 5, "<", 1]})), "rising range"),
        (on_a_field(json!({"numeric": [">"]})), "numeric takes"),
        (on_a_field(json!({"exists": "yes"})), "true or false"),
        (on_a_field(read_accepted("18446744073709551617")), "64 bits"),
        (on_a_field(read_accepted(r#"{"anything-but": [-9223372036854775809]}"#)), "64 bits"),
        (on_a_field(read_accepted(r#"{"numeric": ["=", 18446744073709551617]}"#)), "64 bits"),
        (on_a_field(json!("a".repeat(5000))), "4096"),
        (json!({"$or": [{"event": ["a.b"]}]}), "\"$or\""),
        (json!({"data": {"name": "ci"}}), "data.name"),
        (json!({"detail": {"a": [1]}}), "under data"),
        (json!({}), "null"),
    ] {
        let message = parse(&pattern).unwrap_err();
        assert!(message.contains(mention), "{pattern}: {message}");
    }
}

#[test]
fn any_json_that_intake_accepts_is_matched_by_what_it_says() {
    // The conditions on `a`, data that matches, and data that doesn't.
    for (conditions, yes, no) in [
        (r#"[{"prefix": "bot "}]"#, r#"{"a":"bot \ud83d"}"#, r#"{"a":"\udd11bot "}"#),
        (r#"["\ufffd🔑\ufffd\n"]"#, r#"{"a":"\ud83d\ud83d\udd11\ud83d\n"}"#, r#"{"a":"🔑\n"}"#),
        (r#"["\\ud83d"]"#, r#"{"a":"\\ud83d"}"#, r#"{"a":"\ud83d"}"#),
        ("[1]", r#"{"\ud83d":0,"\u0061":1}"#, r#"{"a\ud83d":1}"#),
        ("[1]", r#"{"a":2,"a":1}"#, r#"{"a":1,"a":2}"#),
        (r#"[{"numeric": [">", 1e300]}]"#, r#"{"a":1e999}"#, r#"{"a":-1e999}"#),
        (r#"[{"numeric": ["<", 1]}]"#, r#"{"a":1e-999}"#, r#"{"a":1E+99999999999999999999}"#),
        ("[9007199254740993]", r#"{"a":9007199254740993}"#, r#"{"a":9007199254740992}"#),
        ("[18446744073709551615]", r#"{"a":18446744073709551615}"#, r#"{"a":18446744073709551616}"#),
        (
            r#"[{"numeric": ["=", 9007199254740993]}]"#,
            r#"{"a":9007199254740993}"#,
            r#"{"a":9007199254740992}"#,
        ),
        (
            r#"[{"numeric": [">", 18446744073709551615]}]"#,
            r#"{"a":18446744073709551616}"#,
            r#"{"a":18446744073709551615}"#,
        ),
    ] {
        let pattern = json!({"a": serde_json::from_str::<Value>(conditions).unwrap()});
        assert!(matches(&pattern, read_accepted(yes)), "{conditions} on {yes}");
        assert!(!matches(&pattern, read_accepted(no)), "{conditions} on {no}");
    }
    let bottomless = format!(r#"{{"a":1,"b":{}{}}}"#, "[".repeat(10_000), "]".repeat(10_000));
    assert!(matches(&json!({"a": [1]}), read_accepted(&bottomless)));
}

#[tokio::test(start_paused = true)]
async fn an_event_goes_only_where_the_filter_matches_whatever_else_it_holds() {
    let world = World::new().await;
    world.api.hook_with("https://a.example/", json!({"filter": {"data": {"id": ["t"]}}})).await;
    let other =
        world.api.hook_with("https://b.example/", json!({"filter": {"data": {"id": ["other"]}}})).await;
    let deepest = format!("{}{}", "[".repeat(62), "]".repeat(62));
    let names =
        [r#""ci""#, r#""bot \ud83d""#, "1e999", &"9".repeat(400), r#"{"\udc00":1,"\udc00":2}"#, &deepest];
    for name in names {
        let data = format!(r#""data":{{"id":"t","name":{name}}}}}"#);
        world
            .api
            .raw("POST", "/v1/events", &[], format!(r#"{{"event":"token.revoked",{data}"#))
            .await
            .expect(202);
        world.settle().await;
        assert!(world.endpoints.at("https://a.example/").last().unwrap().body.ends_with(&data));
    }
    assert_eq!(world.endpoints.all().len(), names.len());
    assert!(world.api.log(&other, "").await.is_empty(), "a filtered event leaves no delivery");
}
