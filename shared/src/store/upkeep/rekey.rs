//! Encrypting every webhook's secrets with the keyring's first key.

use tooken_domain::webhook::Webhook;

use crate::Fault;
use crate::keyring::Keyring;
use crate::store::Store;
use crate::store::item::{Item, decode, text_of};

/// What one pass over the webhooks found.
#[derive(Debug, Default)]
pub struct Rekeyed {
    /// How many used the first key already.
    pub current: usize,
    /// How many used another, and now use the first.
    pub changed: usize,
    /// The id of each that no key opens, and why. It is left as it was.
    pub unreadable: Vec<(String, Fault)>,
}

impl Store {
    /// Encrypts afresh each webhook that uses another key than the first. It may run beside the service, and again.
    pub async fn rekey(&self, keyring: &Keyring) -> Result<Rekeyed, Fault> {
        let mut found = Rekeyed::default();
        let mut walk = self.walk_webhooks();
        while let Some(items) = walk.next_page().await? {
            for item in items {
                let id = text_of(&item, "sk").to_owned();
                match self.rekey_webhook(item, keyring).await {
                    Ok(true) => found.changed += 1,
                    Ok(false) => found.current += 1,
                    Err(fault @ Fault::Unreadable { .. }) => found.unreadable.push((id, fault)),
                    Err(fault) => return Err(fault),
                }
            }
        }
        Ok(found)
    }

    /// Fails if there are webhooks and the keyring opens none, as when it belongs to another table.
    pub async fn check_keyring(&self, keyring: &Keyring) -> Result<(), Fault> {
        let mut verdict = Ok(());
        let mut walk = self.walk_webhooks();
        while let Some(items) = walk.next_page().await? {
            for item in items {
                verdict = decode(item).and_then(|webhook| keyring.open(&webhook)).map(drop);
                if verdict.is_ok() {
                    return verdict;
                }
            }
        }
        verdict
    }

    async fn rekey_webhook(&self, item: Item, keyring: &Keyring) -> Result<bool, Fault> {
        let reseal = |webhook: &mut Webhook| keyring.seal_into(webhook, &keyring.open(webhook)?);
        let mut trial: Webhook = decode(item)?;
        let stored_key = trial.secrets.key_id.clone();
        reseal(&mut trial)?;
        if trial.secrets.key_id == stored_key {
            return Ok(false);
        }
        self.modify_webhook(&trial.workspace, &trial.id, reseal).await.map(|_| true)
    }
}
