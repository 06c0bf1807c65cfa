//! One HTTP/1.1 exchange on an open connection. hyper speaks the protocol, and runs only while this is awaited.

mod tap;

use std::pin::pin;

use bytes::Bytes;
use futures::FutureExt;
use futures::future::{Either, select};
use http::header::{ACCEPT, CONTENT_LENGTH, HOST, TRANSFER_ENCODING};
use http::response::Parts;
use http::{HeaderValue, Method};
use http_body_util::{BodyExt, Full};
use hyper::client::conn::http1::{Builder, SendRequest};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::time::Instant;
use tooken_domain::answer::chunks;
use url::{Position, Url};

use self::tap::Tap;
pub(super) use self::tap::Unanswered;
use super::Request;

type Outgoing = http::Request<Full<Bytes>>;

pub(super) struct Response {
    pub head: Parts,
    /// The start of the body, still compressed and in its own character set.
    pub body: Vec<u8>,
    /// Whether both sides ended cleanly, so that the connection can carry another request.
    pub is_reusable: bool,
}

/// The request for hyper, unless a header would break it.
pub(super) fn outgoing(url: &Url, request: &Request) -> Option<Outgoing> {
    let mut outgoing = http::Request::builder()
        .method(Method::POST)
        .uri(&url[Position::BeforePath..Position::AfterQuery])
        .header(HOST, &url[Position::BeforeHost..Position::AfterPort]);
    outgoing.headers_mut()?.try_reserve(request.headers.len() + 2).ok()?;
    for (name, value) in &request.headers {
        outgoing = outgoing.header(name, value.as_bytes());
    }
    outgoing.headers_mut()?.entry(ACCEPT).or_insert(HeaderValue::from_static("*/*"));
    outgoing.header(CONTENT_LENGTH, request.body.len()).body(Full::new(request.body.clone())).ok()
}

/// Sends `request` and reads the answer, with up to `body_bytes` of its body.
pub(super) async fn exchange(
    stream: impl AsyncRead + AsyncWrite + Unpin,
    is_reused: bool,
    request: Outgoing,
    body_bytes: usize,
    deadline: Instant,
) -> Result<Response, Unanswered> {
    let timer = pin!(tokio::time::sleep_until(deadline));
    let mut tap = Tap::new(stream, is_reused, timer);
    let Ok((Received { head, mut body, is_refused }, is_idle)) = speak(&mut tap, request, body_bytes).await
    else {
        return Err(tap.why_unanswered());
    };
    if is_refused && head.headers.contains_key(TRANSFER_ENCODING) {
        body = salvage(&mut tap, body_bytes).await;
    }
    body.truncate(body_bytes);
    Ok(Response { head, body, is_reusable: is_idle && tap.is_sound() })
}

struct Received {
    head: Parts,
    body: Vec<u8>,
    /// Whether hyper found the body cut short or badly framed.
    is_refused: bool,
}

/// The answer, and whether hyper would take another request.
async fn speak(
    tap: &mut Tap<'_, impl AsyncRead + AsyncWrite + Unpin>,
    request: Outgoing,
    body_bytes: usize,
) -> hyper::Result<(Received, bool)> {
    let (mut sender, connection) = Builder::new()
        // Some receivers look headers up in this letter case only.
        .title_case_headers(true)
        .allow_spaces_after_header_name_in_responses(true)
        .allow_obsolete_multiline_headers_in_responses(true)
        .ignore_invalid_headers_in_responses(true)
        .handshake(tap)
        .await?;
    let mut connection = pin!(connection.without_shutdown().map(drop).fuse());
    let received = match select(pin!(receive(&mut sender, request, body_bytes)), &mut connection).await {
        Either::Left((received, _)) => received?,
        Either::Right(((), receiving)) => return Ok((receiving.await?, false)),
    };
    // One more turn shows hyper anything that came after the answer.
    let is_open = connection.now_or_never().is_none();
    let is_idle = is_open && sender.is_ready() && received.body.len() <= body_bytes;
    Ok((received, is_idle))
}

async fn receive(
    sender: &mut SendRequest<Full<Bytes>>,
    request: Outgoing,
    body_bytes: usize,
) -> hyper::Result<Received> {
    let (head, mut incoming) = sender.send_request(request).await?.into_parts();
    let mut received = Received { head, body: Vec::new(), is_refused: false };
    while received.body.len() <= body_bytes
        && let Some(frame) = incoming.frame().await
    {
        let Ok(frame) = frame else { return Ok(Received { is_refused: true, ..received }) };
        received.body.extend_from_slice(&frame.into_data().unwrap_or_default());
    }
    Ok(received)
}

async fn salvage(tap: &mut Tap<'_, impl AsyncRead + Unpin>, body_bytes: usize) -> Vec<u8> {
    loop {
        let (body, is_over) = chunks::salvage(tap.raw_body());
        if is_over || tap.raw_body().len() > body_bytes || !tap.read_more().await {
            return body;
        }
    }
}
