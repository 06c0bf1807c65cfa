//! An endpoint that verifies what arrives, for `listen` and the demo.

use axum::Router;
use axum::body::Bytes;
use axum::http::{HeaderMap, StatusCode};
use serde::Serialize;
use tooken_domain::basics::invalid::printable;
use tooken_domain::basics::secret::Secret;
use tooken_domain::webhook::signature::verify_tooken;

/// A request that arrived.
#[derive(Serialize)]
pub(crate) struct Arrival {
    pub event: String,
    pub event_id: String,
    pub delivery: String,
    pub attempt: String,
    pub test: bool,
    /// None when there is no secret to check with.
    pub verified: Option<bool>,
    pub body: String,
}

impl Arrival {
    /// One line for a terminal, ending in the status that it was given.
    pub(crate) fn summary(&self, status: StatusCode) -> String {
        let Self { event, event_id, attempt, .. } = self;
        let signature = match self.verified {
            Some(true) => "signature verified",
            Some(false) => "SIGNATURE INVALID",
            None => "signature not checked",
        };
        let test = if self.test { " (test)" } else { "" };
        printable(&format!(
            "{event} {event_id}{test}, attempt {attempt}: {signature}, answered {}",
            status.as_u16()
        ))
    }
}

/// Answers a POST to any path with the status that `respond` gives.
pub(crate) fn router(
    secret: Option<Secret>,
    respond: impl Fn(&Arrival) -> StatusCode + Clone + Send + Sync + 'static,
) -> Router {
    Router::new().fallback(axum::routing::post(async move |headers: HeaderMap, body: Bytes| {
        let header =
            |name| headers.get(name).and_then(|value| value.to_str().ok()).unwrap_or_default().to_owned();
        // During a rotation's overlap, the new secret's signature is in the second header.
        let signatures = [header("x-tooken-signature"), header("x-tooken-signature-next")];
        respond(&Arrival {
            event: header("x-tooken-event"),
            event_id: header("webhook-id"),
            delivery: header("x-tooken-delivery"),
            attempt: header("x-tooken-attempt"),
            test: header("x-tooken-test") == "true",
            verified: secret
                .as_ref()
                .map(|secret| signatures.iter().any(|tag| verify_tooken(secret, &body, tag))),
            body: String::from_utf8_lossy(&body).into_owned(),
        })
    }))
}
