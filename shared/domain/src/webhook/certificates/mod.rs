//! A webhook's own TLS settings: a client certificate, and an authority to trust.

mod algorithm;
mod key;
mod pem;
#[cfg(test)]
mod tests;

use base64::prelude::{BASE64_STANDARD, Engine};
use jiff::Timestamp;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use x509_cert::certificate::{CertificateInner, Raw};
use x509_cert::der::{Decode, Encode};
use x509_cert::name::Name;

use crate::basics::invalid::{Invalid, excerpt, printable};
use crate::basics::secret::Secret;
use crate::basics::time::plus;

/// Fan-out reads the whole webhook for every batch. Counted in base64, as in PEM.
const MAX_BYTES: usize = 24 * 1024;
const CLIENT: &str = "tls.client_certificate";
const KEY: &str = "tls.client_key";
const AUTHORITY: &str = "tls.ca_certificate";

/// What may be shown of a certificate.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
pub struct CertificateSummary {
    /// Whom it names.
    pub subject: String,
    /// The end of its validity.
    #[schema(value_type = String, format = DateTime)]
    pub expires_at: Timestamp,
}

/// What may be shown of a webhook's TLS settings.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
pub struct TlsSummary {
    /// The certificate that the webhook presents.
    pub client_certificate: Option<CertificateSummary>,
    /// The first of the certificates that it trusts.
    pub ca_certificate: Option<CertificateSummary>,
}

/// Checked certificates and their key, each as DER in base64.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Certificates {
    chain: Vec<String>,
    key: Option<Secret>,
    authorities: Vec<String>,
}

impl Certificates {
    /// Reads and checks the PEM of a client certificate, its key and an authority.
    pub fn parse(
        client: Option<&str>,
        key: Option<&str>,
        authority: Option<&str>,
        now: Timestamp,
    ) -> Result<(Self, TlsSummary), Invalid> {
        let (mut kept, mut summary) = (Self::default(), TlsSummary::default());
        match (client, key) {
            (Some(client), Some(key)) => {
                let mut chain = read(CLIENT, client)?;
                chain.iter().try_for_each(|parsed| parsed.check_date(CLIENT, now))?;
                let key = pem::private_key(key).map_err(|problem| Invalid::value(KEY, problem))?;
                let (own, key) = key::pair(key, chain.iter().map(|parsed| &parsed.public_key[..]))
                    .map_err(|problem| Invalid::value(KEY, problem))?;
                // TLS wants the key's own certificate first, wherever the file has it.
                chain[..=own].rotate_right(1);
                kept.key = Some(BASE64_STANDARD.encode(key.secret_der()).into());
                (kept.chain, summary.client_certificate) = keep(chain);
            }
            (Some(_), None) => return Err(Invalid::value(KEY, "is needed with client_certificate")),
            (None, Some(_)) => return Err(Invalid::value(CLIENT, "is needed with client_key")),
            (None, None) if authority.is_none() => {
                let problem = "give client_certificate with client_key, or ca_certificate; null turns it off";
                return Err(Invalid::value("tls", problem));
            }
            (None, None) => {}
        }
        if let Some(authority) = authority {
            (kept.authorities, summary.ca_certificate) = keep(authorities(authority, now)?);
        }
        match kept.parts().map(str::len).sum() {
            ..=MAX_BYTES => Ok((kept, summary)),
            bytes => Err(Invalid::value(
                "tls",
                format!(
                    "the PEM blocks come to {bytes} bytes; the limit is 24 KiB, so give only the authorities that the endpoint needs"
                ),
            )),
        }
    }

    /// All that it holds, to tell one set from another.
    pub fn parts(&self) -> impl Iterator<Item = &str> {
        let (chain, authorities) = (self.chain.iter(), self.authorities.iter());
        chain
            .map(String::as_str)
            .chain(self.key.iter().map(Secret::expose))
            .chain(authorities.map(String::as_str))
    }

    /// The client's chain and key, if it has them.
    pub fn identity(&self) -> Option<(Vec<CertificateDer<'static>>, PrivateKeyDer<'static>)> {
        let key = BASE64_STANDARD.decode(self.key.as_ref()?.expose()).ok()?;
        Some((decoded(&self.chain), key.try_into().ok()?))
    }

    /// The certificates to trust.
    pub fn authorities(&self) -> Vec<CertificateDer<'static>> {
        decoded(&self.authorities)
    }

    /// Every certificate in some PEM, or what is wrong with it.
    #[doc(hidden)]
    pub fn all_in(pem: &str) -> Result<Vec<CertificateDer<'static>>, &'static str> {
        pem::certificates(pem)
    }

    /// A certificate or key in DER as PEM, `None` for any other bytes, or how to convert a bundle of them.
    #[doc(hidden)]
    pub fn pem_of_binary(bytes: &[u8]) -> Result<Option<String>, &'static str> {
        pem::of_binary(bytes)
    }

    /// The name of an algorithm that we lack, given its identifier in DER.
    #[doc(hidden)]
    pub fn unsupported_algorithm(identifier: &[u8]) -> Option<&'static str> {
        algorithm::unsupported_in(identifier)
    }
}

fn decoded(certificates: &[String]) -> Vec<CertificateDer<'static>> {
    certificates.iter().filter_map(|text| BASE64_STANDARD.decode(text).ok()).map(Into::into).collect()
}

struct Parsed {
    der: CertificateDer<'static>,
    public_key: Vec<u8>,
    summary: CertificateSummary,
}

impl Parsed {
    fn check_date(&self, field: &str, now: Timestamp) -> Result<(), Invalid> {
        let CertificateSummary { subject, expires_at } = &self.summary;
        if *expires_at < now {
            return Err(Invalid::value(
                field,
                format!("\"{}\" expired at {expires_at}; renew it", excerpt(subject)),
            ));
        }
        Ok(())
    }

    fn is_public_root(&self) -> bool {
        webpki_roots::TLS_SERVER_ROOTS
            .iter()
            .any(|root| self.public_key.ends_with(&root.subject_public_key_info))
    }
}

fn keep(certificates: Vec<Parsed>) -> (Vec<String>, Option<CertificateSummary>) {
    let encoded = certificates.iter().map(|parsed| BASE64_STANDARD.encode(&parsed.der)).collect();
    (encoded, certificates.into_iter().next().map(|parsed| parsed.summary))
}

fn read(field: &str, text: &str) -> Result<Vec<Parsed>, Invalid> {
    let found = pem::certificates(text).map_err(|problem| Invalid::value(field, problem))?;
    let parsed: Option<_> = found.into_iter().map(parse).collect();
    parsed.ok_or_else(|| Invalid::value(field, "holds a block that is not an X.509 certificate"))
}

/// A bundle often holds expired authorities and public ones. Neither adds any trust, so they are left out.
fn authorities(text: &str, now: Timestamp) -> Result<Vec<Parsed>, Invalid> {
    let (mut current, expired): (Vec<_>, Vec<_>) =
        read(AUTHORITY, text)?.into_iter().partition(|parsed| parsed.summary.expires_at >= now);
    if current.iter().all(Parsed::is_public_root) {
        // With no private authority left, an expired one is likely the one that was meant.
        expired.iter().try_for_each(|parsed| parsed.check_date(AUTHORITY, now))?;
        current.truncate(1);
    } else {
        current.retain(|parsed| !parsed.is_public_root());
    }
    Ok(current)
}

fn parse(der: CertificateDer<'static>) -> Option<Parsed> {
    let certificate = CertificateInner::<Raw>::from_der(&der).ok()?;
    let fields = certificate.tbs_certificate();
    let seconds = i64::try_from(fields.validity().not_after.to_unix_duration().as_secs()).ok()?;
    // "No expiry" is written as the last second of 9999, a little past the last time that can be held.
    let expires_at = plus(Timestamp::UNIX_EPOCH, seconds.min(Timestamp::MAX.as_second()));
    let summary = CertificateSummary { subject: subject(fields.subject()), expires_at };
    Some(Parsed { public_key: fields.subject_public_key_info().to_der().ok()?, summary, der })
}

/// The usual parts of a name, most specific first. The library's own text would link in every known identifier.
fn subject(name: &Name) -> String {
    const LABELS: [(u8, &str); 6] = [(3, "CN"), (11, "OU"), (10, "O"), (7, "L"), (8, "ST"), (6, "C")];
    let parts = LABELS.iter().flat_map(|&(number, label)| {
        let found = name.iter().filter(move |part| part.oid.as_bytes() == [0x55, 4, number]);
        // Without its zero bytes, Latin text in UTF-16 reads too.
        found.map(move |part| {
            format!("{label}={}", String::from_utf8_lossy(part.value.value()).replace('\0', ""))
        })
    });
    printable(&parts.collect::<Vec<_>>().join(", ")).chars().take(256).collect()
}
