//! The events that are published.

use std::sync::atomic::{AtomicUsize, Ordering};

use jiff::Timestamp;
use serde_json::{Value, json};
use tooken_domain::basics::time::{DAY, plus};
use tooken_domain::event::MAX_EVENT_BYTES;

/// The one that `dev` starts with.
pub const WORKSPACE: &str = "ws_dev";
const ORDINARY_BYTES: usize = 200;
pub const BUSY_TOKENS: usize = 10;

/// A 200-byte `token.used` of one of a few busy tokens, whose last use seldom needs recording.
pub fn ordinary() -> String {
    static MADE: AtomicUsize = AtomicUsize::new(0);
    let token = format!("tok_used_{:03}", MADE.fetch_add(1, Ordering::Relaxed) % BUSY_TOKENS);
    padded("token.used", json!({"id": token, "used_at": "2026-03-09T08:15:00Z"}), ORDINARY_BYTES)
}

/// A `token.used` of a numbered token, at a time.
pub fn use_of(token: usize, at: Timestamp) -> String {
    let data = json!({"id": format!("tok_{token:08}"), "name": "nightly-backup"});
    json!({"workspace_id": WORKSPACE, "event": "token.used", "timestamp": at, "data": data}).to_string()
}

/// A 200-byte `token.created` with a date, which starts an expiry watch.
pub fn lifecycle() -> String {
    padded("token.created", json!({"expires_at": plus(Timestamp::now(), 90 * DAY)}), ORDINARY_BYTES)
}

/// A 200-byte `token.revoked`.
pub fn revoked() -> String {
    padded("token.revoked", json!({"revoked_by": "usr_1"}), ORDINARY_BYTES)
}

/// A 200-byte `token.rotated` that sets no timer.
pub fn rotated() -> String {
    padded("token.rotated", json!({"rotated_by": "usr_1"}), ORDINARY_BYTES)
}

/// As large as is allowed, and full of quotes, which each layer of JSON around it has to escape.
pub fn largest() -> String {
    let scopes = vec!["repo:read"; (MAX_EVENT_BYTES - ORDINARY_BYTES) / r#""repo:read","#.len()];
    padded("token.used", json!({"scopes": scopes}), MAX_EVENT_BYTES)
}

/// A `token.used` of which a hundred just fill a batch.
pub fn hundredth() -> String {
    padded("token.used", json!({}), MAX_EVENT_BYTES / 100 - 60)
}

/// An event with ids of its own, whose token's name brings it to `bytes`.
fn padded(name: &str, data: Value, bytes: usize) -> String {
    static MADE: AtomicUsize = AtomicUsize::new(0);
    let number = MADE.fetch_add(1, Ordering::Relaxed);
    // Scattered, as real ids are.
    let id = (number as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let mut event =
        json!({"workspace_id": WORKSPACE, "id": format!("evt_{id:016x}"), "event": name, "data": data});
    if event["data"]["id"].is_null() {
        event["data"]["id"] = json!(format!("tok_{number:08}"));
    }
    event["data"]["name"] = json!("");
    event["data"]["name"] = json!("n".repeat(bytes - event.to_string().len()));
    event.to_string()
}

/// The body of an import of tokens that all expire at `date`.
pub fn tokens(numbers: std::ops::Range<usize>, date: Timestamp) -> String {
    let token = |number| json!({"id": format!("tok_imported_{number}"), "expires_at": date});
    json!({"tokens": numbers.map(token).collect::<Vec<_>>()}).to_string()
}
