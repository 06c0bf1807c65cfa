//! A webhook's certificates and key: the input as PEM, and as the DER inside a block.
#![no_main]

use base64::prelude::{BASE64_STANDARD, Engine};
use jiff::Timestamp;
use libfuzzer_sys::fuzz_target;
use tooken_domain::basics::invalid::is_unprintable;
use tooken_domain::webhook::Certificates;

const CERTIFICATE: &str = include_str!("../seeds/pem/certificate.pem");
const NOW: Timestamp = Timestamp::constant(1_900_000_000, 0);

fn check(client: Option<&str>, key: Option<&str>, authority: Option<&str>) {
    match Certificates::parse(client, key, authority, NOW) {
        Ok((kept, _)) => {
            assert_eq!(kept.identity().is_some(), client.is_some());
            assert_eq!(kept.authorities().is_empty(), authority.is_none());
        }
        Err(invalid) => assert!(!invalid.message.contains(is_unprintable)),
    }
}

fuzz_target!(|bytes: &[u8]| {
    let (text, encoded) = (String::from_utf8_lossy(bytes), BASE64_STANDARD.encode(bytes));
    let block = |label| format!("-----BEGIN {label}-----\n{encoded}\n-----END {label}-----\n");
    check(None, None, Some(&text));
    check(Some(CERTIFICATE), Some(&text), None);
    check(None, None, Some(&block("CERTIFICATE")));
    check(Some(CERTIFICATE), Some(&block("PRIVATE KEY")), None);
});
