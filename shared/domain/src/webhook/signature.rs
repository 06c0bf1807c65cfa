//! The two signatures on every request.

use base64::prelude::{BASE64_STANDARD, Engine};
use hmac::{Hmac, KeyInit, Mac};
use jiff::Timestamp;
use sha2::Sha256;

use super::secrets::Secrets;
use crate::basics::secret::{SIGNING_PREFIX, Secret};

fn mac(key: &[u8], parts: &[&[u8]]) -> Hmac<Sha256> {
    let mut mac = Hmac::<Sha256>::new_from_slice(key).expect("HMAC takes a key of any length");
    parts.iter().for_each(|part| mac.update(part));
    mac
}

/// `X-Tooken-Signature`: hex HMAC-SHA256 of the body, keyed with the whole secret string.
pub fn tooken(secret: &Secret, body: &[u8]) -> String {
    hex::encode(mac(secret.expose().as_bytes(), &[body]).finalize().into_bytes())
}

/// Checks an `X-Tooken-Signature` in constant time.
pub fn verify_tooken(secret: &Secret, body: &[u8], signature: &str) -> bool {
    hex::decode(signature)
        .is_ok_and(|tag| mac(secret.expose().as_bytes(), &[body]).verify_slice(&tag).is_ok())
}

/// One `Webhook-Signature` entry, keyed as Standard Webhooks says: with the bytes after the prefix.
pub fn standard(secret: &Secret, id: &str, unix_seconds: i64, body: &[u8]) -> String {
    let encoded = secret.expose().strip_prefix(SIGNING_PREFIX).unwrap_or(secret.expose());
    let key = BASE64_STANDARD.decode(encoded).unwrap_or_else(|_| encoded.into());
    let tag = mac(&key, &[format!("{id}.{unix_seconds}.").as_bytes(), body]).finalize().into_bytes();
    format!("v1,{}", BASE64_STANDARD.encode(tag))
}

/// The headers that sign one attempt.
pub fn headers(secrets: &Secrets, id: &str, now: Timestamp, body: &[u8]) -> Vec<(&'static str, String)> {
    let signers: Vec<&Secret> = secrets.overlapping(now).into_iter().chain([&secrets.current]).collect();
    let entries: Vec<String> =
        signers.iter().map(|secret| standard(secret, id, now.as_second(), body)).collect();
    let names = ["x-tooken-signature", "x-tooken-signature-next"];
    let ours = names.into_iter().zip(signers.iter().map(|secret| tooken(secret, body)));
    ours.chain([
        ("webhook-id", id.to_owned()),
        ("webhook-timestamp", now.as_second().to_string()),
        ("webhook-signature", entries.join(" ")),
    ])
    .collect()
}
