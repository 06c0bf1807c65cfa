//! Identifiers, each its own type so that one can't stand in for another.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::basics::invalid::{Invalid, excerpt};

/// How the id of a batch starts.
#[doc(hidden)]
pub const BATCH_PREFIX: &str = "batch_";

macro_rules! id_type {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
        #[serde(transparent)]
        pub struct $name(String);

        impl $name {
            /// The id as text.
            pub fn as_str(&self) -> &str {
                &self.0
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad(&self.0)
            }
        }
    };
}

id_type!(
    /// A customer's workspace, named by Tooken.
    WorkspaceId
);
id_type!(
    /// An event, named by its producer or by us.
    EventId
);
id_type!(
    /// `wh_…`
    WebhookId
);
id_type!(
    /// `dlv_…`
    DeliveryId
);
id_type!(
    /// `key_…`
    KeyId
);

impl WorkspaceId {
    /// Checks a workspace id from outside.
    pub fn parse(text: &str) -> Result<Self, Invalid> {
        chosen_id("workspace_id", text, "_-:.").map(Self)
    }
}

impl EventId {
    /// Checks an event id from outside; `field` says where it came from.
    pub fn parse(field: &str, text: &str) -> Result<Self, Invalid> {
        chosen_id(field, text, "_-:").map(Self)
    }

    /// A new id.
    pub fn generate() -> Self {
        Self(format!("evt_{}", random_hex::<16>()))
    }

    /// The same id for the same parts, so that repeated work yields one event.
    pub fn derive(parts: &[&str]) -> Self {
        Self(format!("evt_{}", digest(parts)))
    }

    pub(crate) fn of_batch(ids: &[&str]) -> Self {
        Self(format!("{BATCH_PREFIX}{}", digest(ids)))
    }
}

impl WebhookId {
    /// A new id. Ids sort by age, which is the order webhooks are listed in.
    pub fn generate(now: Timestamp) -> Self {
        Self(format!("wh_{:012x}{}", now.as_millisecond(), random_hex::<6>()))
    }

    /// The id, if `text` has the shape of one.
    pub fn parse(text: &str) -> Option<Self> {
        our_id(text, "wh_", 24).map(Self)
    }
}

impl DeliveryId {
    /// A new id.
    pub fn generate() -> Self {
        Self(format!("dlv_{}", random_hex::<16>()))
    }

    /// The one delivery of an event to a webhook: a repeated event meets its twin under this id.
    pub fn of(workspace: &WorkspaceId, event: &EventId, webhook: &WebhookId) -> Self {
        Self(format!("dlv_{}", digest(&[&workspace.0, &event.0, &webhook.0])))
    }

    /// The one delivery of a token's `token.used` events in the interval that holds `at`: the claim drops the rest.
    pub fn of_interval(webhook: &WebhookId, token_id: &str, at: Timestamp, seconds: u32) -> Self {
        let number = at.as_millisecond().div_euclid(i64::from(seconds.max(1)) * 1000);
        Self(format!("dlv_{}", digest(&["interval", &webhook.0, token_id, &format!("{seconds}/{number}")])))
    }

    /// The id that a delivery of this type takes when this one is held by a distinct event with the same event id.
    #[doc(hidden)]
    pub fn beside(&self, event: &str) -> Self {
        Self(format!("dlv_{}", digest(&["beside", &self.0, event])))
    }

    /// The id of the delivery that follows this one. Being derived, it can be found, and is never made twice.
    pub fn first_redelivery(&self) -> Self {
        Self(format!("dlv_{}", digest(&["redelivery", &self.0])))
    }

    /// The id, if `text` has the shape of one.
    pub fn parse(text: &str) -> Option<Self> {
        our_id(text, "dlv_", 32).map(Self)
    }
}

impl KeyId {
    /// The id of a key, so that one read serves both signing in and revoking.
    pub fn of(key: &str) -> Self {
        Self(format!("key_{}", digest(&["key id", key])))
    }

    /// The id, if `text` has the shape of one.
    pub fn parse(text: &str) -> Option<Self> {
        our_id(text, "key_", 32).map(Self)
    }
}

/// Whether `text` has the shape of a recovery's id.
pub fn is_recovery_id(text: &str) -> bool {
    our_id(text, "rec_", 32).is_some()
}

/// 128 bits of SHA-256 over the parts, in hex. Stored ids depend on it, so it must never change.
pub fn digest(parts: &[&str]) -> String {
    let mut hash = Sha256::new();
    for part in parts {
        hash.update((part.len() as u64).to_be_bytes());
        hash.update(part);
    }
    hex::encode(&hash.finalize()[..16])
}

/// Bytes from the operating system's secure generator.
pub fn random_bytes<const N: usize>() -> [u8; N] {
    let mut bytes = [0; N];
    getrandom::fill(&mut bytes).expect("the operating system provides random bytes");
    bytes
}

/// `N` random bytes in hex.
pub fn random_hex<const N: usize>() -> String {
    hex::encode(random_bytes::<N>())
}

fn chosen_id(field: &str, text: &str, punctuation: &str) -> Result<String, Invalid> {
    let allowed = |c: char| c.is_ascii_alphanumeric() || punctuation.contains(c);
    if (1..=128).contains(&text.len()) && text.chars().all(allowed) {
        return Ok(text.to_owned());
    }
    let problem = format!("\"{}\" must be 1 to 128 letters, digits or any of {punctuation}", excerpt(text));
    Err(Invalid::value(field, problem))
}

fn our_id(text: &str, prefix: &str, digits: usize) -> Option<String> {
    let hex = text.strip_prefix(prefix)?;
    (hex.len() == digits && hex.bytes().all(|byte| byte.is_ascii_hexdigit())).then(|| text.to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{at, webhook};

    #[test]
    fn a_chosen_id_has_a_length_and_an_alphabet() {
        let long = "a".repeat(129);
        for (text, as_workspace, as_event) in [
            ("A-1_b:c", true, true),
            ("a.b", true, false),
            (&long[1..], true, true),
            (&long, false, false),
            ("", false, false),
            ("a#b", false, false),
            ("é", false, false),
        ] {
            let taken = (WorkspaceId::parse(text).is_ok(), EventId::parse("id", text).is_ok());
            assert_eq!(taken, (as_workspace, as_event), "{text}");
        }
    }

    #[test]
    fn each_of_our_ids_has_one_shape() {
        let ids = [
            WebhookId::generate(at(0)).0,
            DeliveryId::generate().0,
            KeyId::of("k").0,
            format!("rec_{}", digest(&[])),
        ];
        let shapes = |id: &str| {
            [
                WebhookId::parse(id).is_some(),
                DeliveryId::parse(id).is_some(),
                KeyId::parse(id).is_some(),
                is_recovery_id(id),
            ]
        };
        for (kind, id) in ids.iter().enumerate() {
            assert_eq!(shapes(id), [0, 1, 2, 3].map(|shape| shape == kind), "{id}");
            assert_eq!(shapes(&format!("{id}0")), [false; 4]);
        }
        assert!(WebhookId::generate(at(0)) < WebhookId::generate(at(1)));
    }

    #[test]
    fn the_digest_never_changes_and_keeps_parts_apart() {
        assert_eq!(digest(&["ab", "c"]), "601d5476e2ccfe2c87a2bba7a3226597");
        assert_ne!(digest(&["ab", "c"]), digest(&["a", "bc"]));
    }

    #[test]
    fn a_token_has_one_delivery_in_each_interval() {
        let id = |token, second| DeliveryId::of_interval(&webhook().id, token, at(second), 60);
        for (token, second, is_same) in [("t", 59, true), ("t", 60, false), ("t", -1, false), ("u", 0, false)]
        {
            assert_eq!(id(token, second) == id("t", 0), is_same, "{token} {second}");
        }
    }
}
