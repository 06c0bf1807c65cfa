//! PEM as people have it. Errors never quote it.
//!
//! rustls's own reader goes by lines, so it misses a block that was indented or lost its line breaks in a form.

use base64::prelude::{BASE64_STANDARD, Engine};
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use x509_cert::der::asn1::{AnyRef, ObjectIdentifier as Oid};
use x509_cert::der::{Decode, Tag, TagNumber, Tagged};

use super::algorithm::mentions;

const DAMAGED: &str = "has a PEM block that is damaged or cut short; paste the whole file again";
const ENCRYPTED: &str = "is encrypted; remove its passphrase with: openssl pkey -in key.pem";
const PKCS_7: &str = "is a PKCS#7 bundle (.p7b); convert it to PEM with: openssl pkcs7 -print_certs -in FILE -out \
    certificates.pem, adding -inform DER if it is not text";
const PKCS_12: &str = "is a PKCS#12 file (.p12 or .pfx); convert it to PEM with: openssl pkcs12 -in FILE -nodes -out \
    client.pem, adding -legacy for an old one. That file serves as both certificate and key";
const KEYSTORE: &str = "is a Java keystore; convert it to PEM with: keytool -importkeystore -srckeystore FILE \
    -destkeystore client.p12 -deststoretype PKCS12, and then: openssl pkcs12 -in client.p12 -nodes -out client.pem";

const PKCS_7_DATA: Oid = Oid::new_unwrap("1.2.840.113549.1.7.1");
const PKCS_7_SIGNED: Oid = Oid::new_unwrap("1.2.840.113549.1.7.2");
const PASSWORD_ENCRYPTION: Oid = Oid::new_unwrap("1.2.840.113549.1.5.13");
const SERVER_USES: [Oid; 2] = [Oid::new_unwrap("1.3.6.1.5.5.7.3.1"), Oid::new_unwrap("2.5.29.37.0")];

/// Each block's label, and all that follows it up to the next block.
fn blocks(text: &str) -> impl Iterator<Item = (&str, &str)> {
    text.split("-----BEGIN ").skip(1).filter_map(|block| block.split_once("-----"))
}

fn decode(block: &str) -> Result<Vec<u8>, &'static str> {
    let (encoded, _) = block.split_once("-----END ").ok_or(DAMAGED)?;
    let encoded: String = encoded.replace("\\r", "").replace("\\n", "").split_whitespace().collect();
    let der = BASE64_STANDARD.decode(encoded).map_err(|_| DAMAGED)?;
    container(&der).map_or(Ok(der), Err)
}

/// How to open a binary file that is not a bare certificate or key. Each kind shows in its first bytes.
fn container(bytes: &[u8]) -> Option<&'static str> {
    let start = &bytes[..bytes.len().min(32)];
    match start {
        [0xfe, 0xed, 0xfe, 0xed, ..] | [0xce, 0xce, 0xce, 0xce, ..] => Some(KEYSTORE),
        _ if mentions(start, PKCS_7_SIGNED) => Some(PKCS_7),
        _ if mentions(start, PKCS_7_DATA) => Some(PKCS_12),
        _ if mentions(start, PASSWORD_ENCRYPTION) => Some(ENCRYPTED),
        _ => None,
    }
}

/// A binary file's certificate or key as PEM, or `None` if the file is something else.
pub(super) fn of_binary(bytes: &[u8]) -> Result<Option<String>, &'static str> {
    if let Some(problem) = container(bytes) {
        return Err(problem);
    }
    let first_field =
        Vec::<AnyRef<'_>>::from_der_partial(bytes).ok().and_then(|(fields, _)| fields.first().copied());
    let label = match first_field.map(|field| field.tag()) {
        Some(Tag::Sequence) => "CERTIFICATE",
        Some(Tag::Integer) => "PRIVATE KEY",
        _ => return Ok(None),
    };
    Ok(Some(format!("-----BEGIN {label}-----\n{}\n-----END {label}-----\n", BASE64_STANDARD.encode(bytes))))
}

/// At least one certificate.
pub(super) fn certificates(text: &str) -> Result<Vec<CertificateDer<'static>>, &'static str> {
    let mut found = Vec::new();
    for (label, block) in blocks(text) {
        if matches!(label, "CERTIFICATE" | "X509 CERTIFICATE" | "TRUSTED CERTIFICATE") {
            found.extend(without_trust_settings(decode(block)?));
        }
    }
    if !found.is_empty() {
        Ok(found)
    } else if blocks(text).any(|(label, _)| label == "PKCS7") {
        Err(PKCS_7)
    } else if blocks(text).any(|(label, _)| label == "TRUSTED CERTIFICATE") {
        Err("holds only certificates that are marked as rejected for servers")
    } else {
        Err("holds no certificate; give the PEM text that starts with -----BEGIN CERTIFICATE-----")
    }
}

/// OpenSSL may follow a certificate with the uses for which it is trusted and rejected. `None` if servers are rejected.
fn without_trust_settings(mut der: Vec<u8>) -> Option<CertificateDer<'static>> {
    let settings = AnyRef::from_der_partial(&der).map_or(&[][..], |(_, rest)| rest);
    let rejected = Tag::ContextSpecific { constructed: true, number: TagNumber(0) };
    let is_rejected = Vec::<AnyRef<'_>>::from_der(settings).unwrap_or_default().iter().any(|uses| {
        uses.tag() == rejected && SERVER_USES.into_iter().any(|purpose| mentions(uses.value(), purpose))
    });
    der.truncate(der.len() - settings.len());
    (!is_rejected).then(|| der.into())
}

/// The first private key, in PKCS#1, PKCS#8 or SEC1.
pub(super) fn private_key(text: &str) -> Result<PrivateKeyDer<'static>, &'static str> {
    let (label, block) = blocks(text)
        .find(|(label, _)| label.ends_with("PRIVATE KEY"))
        .ok_or("holds no private key; give the PEM text whose first line ends in PRIVATE KEY-----")?;
    if label.starts_with("ENCRYPTED") || block.contains("4,ENCRYPTED") {
        return Err(ENCRYPTED);
    }
    PrivateKeyDer::try_from(decode(block)?).map_err(|_| "is not a key in PKCS#1, PKCS#8 or SEC1 form")
}
