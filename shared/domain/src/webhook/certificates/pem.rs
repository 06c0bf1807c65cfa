//! PEM as people have it. Errors never quote it.
//!
//! rustls's own reader goes by lines, so it misses a block that was indented or lost its line breaks in a form.

use base64::prelude::{BASE64_STANDARD, Engine};
use rustls::pki_types::{CertificateDer, PrivateKeyDer};

const DAMAGED: &str = "has a PEM block that is damaged or cut short; paste the whole file again";

/// Each block's label, and all that follows it up to the next block.
fn blocks(text: &str) -> impl Iterator<Item = (&str, &str)> {
    text.split("-----BEGIN ").skip(1).filter_map(|block| block.split_once("-----"))
}

fn decode(block: &str) -> Result<Vec<u8>, &'static str> {
    let (encoded, _) = block.split_once("-----END ").ok_or(DAMAGED)?;
    let encoded: String = encoded.replace("\\r", "").replace("\\n", "").split_whitespace().collect();
    BASE64_STANDARD.decode(encoded).map_err(|_| DAMAGED)
}

/// At least one certificate.
pub(super) fn certificates(text: &str) -> Result<Vec<CertificateDer<'static>>, &'static str> {
    let found = blocks(text).filter(|(label, _)| matches!(*label, "CERTIFICATE" | "X509 CERTIFICATE"));
    let found: Vec<_> = found.map(|(_, block)| decode(block).map(Into::into)).collect::<Result<_, _>>()?;
    if found.is_empty() {
        return Err("holds no certificate; give the PEM text that starts with -----BEGIN CERTIFICATE-----");
    }
    Ok(found)
}

/// The first private key, in PKCS#1, PKCS#8 or SEC1.
pub(super) fn private_key(text: &str) -> Result<PrivateKeyDer<'static>, &'static str> {
    let (label, block) = blocks(text)
        .find(|(label, _)| label.ends_with("PRIVATE KEY"))
        .ok_or("holds no private key; give the PEM text whose first line ends in PRIVATE KEY-----")?;
    if label.starts_with("ENCRYPTED") || block.contains("4,ENCRYPTED") {
        return Err("is encrypted; remove its passphrase with: openssl pkey -in key.pem");
    }
    PrivateKeyDer::try_from(decode(block)?).map_err(|_| "is not a key in PKCS#1, PKCS#8 or SEC1 form")
}
