//! Access tokens, against scripted servers on real sockets. A real OAuth server is in the black-box tests.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicI64, AtomicUsize};
use std::time::Duration;

use jiff::Timestamp;
use serde_json::{Value, json};
use tokio::time::Instant;
use tooken_delivery::Deliverer;
use tooken_domain::basics::time::plus;
use tooken_shared::Services;
use tooken_shared::batch::Handler;
use tooken_shared::clock::Clock;

use super::{ONE_TRY, assert_failed, attempt};
use crate::field_cases::first_attempt;
use crate::support::certificates::Authority;
use crate::support::live::Live;
use crate::support::receiver::{Act, Receiver, Seen};

const SECRET: &str = "s3cret/+ key";

fn client(token_url: &str) -> Value {
    json!({"oauth2": {"token_url": token_url, "client_id": "hooks", "client_secret": SECRET}})
}

fn body(status: u16, body: &Value) -> Act {
    Act::Body(status, body.to_string().into())
}

/// Issues `token-0`, `token-1` and so on, with these other fields.
async fn issuer(fields: Value) -> Receiver {
    let issued = AtomicUsize::new(0);
    Receiver::scripted(move |_| {
        let mut answer = fields.clone();
        answer["access_token"] = format!("token-{}", issued.fetch_add(1, Relaxed)).into();
        body(200, &answer)
    })
    .await
}

fn bearers(receiver: &Receiver) -> Vec<String> {
    receiver
        .seen()
        .iter()
        .map(|seen| seen.header("Authorization").unwrap().replace("Bearer token-", ""))
        .collect()
}

struct Ahead(AtomicI64);

impl Clock for Ahead {
    fn now(&self) -> Timestamp {
        plus(Timestamp::now(), self.0.load(Relaxed))
    }
}

#[tokio::test]
async fn one_token_serves_a_webhook_until_shortly_before_it_expires() {
    let (live, clock) = (Live::with(&[ONE_TRY]).await, Arc::new(Ahead(0.into())));
    let services = Services { clock: clock.clone(), ..live.service.services.clone() };
    let (deliverer, mut numbers) = (Deliverer::new(services, live.transport.clone()), 0..);
    for (fields, lifetime) in [
        (json!({"token_type": "Bearer", "expires_in": 3600}), 3600),
        (json!({"token_type": "bEARER", "expires_in": "7200"}), 7200),
        (json!({"id_token": "a".repeat(9000), "expires_in": 900.5}), 900),
        (json!({"expires_in": null}), 300),
    ] {
        let (server, receiver) = (issuer(fields).await, Receiver::always(Act::Status(200)).await);
        let hook = live.api.hook_with(&receiver.url, client(&server.url)).await;
        for (seconds, batch) in [(0, 3), (lifetime - 120, 1), (lifetime - 20, 1)] {
            clock.0.store(seconds, Relaxed);
            let records = numbers.by_ref().take(batch).map(|number| first_attempt(&hook, number)).collect();
            assert!(
                deliverer
                    .handle(records, Instant::now() + Duration::from_secs(29))
                    .await
                    .unfinished
                    .is_empty()
            );
        }
        assert_eq!(bearers(&receiver), ["0", "0", "0", "0", "1"], "{lifetime}");
    }
}

#[tokio::test]
async fn a_token_is_for_one_webhook_as_its_settings_stand() {
    let live = Live::with(&[ONE_TRY]).await;
    let (server, receiver) = (issuer(json!({})).await, Receiver::always(Act::Status(200)).await);
    let one = live.api.hook_with(&receiver.url, client(&server.url)).await;
    let twin = live.api.hook_with(&receiver.url, client(&server.url)).await;
    for hook in [&one, &twin, &one] {
        attempt(&live, hook).await;
    }
    let scoped = json!({"token_url": format!("{}/", server.url), "client_id": "hooks", "scope": "a b", "audience": "api"});
    assert_eq!(live.api.patch(&one, json!({"oauth2": scoped})).await["oauth2"], scoped);
    attempt(&live, &one).await;
    assert_eq!(bearers(&receiver), ["0", "1", "0", "2"]);
    let asked = server.seen();
    assert_eq!(asked[2].body, b"grant_type=client_credentials&scope=a+b&audience=api");
    assert_eq!(asked[2].header("Authorization"), asked[0].header("Authorization"), "the secret was kept");

    let patch = async |changes| live.api.call("PATCH", &one.path(""), changes).await;
    patch(json!({"oauth2": {"token_url": receiver.url, "client_id": "hooks"}}))
        .await
        .refused(422, "client_secret");
    patch(json!({"headers": {"Authorization": "x"}})).await.refused(422, "drop one");
    patch(json!({"url": receiver.url.replace("//", "//a:b@")})).await.refused(422, "drop one");
    live.api.patch(&one, json!({"oauth2": null})).await;
    attempt(&live, &one).await;
    assert_eq!(receiver.seen()[4].header("Authorization"), None);
}

#[tokio::test]
async fn a_401_gets_a_fresh_token_once_and_no_token_reaches_the_log() {
    let (live, server) = (Live::with(&[ONE_TRY]).await, issuer(json!({})).await);
    let picky =
        Receiver::scripted(|seen| Act::Status(if seen.head.contains("token-0") { 401 } else { 200 })).await;
    let hook = live.api.hook_with(&picky.url, client(&server.url)).await;
    for _ in 0..2 {
        assert_eq!(attempt(&live, &hook).await["status_code"], 200);
    }
    assert_eq!(bearers(&picky), ["0", "1", "1"]);

    let never = Receiver::scripted(|seen| Act::Body(401, seen.header("Authorization").unwrap().into())).await;
    let refused = attempt(&live, &live.api.hook_with(&never.url, client(&server.url)).await).await;
    assert_failed(&refused, "status", "401");
    assert_eq!(
        (bearers(&never), &refused["response_body"]),
        (vec!["2".into(), "3".into()], &json!("Bearer [hidden]"))
    );
}

#[tokio::test]
async fn credentials_go_where_the_server_wants_them_and_that_is_remembered() {
    let live = Live::with(&[ONE_TRY]).await;
    let escaped: fn(&Seen) -> bool = |seen| seen.head.contains("Basic aG9va3M6czNjcmV0JTJGJTJCK2tleQ==");
    let in_body = |seen: &Seen| seen.body.ends_with(b"&client_id=hooks&client_secret=s3cret%2F%2B+key");
    let raw = |seen: &Seen| seen.head.contains("Basic aG9va3M6czNjcmV0Lysga2V5");
    for (accepts, requests) in [(escaped, 2), (in_body, 3), (raw, 4)] {
        let server = Receiver::scripted(move |seen| match accepts(seen) {
            true => Act::Body(200, b"access_token=token-0&token_type=bearer".into()),
            false => body(400, &json!({"error": "invalid_client"})),
        });
        let (server, receiver) = (server.await, Receiver::always(Act::Status(401)).await);
        attempt(&live, &live.api.hook_with(&receiver.url, client(&server.url)).await).await;
        assert_eq!((server.seen().len(), receiver.seen().len()), (requests, 2));
    }
}

#[tokio::test]
async fn no_token_is_a_failed_attempt_with_the_servers_cause_and_no_secret() {
    let (live, receiver) = (Live::with(&[ONE_TRY]).await, Receiver::always(Act::Status(200)).await);
    let stated =
        json!({"error": "invalid_client", "error_description": format!("bad secret {SECRET}\r\n\u{1b}")});
    for (act, mention) in [
        (body(401, &stated), "It answered 401: invalid_client: bad secret [hidden] \\u{1b}."),
        (body(200, &json!({"error": "invalid_scope"})), "invalid_scope"),
        (body(200, &json!({"accessToken": "s3cret"})), "no access_token"),
        (body(200, &json!({"access_token": "s3cret\r\nX-A: b"})), "can't be sent"),
        (body(200, &json!({"access_token": "s3cret", "token_type": "DPoP"})), "bearer"),
        (Act::Body(410, b"<h1>Gone</h1>".into()), "410: <h1>Gone</h1>."),
        (Act::Status(302), "redirects are not followed"),
        (Act::Close, "ended without an answer"),
    ] {
        let server = Receiver::always(act).await;
        let failed = attempt(&live, &live.api.hook_with(&receiver.url, client(&server.url)).await).await;
        assert_failed(&failed, "auth", mention);
        assert!(failed["status_code"].is_null() && !failed.to_string().contains("s3cret"), "{failed}");
    }
    assert!(receiver.seen().is_empty());
}

#[tokio::test]
async fn the_token_url_passes_the_guard_when_it_is_used() {
    let live = Live::with(&[ONE_TRY, ("TOOKEN_ALLOWED_NETWORKS", "none")]).await;
    let server = Receiver::over_tls(live.authority.issue(&[]).server()).await;
    let hook = live.api.hook_with(&server.url, client(&server.url)).await;
    assert_failed(&attempt(&live, &hook).await, "auth", "not at a publicly routable address");
    assert!(server.seen().is_empty());
}

/// These run at once, as each takes about ten seconds.
#[tokio::test]
async fn a_slow_token_server_fails_the_attempt_or_leaves_the_endpoint_its_whole_time() {
    let live = Live::with(&[ONE_TRY]).await;
    let attempt_with = async |token: Act, endpoint: Act| {
        let (server, receiver) = (Receiver::always(token).await, Receiver::always(endpoint).await);
        attempt(&live, &live.api.hook_with(&receiver.url, client(&server.url)).await).await
    };
    // With no length, the token is complete only when the two seconds for a body are up.
    let slow = Act::Raw(b"HTTP/1.1 200 OK\r\n\r\n{\"access_token\":\"a\"}".into());
    let (silent, late) =
        futures::join!(attempt_with(Act::Hang, Act::Status(200)), attempt_with(slow, Act::Hang));
    assert_failed(&silent, "auth", "No answer");
    assert_failed(&late, "timeout", "10 seconds");
    assert!(late["duration_ms"].as_u64().unwrap() >= 11_999, "{late}");
}

#[tokio::test]
async fn a_batch_asks_a_failing_server_once() {
    let live = Live::with(&[ONE_TRY]).await;
    let server = Receiver::always(Act::After(Duration::from_secs(3), 503)).await;
    let hook = live.api.hook_with(&server.url, client(&server.url)).await;
    let records = (0..3).map(|number| first_attempt(&hook, number)).collect();
    let deliverer = Deliverer::new(live.service.services.clone(), live.transport.clone());
    deliverer.handle(records, Instant::now() + Duration::from_secs(29)).await;
    let log = live.api.log(&hook, "").await;
    log.iter().for_each(|delivery| assert_failed(&delivery["attempts"][0], "auth", "503"));
    assert_eq!((log.len(), server.seen().len()), (3, 1));
}

#[tokio::test]
async fn the_attempt_after_a_403_has_a_new_token_and_other_failures_keep_theirs() {
    let live = Live::with(&[ONE_TRY]).await;
    for (status, tokens) in [(403, ["0", "1", "1"]), (500, ["0", "0", "0"])] {
        let script = move |seen: &Seen| Act::Status(if seen.head.contains("token-0") { status } else { 200 });
        let (server, receiver) = (issuer(json!({})).await, Receiver::scripted(script).await);
        let hook = live.api.hook_with(&receiver.url, client(&server.url)).await;
        for _ in 0..3 {
            attempt(&live, &hook).await;
        }
        assert_eq!(bearers(&receiver), tokens);
    }
}

#[tokio::test]
async fn a_client_may_be_known_by_its_certificate_and_ask_for_a_resource() {
    let (live, clients) = (Live::with(&[ONE_TRY]).await, Authority::new());
    let demanding = live.authority.issue(&[]).server_with(rustls::DEFAULT_VERSIONS, Some(&clients));
    let server =
        Receiver::scripted_over_tls(demanding, |_| body(200, &json!({"access_token": "token-0"}))).await;
    let (own, receiver) = (clients.issue(&[]), Receiver::always(Act::Status(200)).await);
    let tls = json!({"client_certificate": own.certificate.pem(), "client_key": own.key.serialize_pem()});
    let oauth2 = json!({"token_url": server.url, "client_id": "hooks", "resource": "urn:a"});
    let hook = live.api.hook_with(&receiver.url, json!({"oauth2": oauth2, "tls": tls})).await;
    assert_eq!(attempt(&live, &hook).await["status_code"], 200);
    live.api.call("PATCH", &hook.path(""), json!({"tls": null})).await.refused(422, "no client_secret");

    // What the API shows can be sent back, and then drops a secret that was stored in between.
    let shown = live.api.show(&hook).await["oauth2"].take();
    assert_eq!(live.api.patch(&hook, client(&server.url)).await["oauth2"].get("by_certificate"), None);
    attempt(&live, &hook).await;
    let mut other = shown;
    other["resource"] = "urn:b".into();
    assert_eq!(live.api.patch(&hook, json!({"oauth2": other})).await["oauth2"], other);
    attempt(&live, &hook).await;

    let asked = server.seen();
    let asked = asked
        .iter()
        .map(|seen| (seen.header("Authorization").is_some(), str::from_utf8(&seen.body).unwrap()));
    assert_eq!(
        asked.collect::<Vec<_>>(),
        [
            (false, "grant_type=client_credentials&resource=urn%3Aa&client_id=hooks"),
            (true, "grant_type=client_credentials"),
            (false, "grant_type=client_credentials&resource=urn%3Ab&client_id=hooks"),
        ]
    );
}
