//! Pairing a private key with its certificate.

use rustls::crypto::ring::sign::any_supported_type;
use rustls::pki_types::PrivateKeyDer;
use x509_cert::der::asn1::{AnyRef, BitStringRef};
use x509_cert::der::{Decode, Encode, Tag, TagNumber, Tagged};
use x509_cert::spki::SubjectPublicKeyInfoRef;

use super::algorithm::{self, P_256, P_384};

/// Which of the certificates' public keys is this key's, and the key in a form that can sign.
///
/// It compares them itself, as rustls's check refuses the version 1 certificates that `openssl x509` makes.
pub(super) fn pair<'a>(
    key: PrivateKeyDer<'static>,
    public_keys: impl Iterator<Item = &'a [u8]>,
) -> Result<(usize, PrivateKeyDer<'static>), String> {
    let public_key_of = |key: &PrivateKeyDer<'_>| Some(any_supported_type(key).ok()?.public_key()?.to_vec());
    let own = public_key_of(&key);
    for (position, public_key) in public_keys.enumerate() {
        if own.as_deref() == Some(public_key) {
            return Ok((position, key));
        }
        if let Some(whole) = completed(&key, public_key).filter(|whole| public_key_of(whole).is_some()) {
            return Ok((position, whole));
        }
    }
    if own.is_some() || [P_256, P_384].into_iter().any(|curve| algorithm::mentions(key.secret_der(), curve)) {
        return Err(
            "does not match client_certificate; give the key that the certificate was issued for".to_owned()
        );
    }
    let kind = algorithm::unsupported_in(key.secret_der())
        .map(|name| format!("is {name}, which "))
        .unwrap_or_default();
    Err(format!("{kind}can't be used; give RSA of 2048 to 4096 bits, ECDSA on P-256 or P-384, or Ed25519"))
}

/// An elliptic-curve key in SEC1, with a certificate's public key as its public part. Java leaves that part out, and
/// ring insists on it. ring then checks that the two parts belong together.
fn completed(key: &PrivateKeyDer<'_>, public_key: &[u8]) -> Option<PrivateKeyDer<'static>> {
    let sec1 = match key {
        PrivateKeyDer::Pkcs8(key) => octets_in(key.secret_pkcs8_der())?,
        key => key.secret_der(),
    };
    let point = SubjectPublicKeyInfoRef::from_der(public_key).ok()?.subject_public_key.raw_bytes();
    // Some tools write the secret as a number, with more or fewer leading zeros than the curve's width.
    let secret: Vec<u8> = octets_in(sec1)?.iter().copied().skip_while(|&byte| byte == 0).collect();
    let secret = [vec![0; (point.len() / 2).checked_sub(secret.len())?], secret].concat();
    let encode = |tag, value: &[u8]| AnyRef::new(tag, value).ok()?.to_der().ok();
    let public_part = Tag::ContextSpecific { constructed: true, number: TagNumber(1) };
    let fields = [
        encode(Tag::Integer, &[1])?,
        encode(Tag::OctetString, &secret)?,
        encode(public_part, &BitStringRef::from_bytes(point).ok()?.to_der().ok()?)?,
    ];
    Some(PrivateKeyDer::Sec1(encode(Tag::Sequence, &fields.concat())?.into()))
}

/// The first octet string in a sequence.
fn octets_in(der: &[u8]) -> Option<&[u8]> {
    let fields = Vec::<AnyRef<'_>>::from_der(der).ok()?;
    fields.into_iter().find(|field| field.tag() == Tag::OctetString).map(AnyRef::value)
}
