use rcgen::{
    CertificateParams, DnType, KeyPair, PKCS_ECDSA_P256_SHA256, PKCS_ECDSA_P384_SHA384, SerialNumber,
};
use x509_cert::der::Tag;
use x509_cert::der::asn1::AnyRef;

use super::*;
use crate::testing::at;

fn certificate(name: &str, key: &KeyPair, change: impl FnOnce(&mut CertificateParams)) -> rcgen::Certificate {
    let mut params = CertificateParams::default();
    params.distinguished_name.push(DnType::CommonName, name);
    change(&mut params);
    params.self_signed(key).unwrap()
}

fn block(label: &str, der: &[u8]) -> String {
    format!("-----BEGIN {label}-----\n{}\n-----END {label}-----\n", BASE64_STANDARD.encode(der))
}

fn sequence(fields: &[&[u8]]) -> Vec<u8> {
    AnyRef::new(Tag::Sequence, &fields.concat()).unwrap().to_der().unwrap()
}

/// PKCS#8 with the secret alone, as Java writes it.
fn without_public_part(key: &KeyPair) -> String {
    let outer = Vec::<AnyRef<'_>>::from_der(key.serialized_der()).unwrap();
    let inner = Vec::<AnyRef<'_>>::from_der(outer[2].value()).unwrap();
    let der = |field: &AnyRef<'_>| field.to_der().unwrap();
    let sec1 = sequence(&[&der(&inner[0]), &der(&inner[1])]);
    let sec1 = AnyRef::new(Tag::OctetString, &sec1).unwrap();
    block("PRIVATE KEY", &sequence(&[&der(&outer[0]), &der(&outer[1]), &der(&sec1)]))
}

#[test]
fn a_key_without_its_public_part_pairs_with_its_own_certificate_alone() {
    for curve in [&PKCS_ECDSA_P256_SHA256, &PKCS_ECDSA_P384_SHA384] {
        let [key, other] = [(); 2].map(|()| KeyPair::generate_for(curve).unwrap());
        let [own, others] =
            [("own", &key), ("other", &other)].map(|(name, key)| certificate(name, key, |_| {}).pem());
        let parse =
            |chain: &str| Certificates::parse(Some(chain), Some(&without_public_part(&key)), None, at(0));
        let (kept, summary) = parse(&format!("{others}{own}")).unwrap();
        assert_eq!(summary.client_certificate.unwrap().subject, "CN=own");
        assert!(rustls::crypto::ring::sign::any_supported_type(&kept.identity().unwrap().1).is_ok());
        assert!(parse(&others).unwrap_err().message.contains("does not match"));
    }
}

#[test]
fn a_file_of_authorities_gives_those_that_can_be_trusted() {
    let key = KeyPair::generate().unwrap();
    let good = certificate("good", &key, |_| {});
    let old = certificate("old", &key, |params| params.not_after = rcgen::date_time_ymd(2020, 1, 1)).pem();
    let odd =
        certificate("odd", &key, |params| params.serial_number = Some(SerialNumber::from_slice(&[7; 30])))
            .pem();
    let with_uses = |tag: u8| {
        let uses = sequence(&[&[tag, 10, 6, 8, 0x2b, 6, 1, 5, 5, 7, 3, 1]]);
        block("TRUSTED CERTIFICATE", &[good.der(), &uses[..]].concat())
    };
    for (file, expected) in [
        (format!("{old}{}", good.pem()), Ok("CN=good")),
        (format!("{}{}", block("X509 CRL", b"list"), good.pem()), Ok("CN=good")),
        (with_uses(0x30), Ok("CN=good")),
        (odd, Ok("CN=odd")),
        (with_uses(0xa0), Err("rejected for servers")),
        (old, Err("expired at 2020")),
        (block("PKCS7", b"bundle"), Err("openssl pkcs7")),
    ] {
        match (Certificates::parse(None, None, Some(&file), at(0)), expected) {
            (Ok((kept, summary)), Ok(subject)) => {
                assert_eq!(
                    (kept.authorities().len(), &*summary.ca_certificate.unwrap().subject),
                    (1, subject)
                );
            }
            (Err(invalid), Err(cause)) => assert!(invalid.message.contains(cause), "{}", invalid.message),
            (result, expected) => panic!("{result:?} is not {expected:?}"),
        }
    }
}

#[test]
fn a_binary_file_is_read_or_named() {
    let key = KeyPair::generate().unwrap();
    let pem = |bytes: &[u8]| Certificates::pem_of_binary(bytes).unwrap();
    let (client, key) = (pem(certificate("own", &key, |_| {}).der()), pem(key.serialized_der()));
    assert!(Certificates::parse(client.as_deref(), key.as_deref(), client.as_deref(), at(0)).is_ok());
    assert_eq!(pem(b"0 is where this text starts"), None);
    for (start, way_out) in [
        (
            &b"\x30\x82\x04\x00\x02\x01\x03\x30\x82\x03\x00\x06\x09\x2a\x86\x48\x86\xf7\x0d\x01\x07\x01"[..],
            "openssl pkcs12",
        ),
        (b"\x30\x80\x06\x09\x2a\x86\x48\x86\xf7\x0d\x01\x07\x02", "openssl pkcs7"),
        (b"\xfe\xed\xfe\xed\0\0\0\x02", "keytool"),
    ] {
        assert!(Certificates::pem_of_binary(start).unwrap_err().contains(way_out));
    }
}
