//! The TLS set-up of a webhook that has its own certificates.

use std::sync::Arc;

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{Resumption, WebPkiServerVerifier, verify_server_name};
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::sign::{CertifiedKey, SingleCertAndKey};
use rustls::{CertificateError, ClientConfig, DigitallySignedStruct, Error, SignatureScheme};
use tooken_domain::webhook::Certificates;
use tooken_shared::tls;

use super::classify::is_authority_as_server;

/// Enough for an endpoint and a token server.
const SESSIONS: usize = 32;

/// `shared` with the webhook's certificates added, and a store of sessions that nothing else can resume.
pub(super) fn config(
    shared: &ClientConfig,
    extra_roots: &[CertificateDer<'static>],
    own: &Certificates,
) -> Option<ClientConfig> {
    let mut config = shared.clone();
    config.resumption = Resumption::in_memory_sessions(SESSIONS);
    if let Some((chain, key)) = own.identity() {
        let identity = CertifiedKey::new(chain, tls::signer(key)?);
        config.client_auth_cert_resolver = Arc::new(SingleCertAndKey::from(identity));
    }
    let given = own.authorities();
    if given.is_empty() { Some(config) } else { trusting(config, extra_roots, given) }
}

/// `config`, trusting the public roots, `extra_roots`, and `given` as a webhook trusts its `ca_certificate`.
pub fn trusting(
    mut config: ClientConfig,
    extra_roots: &[CertificateDer<'static>],
    given: Vec<CertificateDer<'static>>,
) -> Option<ClientConfig> {
    let roots = Arc::new(tls::roots([extra_roots, &given].concat()));
    let usual = WebPkiServerVerifier::builder_with_provider(roots, tls::provider()).build().ok()?;
    config.dangerous().set_certificate_verifier(Arc::new(Verifier { usual, given }));
    Some(config)
}

/// Whether the flaw is only in who vouches for the certificate. These are found after its dates have passed their check.
fn concerns_the_issuer(flaw: &CertificateError) -> bool {
    use CertificateError as Flaw;
    is_authority_as_server(flaw)
        || matches!(
            flaw,
            Flaw::UnknownIssuer
                | Flaw::BadSignature
                | Flaw::UnsupportedSignatureAlgorithmContext { .. }
                | Flaw::UnsupportedSignatureAlgorithmForPublicKeyContext { .. }
        )
}

/// Also accepts a server whose certificate is itself one of those given. The usual check refuses a self-signed
/// certificate marked `CA:TRUE`, which is what `openssl req -x509` makes.
#[derive(Debug)]
struct Verifier {
    usual: Arc<WebPkiServerVerifier>,
    given: Vec<CertificateDer<'static>>,
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        server: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        match self.usual.verify_server_cert(server, intermediates, name, ocsp, now) {
            Err(Error::InvalidCertificate(flaw))
                if concerns_the_issuer(&flaw) && self.given.iter().any(|given| given == server) =>
            {
                verify_server_name(&ParsedCertificate::try_from(server)?, name)?;
                Ok(ServerCertVerified::assertion())
            }
            verdict => verdict,
        }
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.usual.verify_tls12_signature(message, certificate, signature)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.usual.verify_tls13_signature(message, certificate, signature)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.usual.supported_verify_schemes()
    }
}
