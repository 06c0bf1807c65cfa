//! Text that must not reach a log.

use base64::prelude::{BASE64_STANDARD, Engine};
use secrecy::{ExposeSecret, SecretString};
use serde::{Deserialize, Serialize};

use crate::basics::ids::random_bytes;

/// What every signing secret starts with.
pub const SIGNING_PREFIX: &str = "whsec_";

/// Text that debug output hides and that is wiped when dropped. Serialising reveals it.
#[derive(Debug, Clone, Deserialize)]
#[serde(from = "String")]
pub struct Secret(SecretString);

impl Secret {
    /// A new signing secret.
    pub fn generate() -> Self {
        format!("{SIGNING_PREFIX}{}", BASE64_STANDARD.encode(random_bytes::<32>())).into()
    }

    /// The text itself.
    pub fn expose(&self) -> &str {
        self.0.expose_secret()
    }
}

impl From<String> for Secret {
    fn from(text: String) -> Self {
        Self(text.into())
    }
}

impl Serialize for Secret {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.expose())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_secret_is_new_each_time_and_shown_only_on_purpose() {
        let secret = Secret::generate();
        let key = secret.expose().strip_prefix(SIGNING_PREFIX).unwrap();
        assert_eq!(BASE64_STANDARD.decode(key).unwrap().len(), 32);
        assert_ne!(secret.expose(), Secret::generate().expose());
        assert!(!format!("{secret:?}").contains(key));
        assert_eq!(serde_json::to_value(&secret).unwrap(), secret.expose());
    }
}
