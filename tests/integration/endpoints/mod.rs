//! TLS, the time limit and hostile endpoints, over real sockets.

mod answers;
mod certificates;
mod chat;
mod collectors;
mod connections;
mod oauth;
mod released;
mod secret_urls;

use std::time::Duration;

use futures::future::join_all;
use serde_json::{Value, json};
use tooken_delivery::transport::{Answer, Options, Request, Transport};
use tooken_domain::delivery::{AttemptError, ErrorKind};

use crate::support::api::Hook;
use crate::support::certificates::{Certificate, HOST};
use crate::support::eventually;
use crate::support::live::Live;
use crate::support::receiver::{Act, Receiver};

const ONE_TRY: (&str, &str) = ("TOOKEN_RETRY_SCHEDULE", "3600");

async fn attempt_at(live: &Live, url: &str) -> Value {
    attempt(live, &live.api.hook(url).await).await
}

/// The first attempt at a new test event.
async fn attempt(live: &Live, hook: &Hook) -> Value {
    let made = live.api.post(&hook.path("/test"), Value::Null).await.expect(202);
    let path = hook.path(&format!("/deliveries/{}", made["id"].as_str().unwrap()));
    let first = async || live.api.get(&path).await.expect(200)["attempts"].get(0).cloned();
    eventually("the attempt", first).await
}

async fn post(transport: &dyn Transport, url: &str) -> Result<Answer, AttemptError> {
    let request = Request { url: url.to_owned(), headers: Vec::new(), body: "{}".into() };
    transport.post_with(request, Options::default()).await
}

#[track_caller]
fn assert_failed(attempt: &Value, kind: &str, mention: &str) {
    assert_eq!(attempt["error"]["kind"], kind, "{attempt}");
    assert!(attempt["error"]["message"].as_str().unwrap().contains(mention), "no {mention:?} in {attempt}");
}

#[tokio::test]
async fn only_a_valid_certificate_gets_the_event() {
    let live = Live::with(&[ONE_TRY]).await;
    let valid = Receiver::over_tls(live.authority.server(Certificate::Valid)).await;
    assert_eq!(attempt_at(&live, &valid.url).await["status_code"], 200);
    for (kind, mention) in [
        (Certificate::Expired, "has expired"),
        (Certificate::NotYetValid, "not valid yet"),
        (Certificate::SelfSigned, "tls.ca_certificate"),
        (Certificate::SelfSignedAuthority, "CA:TRUE"),
        (Certificate::WrongHost, "not for this host name"),
        (Certificate::ForClients, "not meant for a server"),
    ] {
        let receiver = Receiver::over_tls(live.authority.server(kind)).await;
        assert_failed(&attempt_at(&live, &receiver.url).await, "tls", mention);
        assert!(receiver.seen().is_empty(), "{kind:?}");
    }
    let hanging_up =
        Receiver::scripted_over_tls(live.authority.server(Certificate::Valid), |_| Act::Close).await;
    assert_failed(
        &attempt_at(&live, &hanging_up.url).await,
        "connect",
        "closed. If the endpoint wants a client",
    );
    let plain_http = live.service.url.replace("http://127.0.0.1", &format!("https://{HOST}"));
    assert_failed(&attempt_at(&live, &plain_http).await, "tls", "plain HTTP");
    assert_failed(
        &attempt_at(&live, &format!("http://127.0.0.1:{}", valid.port)).await,
        "protocol",
        "https://",
    );
}

/// These all run at once, as several take the full ten seconds.
#[tokio::test]
async fn slow_and_hostile_endpoints_are_logged_with_the_right_kind() {
    let live = Live::with(&[ONE_TRY]).await;
    let (second, ok) = (Duration::from_secs(1), "HTTP/1.1 200 OK\r\n\r\n");
    let cases = [
        (Act::After(9 * second, 200), None),
        (Act::Hang, Some("timeout")),
        (Act::Forever("HTTP/1.1 200 OK\r\nX-Slow: ", b"a".into(), second), None),
        (Act::Forever("HTTP/1.1 500 No\r\nX-Slow: ", b"a".into(), second), Some("status")),
        (Act::Forever("HTTP/1.1 200 ", b"a".into(), second), None),
        (Act::Raw(b"HTTP/1.1 20".into()), Some("timeout")),
        (Act::Forever(ok, b"a".into(), second), None),
        (Act::Forever(ok, vec![b'a'; 65_536], Duration::ZERO), None),
        (Act::Forever("HTTP/1.1 200 OK\r\nX-Huge: ", vec![b'a'; 65_536], Duration::ZERO), None),
        (Act::Forever("HTTP/1.1 200 OK\r\n", b"X-Many: a\r\n".repeat(5000), Duration::ZERO), None),
        (Act::Forever("", b"HTTP/1.1 102 Wait\r\n\r\n".repeat(5000), Duration::ZERO), Some("protocol")),
        (Act::Forever("", b"HTTP/1.1 100 Continue\r\n\r\n".into(), second / 10), Some("timeout")),
        (Act::Raw(b"\x00\x1b[2J\xffSSH-2.0\r\n\r\n".into()), Some("protocol")),
        (Act::Reset, Some("connect")),
        (Act::Close, Some("connect")),
    ];
    let live = &live;
    let check = |(number, (act, kind)): (usize, (Act, Option<&'static str>))| async move {
        let receiver = Receiver::always(act).await;
        let attempt = attempt_at(live, &receiver.url).await;
        assert_eq!(attempt["error"]["kind"].as_str(), kind, "case {number}: {attempt}");
        assert!(attempt["response_body"].as_str().unwrap_or_default().len() <= 4096);
        assert!(
            kind != Some("timeout") || attempt["duration_ms"].as_u64().unwrap() >= 9_999,
            "it gave up early"
        );
        // Socket buffers hold a few MB that we never read.
        assert!(receiver.seen().len() == 1 && receiver.endless_bytes() < 32 << 20, "case {number}");
    };
    let silent_dns =
        async { assert_eq!(attempt_at(live, "https://silent.test/").await["error"]["kind"], "timeout") };
    futures::join!(join_all(cases.into_iter().enumerate().map(check)), silent_dns);
}

#[tokio::test]
async fn a_closed_port_is_a_connect_failure_that_does_not_quote_the_url() {
    let live = Live::with(&[ONE_TRY]).await;
    // Bound but not listening, so that nothing else can take the port.
    let socket = tokio::net::TcpSocket::new_v4().unwrap();
    socket.bind("127.0.0.1:0".parse().unwrap()).unwrap();
    let attempt = attempt_at(&live, &format!("http://{}/?token=private", socket.local_addr().unwrap())).await;
    assert_eq!(
        attempt["error"],
        json!({"kind": "connect", "message": "Could not connect: connection refused."})
    );
}

#[tokio::test]
async fn an_address_that_is_refused_only_at_send_time_is_never_connected_to() {
    let live = Live::with(&[ONE_TRY, ("TOOKEN_ALLOWED_NETWORKS", "none")]).await;
    let receiver = Receiver::over_tls(live.authority.server(Certificate::Valid)).await;
    assert_eq!(attempt_at(&live, &receiver.url).await["error"]["kind"], "blocked");

    // As if saved while loopback was still allowed.
    let plain = Receiver::always(Act::Status(200)).await;
    for url in [
        plain.url.clone(),
        format!("http://[::ffff:7f00:1]:{}", plain.port),
        format!("http://{HOST}:{}", plain.port),
    ] {
        let refusal = post(live.transport.as_ref(), &url).await.unwrap_err();
        assert_eq!(refusal.kind, ErrorKind::Blocked);
    }
    assert_eq!((receiver.seen().len(), plain.seen().len()), (0, 0));
}
