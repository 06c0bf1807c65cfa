//! Failures in plain words that say what to change. No library's own text gets through, and no part of the URL.

use std::error::Error as StdError;
use std::io;

use rustls::{AlertDescription as Alert, CertificateError, Error, InvalidMessage};
use tooken_domain::answer::head::Foreign;
use tooken_domain::delivery::{AttemptError, ErrorKind};
use tooken_domain::webhook::Certificates;

use super::TIME_LIMIT;
use super::wire::Unanswered;

const MODERN_TLS: &str = "Enable TLS 1.3, or TLS 1.2 with an ECDHE cipher suite that uses AES-GCM or ChaCha20; \
    CBC suites are not supported.";
const TRUST_SETTING: &str = "the webhook's tls.ca_certificate";
const USABLE_KEYS: &str = "RSA of 2048 bits or more, ECDSA on P-256 or P-384, or Ed25519";

pub(super) fn failure(kind: ErrorKind, message: impl Into<String>) -> AttemptError {
    AttemptError { kind, message: message.into() }
}

pub(super) fn timeout() -> AttemptError {
    failure(ErrorKind::Timeout, format!("No answer within {} seconds.", TIME_LIMIT.as_secs()))
}

pub(super) fn not_connected(error: &io::Error) -> AttemptError {
    failure(ErrorKind::Connect, format!("Could not connect: {}.", plainly(error)))
}

pub(super) fn handshake(error: &io::Error) -> AttemptError {
    in_tls(error).unwrap_or_else(|| {
        let message = format!(
            "The endpoint hung up during the TLS handshake. Check that it serves HTTPS on this port for this \
             host name, and whether it wants a client certificate. {MODERN_TLS}"
        );
        failure(ErrorKind::Tls, message)
    })
}

pub(super) fn unanswered(why: Unanswered, is_tls: bool) -> AttemptError {
    // Some servers refuse a client certificate by hanging up after the handshake, without saying why.
    let hint =
        if is_tls { " If the endpoint wants a client certificate, check the webhook's tls." } else { "" };
    let ended = |cause| {
        failure(ErrorKind::Connect, format!("The connection ended without an answer: {cause}.{hint}"))
    };
    match why {
        Unanswered::TimedOut => timeout(),
        Unanswered::Ended(None) => ended("closed"),
        // In TLS 1.3, a refused client certificate shows only after the handshake.
        Unanswered::Ended(Some(error)) => in_tls(&error).unwrap_or_else(|| ended(plainly(&error))),
        Unanswered::Foreign(Foreign::NotHttp) => failure(
            ErrorKind::Protocol,
            "The answer was not HTTP: it has no status line such as HTTP/1.1 200 OK. Check the URL's port.",
        ),
        Unanswered::Foreign(Foreign::Tls) => {
            failure(ErrorKind::Protocol, "The endpoint answered in TLS. Start its URL with https://.")
        }
    }
}

fn plainly(error: &io::Error) -> &'static str {
    use io::ErrorKind as Kind;
    match error.kind() {
        Kind::ConnectionRefused => "connection refused",
        Kind::ConnectionReset | Kind::ConnectionAborted | Kind::BrokenPipe => "connection reset",
        Kind::UnexpectedEof => "closed",
        Kind::HostUnreachable | Kind::NetworkUnreachable | Kind::AddrNotAvailable => {
            "there is no route to the host"
        }
        Kind::TimedOut => "timed out",
        _ => "the network failed",
    }
}

fn in_tls(error: &io::Error) -> Option<AttemptError> {
    tls_failure(error, TRUST_SETTING).map(|found| failure(ErrorKind::Tls, found.message))
}

/// A failure of TLS, in plain words.
pub struct TlsFailure {
    /// Whole sentences.
    pub message: String,
    /// Whether we refused the endpoint's certificate.
    pub is_certificate: bool,
}

/// The failure of TLS among an error's causes. `trust_setting` is where the reader can give an authority.
pub fn tls_failure(error: &(dyn StdError + 'static), trust_setting: &str) -> Option<TlsFailure> {
    // An I/O error's `source` passes over the error that it wraps.
    let mut causes = std::iter::successors(Some(error), |&error| match error.downcast_ref::<io::Error>() {
        Some(error) => Some(error.get_ref()?),
        None => error.source(),
    });
    let error = causes.find_map(|cause| cause.downcast_ref::<Error>())?;
    let message = match error {
        Error::InvalidCertificate(flaw) => format!("The endpoint's certificate {}", certificate(flaw, trust_setting)),
        Error::AlertReceived(alert) => refusal(*alert),
        Error::PeerIncompatible(_) => format!("The endpoint's TLS is too old or too narrow. {MODERN_TLS}"),
        Error::NoCertificatesPresented => "The endpoint sent no certificate. Install one.".to_owned(),
        Error::InvalidMessage(InvalidMessage::InvalidContentType | InvalidMessage::UnknownProtocolVersion) => {
            "The endpoint did not answer in TLS, and may serve plain HTTP on this port. Check the URL's port, or \
             turn on HTTPS there."
                .to_owned()
        }
        _ => format!("The endpoint, or a proxy before it, broke the rules of TLS. {MODERN_TLS}"),
    };
    Some(TlsFailure { message, is_certificate: matches!(error, Error::InvalidCertificate(_)) })
}

fn refusal(alert: Alert) -> String {
    match alert {
        Alert::CertificateRequired | Alert::NoCertificate => {
            "The endpoint requires a client certificate. Set the webhook's tls.client_certificate.".to_owned()
        }
        Alert::CertificateExpired => {
            "The endpoint says that the client certificate has expired. Renew it.".to_owned()
        }
        Alert::BadCertificate
        | Alert::UnsupportedCertificate
        | Alert::CertificateRevoked
        | Alert::CertificateUnknown
        | Alert::UnknownCA
        | Alert::AccessDenied
        | Alert::DecryptError => "The endpoint refused the client certificate, or the lack of one. Set the \
            webhook's tls.client_certificate to one that it trusts, with any intermediates."
            .to_owned(),
        Alert::UnrecognisedName => {
            "The endpoint does not serve this host name over TLS. Check the URL, or add the name there."
                .to_owned()
        }
        Alert::ProtocolVersion => format!("The endpoint's TLS version is too old. {MODERN_TLS}"),
        _ => format!(
            "The endpoint refused the TLS handshake. {MODERN_TLS} If it has that, check that it has a \
             certificate for this host name whose key is {USABLE_KEYS} (not P-521 or Ed448), and whether it wants a \
             client certificate."
        ),
    }
}

/// The rest of a sentence about the endpoint's certificate.
fn certificate(flaw: &CertificateError, trust_setting: &str) -> String {
    use CertificateError as Flaw;
    let words = match flaw {
        Flaw::Expired | Flaw::ExpiredContext { .. } => "has expired, or one in its chain has. Renew it.",
        Flaw::NotValidYet | Flaw::NotValidYetContext { .. } => "is not valid yet. Check its start date.",
        Flaw::NotValidForName | Flaw::NotValidForNameContext { .. } => {
            "is not for this host name. List the name among its subject alternative names, or correct the URL."
        }
        Flaw::InvalidPurpose | Flaw::InvalidPurposeContext { .. } => {
            "is not meant for a server. Reissue it with the extended key usage serverAuth."
        }
        Flaw::UnsupportedSignatureAlgorithmContext { signature_algorithm_id: algorithm, .. }
        | Flaw::UnsupportedSignatureAlgorithmForPublicKeyContext {
            public_key_algorithm_id: algorithm, ..
        } => &format!(
            "is signed, or has one in its chain that is signed, by {}, which is not supported. Have it signed with \
             SHA-256 or SHA-384 by an authority whose key is {USABLE_KEYS} (not P-521), or give the endpoint's own \
             certificate as {trust_setting}.",
            Certificates::unsupported_algorithm(algorithm).unwrap_or("a rare algorithm")
        ),
        Flaw::BadSignature => &format!(
            "is not from a trusted authority: one has its issuer's name, but another key, or an RSA key under 2048 \
             bits. Give the authority that signed it, or the certificate itself, as {trust_setting}."
        ),
        Flaw::UnknownIssuer => &format!(
            "is not from a trusted authority. Have the endpoint send its intermediate certificates too. If it \
             is self-signed or from a private authority, use a public one, or give it as {trust_setting}."
        ),
        _ if is_authority_as_server(flaw) => &format!(
            "is marked as an authority (CA:TRUE), as self-signed ones often are. Use one from a public \
             authority, or give it as {trust_setting}."
        ),
        _ if is(flaw, &webpki::Error::UnsupportedCriticalExtension) => {
            "has a critical extension that is not supported, or one in its chain has. Reissue it with that extension \
             not marked critical."
        }
        _ if is(flaw, &webpki::Error::NameConstraintViolation) => {
            "has a name that its authority's name constraints do not allow. Reissue it without that name."
        }
        _ if is(flaw, &webpki::Error::EndEntityUsedAsCa)
            || is(flaw, &webpki::Error::PathLenConstraintViolated) =>
        {
            "was signed by one that may not sign it. Reissue its intermediate with CA:TRUE, within the root's path \
             length."
        }
        _ => {
            "is malformed or outdated. Reissue it as X.509 version 3 with subject alternative names, signed \
             with SHA-256 or better, for an RSA key of at least 2048 bits or ECDSA on P-256 or P-384."
        }
    };
    words.to_owned()
}

pub(super) fn is_authority_as_server(flaw: &CertificateError) -> bool {
    is(flaw, &webpki::Error::CaUsedAsEndEntity)
}

fn is(flaw: &CertificateError, cause: &webpki::Error) -> bool {
    matches!(flaw, CertificateError::Other(other) if other.0.downcast_ref() == Some(cause))
}
