//! Chat formats, against what each service documents. No service is reached.

use proptest::prelude::*;
use serde_json::{Value, json};
use tooken_delivery::transport::Answer;
use tooken_domain::basics::ids::EventId;
use tooken_domain::event::catalog::{Catalog, sample_data};
use tooken_domain::event::envelope;
use tooken_domain::webhook::{Format, Parcel};

use super::{ONE_TRY, attempt};
use crate::support::live::Live;
use crate::support::receiver::{Act, Receiver};
use crate::support::{event, seeded};
use crate::world::{START, World};

const URL: &str = "https://chat.example/services/abcdefgh";

fn body(format: Format, name: &str, data: &str) -> Value {
    let (event_id, body) = (&EventId::generate(), &envelope(name, START, data));
    serde_json::from_str(&format.render(Parcel { event_id, body, is_test: false, as_batch: false })).unwrap()
}

fn text(name: &str, data: &str) -> String {
    body(Format::Slack, name, data)["text"].as_str().unwrap().to_owned()
}

#[test]
fn each_type_reads_as_a_sentence_of_its_own() {
    let (token, webhook) = (
        "Token example-token (tok_test_not_a_real_token)",
        "Webhook https://example.com/webhooks (wh_test_not_a_real_webhook)",
    );
    let (now, later) = ("on 2027-01-15 at 08:00 UTC", "It expires on 2027-04-15 at 08:00 UTC");
    let said: Vec<_> =
        Catalog::default().types().map(|(name, _)| text(name, &sample_data(name, START))).collect();
    let expected = [
        format!("{token} was created by user_test {now}. {later}."),
        format!("{token} was revoked by user_test {now}."),
        format!("{token} was rotated by user_test {now}. {later}."),
        format!("{token} expires in 7 days on 2027-01-22 at 08:00 UTC."),
        format!("{token} expired {now}."),
        format!("{token} was used {now}."),
        format!("{token} has not been used for 90 days."),
        format!("{webhook} began to fail {now}: The endpoint answered 503, not 2xx."),
        format!("{webhook} switched itself off {now}: The endpoint answered 410 Gone."),
        format!("{webhook} began to work again {now}."),
    ];
    assert_eq!(said, expected);
}

#[test]
fn unknown_types_and_odd_data_still_read() {
    for (name, data, expected) in [
        ("token.renamed", r#"{"id":"t","old":"a","x":{}}"#, "Event token.renamed for t NOW, with old: a."),
        ("a.b", "{}", "Event a.b NOW."),
        (
            "token.created",
            r#"{"id":42,"name":" ","expires_at":null}"#,
            "Token 42 was created NOW. It never expires.",
        ),
        (
            "token.created",
            r#"{"id":"t","expires_at":"soon"}"#,
            "Token t was created NOW. It expires on soon.",
        ),
        (
            "token.revoked",
            r#"{"id":"t","revoked_by":{"email":"a@b.c"}}"#,
            "Token t was revoked by a@b.c NOW.",
        ),
        (
            "token.expiring",
            r#"{"id":"t","name":"bot \ud83d","n":1e999}"#,
            "Token bot \u{fffd} (t) expires soon.",
        ),
    ] {
        assert_eq!(text(name, data), expected.replace("NOW", "on 2027-01-15 at 08:00 UTC"));
    }
}

#[test]
fn each_service_gets_its_documented_shape() {
    let (data, sentence) = (r#"{"id":"<a&b>"}"#, "Token &lt;a&amp;b&gt; expires soon.");
    let block = json!({"type": "section", "text": {"type": "plain_text", "text": sentence, "emoji": false}});
    let slack = json!({"text": sentence, "blocks": [block], "mrkdwn": false, "unfurl_links": false});
    assert_eq!(body(Format::Slack, "token.expiring", data), slack);
    let discord =
        json!({"content": "Token `<a&b>` expires soon.", "allowed_mentions": {"parse": []}, "flags": 4});
    assert_eq!(body(Format::Discord, "token.expiring", data), discord);
    let teams = body(Format::Teams, "token.expiring", data);
    let attachment = &teams["attachments"][0];
    assert_eq!(
        [&teams["type"], &attachment["contentType"], &attachment["content"]["type"]],
        ["message", "application/vnd.microsoft.card.adaptive", "AdaptiveCard"]
    );
    let run = json!({"type": "TextRun", "text": "<a&b>", "weight": "bolder"});
    assert_eq!(attachment["content"]["body"][0]["inlines"][1], run);
}

#[test]
fn no_data_mentions_links_or_outgrows_a_limit() {
    let marks = [
        "<!channel>",
        " @everyone",
        "[a](https://b.example)",
        "www.b.example",
        "`",
        "\n# ",
        "&",
        "😀",
        "\u{202e}",
    ];
    let piece = (prop::sample::select(marks.to_vec()), prop::sample::select(vec![1, 2, 3000]));
    let value = prop::collection::vec(piece.prop_map(|(mark, times)| mark.repeat(times)), 1..4);
    let long = format!("a.{}", "b".repeat(126));
    let name = prop::sample::select(
        vec!["token.created", "token.expiring", "token.revoked", "webhook.failing", long.as_str()]
            .into_iter()
            .map(str::to_owned)
            .collect::<Vec<_>>(),
    );
    let check = |(name, pieces): (String, Vec<String>)| {
        let value = pieces.concat();
        let keys = ["id", "name", "created_by", "revoked_by", "expires_at", "days_remaining", &value];
        let mut data = keys.into_iter().map(|key| (key, value.as_str())).collect::<Value>();
        data["error"] = json!({"message": value});
        let data = data.to_string();
        let [slack, discord, teams] =
            [Format::Slack, Format::Discord, Format::Teams].map(|format| body(format, &name, &data));
        let (text, content) = (slack["text"].as_str().unwrap(), discord["content"].as_str().unwrap());
        prop_assert!(text.encode_utf16().count() <= 3000 && content.encode_utf16().count() <= 2000);
        prop_assert!(teams.to_string().len() < 14_000 && !text.contains(['<', '>']));
        let outside_code: String = content.split('`').step_by(2).collect();
        prop_assert!(
            outside_code.chars().all(|c| c.is_ascii_alphanumeric() || " ().,:-".contains(c)),
            "{content}"
        );
        for shown in [text, content, &teams["attachments"][0]["content"]["body"].to_string()] {
            let live = [" @everyone", "://", "](", "www.b", "\n", "\u{202e}"];
            prop_assert!(!live.iter().any(|mark| shown.contains(mark)), "{shown}");
        }
        Ok(())
    };
    seeded(100).run(&(name, value), check).unwrap();
}

#[tokio::test]
async fn the_log_shows_the_signed_body_that_was_sent_even_after_the_format_changes() {
    let (live, receiver) = (Live::with(&[ONE_TRY]).await, Receiver::always(Act::Status(200)).await);
    let hook = live.api.hook(&format!("{}/in?thread_id=1", receiver.url)).await;
    for format in ["slack", "discord", "teams", "tooken"] {
        live.api.patch(&hook, json!({"format": format, "rate_limit": 1000})).await;
        let recorded = attempt(&live, &hook).await;
        assert_eq!(recorded["format"].as_str().unwrap_or("tooken"), format);
    }
    let seen = receiver.seen();
    let paths: Vec<_> = seen.iter().map(|seen| seen.path().replace("/in?thread_id=1", "")).collect();
    assert_eq!(paths, ["", "&wait=true", "", ""]);
    assert!(seen[1].body.starts_with(b"{\"allowed_mentions\":{\"parse\":[]},\"content\":\"Test: Token"));
    for seen in seen {
        let path = hook.path(&format!("/deliveries/{}", seen.header("X-Tooken-Delivery").unwrap()));
        assert_eq!(live.api.get(&path).await.expect(200)["body"], str::from_utf8(&seen.body).unwrap());
        assert!(seen.verifies(&hook.secret));
    }
}

#[tokio::test(start_paused = true)]
async fn a_chat_webhook_keeps_to_its_services_rate_unless_told_otherwise() {
    for (settings, least, most) in [
        (json!({"format": "slack"}), 7.9, 20.0),
        (json!({"format": "teams"}), 4.1, 10.0),
        (json!({"format": "discord"}), 16.0, 30.0),
        (json!({"format": "google_chat"}), 8.1, 20.0),
        (json!({"format": "slack", "rate_limit": 100}), 0.0, 1.5),
    ] {
        let world = World::new().await;
        world.api.hook_with(URL, settings.clone()).await;
        world.api.publish_many("evt", "token.revoked", 9).await;
        world.settle().await;
        let seconds: Vec<f64> = world.endpoints.all().iter().map(|arrival| arrival.second()).collect();
        assert!(
            seconds.len() == 9 && (least..most).contains(&(seconds[8] - seconds[0])),
            "{settings}: {seconds:?}"
        );
    }
}

#[tokio::test(start_paused = true)]
async fn a_chat_webhook_respects_retry_after_unless_told_otherwise() {
    for (settings, is_respected) in [
        (json!({"format": "slack"}), true),
        (json!({"format": "slack", "respect_retry_after": null}), true),
        (json!({"format": "slack", "respect_retry_after": false}), false),
    ] {
        let world = World::new().await;
        let hook = world.api.hook_with(URL, settings).await;
        assert_eq!(
            world.api.patch(&hook, json!({"format": "teams"})).await["respect_retry_after"],
            is_respected
        );
        world
            .endpoints
            .rule(URL, |_| Some(Answer { status: 429, retry_after: Some("90".into()), ..Answer::default() }));
        world.api.publish(event("token.revoked", "evt_1")).await;
        world.settle().await;
        assert_eq!(world.endpoints.seconds_at(URL)[1] >= 90.0, is_respected);
        assert_eq!(world.api.patch(&hook, json!({"format": null})).await["respect_retry_after"], false);
    }
}

#[tokio::test(start_paused = true)]
async fn discords_wait_is_in_milliseconds_unless_its_url_names_a_new_version() {
    for (version, least, most) in [("", 2.0, 6.0), ("/v10", 1850.0, 1920.0)] {
        let (world, url) = (World::new().await, format!("https://a.example/api{version}/webhooks/1/x"));
        world.api.hook_with(&url, json!({"format": "discord"})).await;
        let url = format!("{url}?wait=true");
        world.endpoints.rule(&url, |arrival| match arrival.header("x-tooken-attempt") {
            "1" => Some(Answer { status: 429, retry_after: Some("1850".into()), ..Answer::default() }),
            _ => Some(Answer { status: 200, ..Answer::default() }),
        });
        world.api.publish(event("token.revoked", "evt_1")).await;
        world.settle().await;
        let seconds = world.endpoints.seconds_at(&url);
        assert!((least..most).contains(&(seconds[1] - seconds[0])), "{seconds:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_failure_inside_a_200_is_retried_under_the_teams_format_alone() {
    let failed =
        "Webhook message delivery failed with error: Microsoft Teams endpoint returned HTTP error 429";
    for (format, kinds) in [("teams", json!(["status", null])), ("tooken", json!([null]))] {
        let world = World::new().await;
        let hook = world.api.hook_with(URL, json!({"format": format})).await;
        world.endpoints.rule(URL, move |arrival| {
            let body = if arrival.header("x-tooken-attempt") == "1" { failed } else { "1" };
            Some(Answer { status: 200, body: body.into(), ..Answer::default() })
        });
        world.api.publish(event("token.revoked", "evt_1")).await;
        world.settle().await;
        let delivery = &world.api.log(&hook, "").await[0];
        let attempts = delivery["attempts"].as_array().unwrap();
        assert_eq!(
            json!(attempts.iter().map(|attempt| &attempt["error"]["kind"]).collect::<Vec<_>>()),
            kinds
        );
        assert_eq!(
            (&delivery["status"], &attempts[0]["response_body"]),
            (&json!("succeeded"), &json!(failed))
        );
    }
}
