//! The names of algorithms that other clients have and we lack, so that a refusal can say which it was.

use x509_cert::der::asn1::ObjectIdentifier as Oid;

pub(super) const P_256: Oid = Oid::new_unwrap("1.2.840.10045.3.1.7");
pub(super) const P_384: Oid = Oid::new_unwrap("1.3.132.0.34");

const NAMES: [(Oid, &str); 16] = [
    (Oid::new_unwrap("1.3.132.0.35"), "ECDSA on P-521"),
    (Oid::new_unwrap("1.3.132.0.33"), "ECDSA on P-224"),
    (Oid::new_unwrap("1.3.132.0.10"), "ECDSA on secp256k1"),
    (Oid::new_unwrap("1.3.36.3.3.2.8.1.1.7"), "ECDSA on brainpoolP256r1"),
    (Oid::new_unwrap("1.3.36.3.3.2.8.1.1.11"), "ECDSA on brainpoolP384r1"),
    (Oid::new_unwrap("1.3.36.3.3.2.8.1.1.13"), "ECDSA on brainpoolP512r1"),
    (Oid::new_unwrap("1.2.840.10045.1.1"), "ECDSA on a curve that is spelled out and not named"),
    (Oid::new_unwrap("1.2.840.10045.4.3.4"), "ECDSA with SHA-512"),
    (Oid::new_unwrap("1.2.840.10045.4.3.1"), "ECDSA with SHA-224"),
    (Oid::new_unwrap("1.2.840.10045.4.1"), "ECDSA with SHA-1"),
    (Oid::new_unwrap("1.2.840.113549.1.1.4"), "RSA with MD5"),
    (Oid::new_unwrap("1.2.840.113549.1.1.5"), "RSA with SHA-1"),
    (Oid::new_unwrap("1.2.840.113549.1.1.14"), "RSA with SHA-224"),
    (Oid::new_unwrap("1.2.840.113549.1.1.10"), "RSA-PSS with a key or parameters of its own"),
    (Oid::new_unwrap("1.2.840.10040.4.1"), "DSA"),
    (Oid::new_unwrap("1.3.101.113"), "Ed448"),
];

/// Whether some DER holds this identifier.
pub(super) fn mentions(der: &[u8], oid: Oid) -> bool {
    let encoded = [&[6, oid.as_bytes().len() as u8], oid.as_bytes()].concat();
    der.windows(encoded.len()).any(|window| window == encoded)
}

pub(super) fn unsupported_in(der: &[u8]) -> Option<&'static str> {
    NAMES.iter().find(|(oid, _)| mentions(der, *oid)).map(|(_, name)| *name)
}
