//! A test certificate authority, and the certificates an endpoint can get wrong.

use std::sync::Arc;

use rcgen::{
    BasicConstraints, CertificateParams, CertifiedIssuer, DnType, ExtendedKeyUsagePurpose, IsCa, KeyPair,
};
use rustls::pki_types::{CertificateDer, PrivatePkcs8KeyDer};
use rustls::server::WebPkiClientVerifier;
use rustls::{RootCertStore, ServerConfig, SupportedProtocolVersion};
pub use tooken_receiver::HOST;
use tooken_shared::tls;

#[derive(Debug, Clone, Copy)]
pub enum Certificate {
    Valid,
    Expired,
    NotYetValid,
    SelfSigned,
    /// Marked `CA:TRUE`.
    SelfSignedAuthority,
    WrongHost,
    ForClients,
}

pub struct Issued {
    pub certificate: rcgen::Certificate,
    pub key: KeyPair,
}

impl Issued {
    pub fn server(&self) -> Arc<ServerConfig> {
        self.server_with(rustls::DEFAULT_VERSIONS, None)
    }

    /// With `clients`, it demands a certificate from that authority.
    pub fn server_with(
        &self,
        versions: &[&'static SupportedProtocolVersion],
        clients: Option<&Authority>,
    ) -> Arc<ServerConfig> {
        let verifier = clients.map_or_else(WebPkiClientVerifier::no_client_auth, |authority| {
            let mut roots = RootCertStore::empty();
            roots.add(authority.root()).unwrap();
            WebPkiClientVerifier::builder_with_provider(roots.into(), tls::provider()).build().unwrap()
        });
        let builder = ServerConfig::builder_with_provider(tls::provider()).with_protocol_versions(versions);
        let (chain, key) =
            (vec![self.certificate.der().clone()], PrivatePkcs8KeyDer::from(self.key.serialize_der()));
        Arc::new(
            builder.unwrap().with_client_cert_verifier(verifier).with_single_cert(chain, key.into()).unwrap(),
        )
    }
}

pub struct Authority(CertifiedIssuer<'static, KeyPair>);

impl Authority {
    pub fn new() -> Self {
        let mut params = CertificateParams::default();
        params.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
        params.distinguished_name.push(DnType::CommonName, "Test CA");
        Self(CertifiedIssuer::self_signed(params, KeyPair::generate().unwrap()).unwrap())
    }

    pub fn root(&self) -> CertificateDer<'static> {
        self.0.der().clone()
    }

    pub fn pem(&self) -> String {
        self.0.pem()
    }

    pub fn server(&self, kind: Certificate) -> Arc<ServerConfig> {
        self.issue(&[kind]).server()
    }

    /// A certificate that is all of these kinds at once.
    pub fn issue(&self, kinds: &[Certificate]) -> Issued {
        let (mut params, key) =
            (CertificateParams::new([HOST.to_owned()]).unwrap(), KeyPair::generate().unwrap());
        params.distinguished_name.push(DnType::CommonName, "Müller's hook");
        params.distinguished_name.push(DnType::OrganizationName, "Acme");
        for kind in kinds {
            match kind {
                Certificate::Valid | Certificate::SelfSigned => {}
                Certificate::Expired => params.not_after = rcgen::date_time_ymd(2020, 1, 1),
                Certificate::NotYetValid => params.not_before = rcgen::date_time_ymd(4000, 1, 1),
                Certificate::SelfSignedAuthority => params.is_ca = IsCa::Ca(BasicConstraints::Unconstrained),
                Certificate::WrongHost => {
                    params.subject_alt_names =
                        vec![rcgen::SanType::DnsName("other.test".try_into().unwrap())];
                }
                Certificate::ForClients => {
                    params.extended_key_usages = vec![ExtendedKeyUsagePurpose::ClientAuth]
                }
            }
        }
        let certificate = match kinds {
            [Certificate::SelfSigned | Certificate::SelfSignedAuthority, ..] => params.self_signed(&key),
            _ => params.signed_by(&key, &self.0),
        };
        Issued { certificate: certificate.unwrap(), key }
    }
}
