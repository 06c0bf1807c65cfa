//! A webhook's own TLS settings: a client certificate, and an authority to trust.

mod pem;

use base64::prelude::{BASE64_STANDARD, Engine};
use jiff::Timestamp;
use rustls::crypto::ring::sign::any_supported_type;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use x509_cert::Certificate;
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
                let mut chain = read(CLIENT, client, now)?;
                let key = pem::private_key(key).map_err(|problem| Invalid::value(KEY, problem))?;
                // TLS wants the key's own certificate first, wherever the file has it.
                let own = position_of(&key, &chain)?;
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
            (kept.authorities, summary.ca_certificate) = keep(read(AUTHORITY, authority, now)?);
        }
        match kept.parts().map(str::len).sum() {
            ..=MAX_BYTES => Ok((kept, summary)),
            bytes => Err(Invalid::value(
                "tls",
                format!(
                    "the PEM blocks come to {bytes} bytes; the limit is 24 KiB, so leave out public roots"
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
}

fn decoded(certificates: &[String]) -> Vec<CertificateDer<'static>> {
    certificates.iter().filter_map(|text| BASE64_STANDARD.decode(text).ok()).map(Into::into).collect()
}

struct Parsed {
    der: CertificateDer<'static>,
    public_key: Vec<u8>,
    summary: CertificateSummary,
}

fn keep(certificates: Vec<Parsed>) -> (Vec<String>, Option<CertificateSummary>) {
    let encoded = certificates.iter().map(|parsed| BASE64_STANDARD.encode(&parsed.der)).collect();
    (encoded, certificates.into_iter().next().map(|parsed| parsed.summary))
}

fn read(field: &str, text: &str, now: Timestamp) -> Result<Vec<Parsed>, Invalid> {
    let check = |der| match parse(der) {
        None => Err(Invalid::value(field, "holds a block that is not an X.509 certificate")),
        Some(Parsed { summary: CertificateSummary { subject, expires_at }, .. }) if expires_at < now => {
            Err(Invalid::value(field, format!("\"{}\" expired at {expires_at}; renew it", excerpt(&subject))))
        }
        Some(parsed) => Ok(parsed),
    };
    pem::certificates(text)
        .map_err(|problem| Invalid::value(field, problem))?
        .into_iter()
        .map(check)
        .collect()
}

fn parse(der: CertificateDer<'static>) -> Option<Parsed> {
    let certificate = Certificate::from_der(&der).ok()?;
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

/// Compares public keys itself, as rustls's check refuses the version 1 certificates that `openssl x509` makes.
fn position_of(key: &PrivateKeyDer<'static>, chain: &[Parsed]) -> Result<usize, Invalid> {
    let usable = "can't be used; give RSA of 2048 to 4096 bits, ECDSA on P-256 or P-384, or Ed25519";
    let signer = any_supported_type(key).map_err(|_| Invalid::value(KEY, usable))?;
    let public_key = signer.public_key();
    chain.iter().position(|parsed| public_key.as_deref() == Some(&parsed.public_key[..])).ok_or_else(|| {
        Invalid::value(
            KEY,
            "does not match client_certificate; give the key that the certificate was issued for",
        )
    })
}
