//! Encryption of webhook secrets at rest, with XChaCha20-Poly1305.

use async_trait::async_trait;
use base64::prelude::{BASE64_STANDARD, Engine};
use chacha20poly1305::XChaCha20Poly1305;
use chacha20poly1305::aead::{Aead, KeyInit, Payload};
use sha2::{Digest, Sha256};
use tooken_domain::basics::ids::{digest, random_bytes};
use tooken_domain::webhook::Webhook;
use tooken_domain::webhook::secrets::{Sealed, Secrets};

use crate::Fault;

const MIN_KEY_CHARS: usize = 32;
const NONCE_BYTES: usize = 24;

/// Where the keys come from.
#[async_trait]
pub trait KeySource: Send + Sync {
    /// The keys, fetched on first use.
    async fn keyring(&self) -> Result<&Keyring, Fault>;
}

/// One or more keys. The first encrypts; each decrypts what names it.
pub struct Keyring {
    keys: Vec<(String, XChaCha20Poly1305)>,
}

impl Keyring {
    /// Reads keys separated by white space.
    pub fn parse(text: &str) -> Result<Self, Fault> {
        let words: Vec<&str> = text.split_whitespace().collect();
        if words.is_empty() || words.iter().any(|word| word.len() < MIN_KEY_CHARS) {
            let problem = format!("each key needs at least {MIN_KEY_CHARS} random characters");
            return Err(Fault::unreadable("the encryption key", problem));
        }
        let key = |word: &&str| {
            let bytes: [u8; 32] = Sha256::digest(word).into();
            (digest(&["encryption key id", word])[..8].to_owned(), XChaCha20Poly1305::new(&bytes.into()))
        };
        Ok(Self { keys: words.iter().map(key).collect() })
    }

    /// Sets a webhook's secrets, encrypted so that they open only as its own.
    pub fn seal_into(&self, webhook: &mut Webhook, secrets: &Secrets) -> Result<(), Fault> {
        let (key_id, cipher) = &self.keys[0];
        let nonce = random_bytes::<NONCE_BYTES>();
        let plain = serde_json::to_vec(secrets).map_err(|_| unreadable("they can't be encoded"))?;
        let payload = Payload { msg: &plain, aad: &binding(webhook) };
        let encrypted =
            cipher.encrypt(&nonce.into(), payload).map_err(|_| unreadable("they can't be encrypted"))?;
        let ciphertext = BASE64_STANDARD.encode([&nonce[..], &encrypted].concat());
        webhook.secrets = Sealed { key_id: key_id.clone(), ciphertext };
        webhook.secrets_summary = secrets.into();
        Ok(())
    }

    /// Decrypts a webhook's secrets.
    pub fn open(&self, webhook: &Webhook) -> Result<Secrets, Fault> {
        let Sealed { key_id, ciphertext } = &webhook.secrets;
        let Some((_, cipher)) = self.keys.iter().find(|(id, _)| id == key_id) else {
            return Err(unreadable(&format!("their encryption key, {key_id}, is missing")));
        };
        let decrypt = || {
            let bytes = BASE64_STANDARD.decode(ciphertext).ok()?;
            let (nonce, msg) = bytes.split_first_chunk::<NONCE_BYTES>()?;
            let payload = Payload { msg, aad: &binding(webhook) };
            serde_json::from_slice(&cipher.decrypt(&(*nonce).into(), payload).ok()?).ok()
        };
        decrypt().ok_or_else(|| unreadable("they were altered, or belong to another webhook"))
    }
}

#[async_trait]
impl KeySource for Keyring {
    async fn keyring(&self) -> Result<&Keyring, Fault> {
        Ok(self)
    }
}

fn binding(webhook: &Webhook) -> Vec<u8> {
    format!("{}#{}", webhook.workspace, webhook.id).into_bytes()
}

fn unreadable(problem: &str) -> Fault {
    Fault::unreadable("a webhook's set of secrets", problem)
}
