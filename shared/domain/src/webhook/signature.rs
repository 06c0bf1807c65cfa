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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::at;

    #[test]
    fn both_signatures_match_those_of_pythons_hmac() {
        let secret = Secret::from("whsec_MDEyMzQ1Njc4OWFiY2RlZjAxMjM0NTY3ODlhYmNkZWY=".to_owned());
        let ours = "5d8fdd0161a619633aca0e4300981880780891f75cd361bc42a18f36e1893d9e";
        assert_eq!(tooken(&secret, b"{}"), ours);
        assert_eq!(
            standard(&secret, "evt_1", 1_800_000_000, b"{}"),
            "v1,X1pNU66lDM9r80YfzvLeuo4Zovp0WUCrRPessIOuTFk="
        );
        let tries = [(&b"{}"[..], ours), (b"{ }", ours), (b"{}", &ours[..62]), (b"{}", "")];
        assert_eq!(
            tries.map(|(body, signature)| verify_tooken(&secret, body, signature)),
            [true, false, false, false]
        );
    }

    #[test]
    fn the_oldest_secret_in_use_signs_first_until_the_overlap_ends() {
        let [first, second, third] = [(); 3].map(|()| Secret::generate());
        let mut secrets = Secrets::new(first.clone());
        secrets.rotate(second, at(0), at(10));
        secrets.rotate(third.clone(), at(5), at(20));
        for (now, signers) in [(19, vec![&first, &third]), (20, vec![&third])] {
            let ours = headers(&secrets, "evt_1", at(now), b"{}")
                .into_iter()
                .filter(|(name, _)| name.starts_with("x-tooken"));
            assert!(
                ours.map(|(_, value)| value).eq(signers.into_iter().map(|secret| tooken(secret, b"{}"))),
                "at {now}"
            );
        }
    }
}
