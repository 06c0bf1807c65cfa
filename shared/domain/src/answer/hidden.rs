//! Keeping secrets out of the log when an answer repeats them, as many error pages do.

use percent_encoding::percent_decode_str;
use url::form_urlencoded::byte_serialize;

use super::MAX_KEPT_BYTES;
use crate::webhook::secrets::Secrets;

const MARK: &str = "[hidden]";
/// Anything shorter turns up in ordinary text by chance.
const MIN_SECRET_BYTES: usize = 4;
/// Any stretch of a secret that is this long is hidden, as servers trim and mask what they repeat.
const PART_BYTES: usize = 6;
/// Custom headers also carry plain words, such as a team's name.
const MIN_HEADER_BYTES: usize = 8;
/// Many URLs and secrets hold these words, and so do the errors that must stay readable.
const PUBLIC_WORDS: &str = "invalid_client invalid_scope invalid_token invalid_request invalid_grant unauthorized_client \
    services webhooks workflows triggers version";

type Part = [u8; PART_BYTES];

/// The texts to take out. It holds secrets, so it has no `Debug`.
#[derive(Default)]
pub struct Hidden(Vec<String>);

impl Hidden {
    /// The secrets that go to the endpoint with every request.
    pub fn of(secrets: &Secrets) -> Self {
        let mut hidden = Self::default();
        if let Some(target) = secrets.url.as_ref().and_then(|url| url.expose().splitn(4, '/').nth(3)) {
            let (path, query) = target.split_once('?').unwrap_or((target, ""));
            for text in [&format!("/{path}"), query] {
                hidden.add(text);
                hidden.add(&percent_decode_str(text).decode_utf8_lossy());
            }
        }
        let values = secrets.headers.values().chain(&secrets.basic_auth).map(|value| value.expose());
        values.filter(|value| value.len() >= MIN_HEADER_BYTES).for_each(|value| hidden.add(value));
        hidden
    }

    /// Adds a secret, as it is and as JSON and forms escape it.
    pub fn add(&mut self, secret: &str) {
        if secret.len() >= MIN_SECRET_BYTES {
            self.0.extend([
                secret.to_owned(),
                secret.replace('/', "\\/"),
                byte_serialize(secret.as_bytes()).collect(),
            ]);
            self.0.dedup();
        }
    }

    /// `text` without the secrets, still within the limit of the log.
    pub fn cover(&self, text: String) -> String {
        if self.0.is_empty() || text.len() < MIN_SECRET_BYTES {
            return text;
        }
        let mut is_secret = vec![false; text.len()];
        for secret in &self.0 {
            text.match_indices(secret).for_each(|(at, _)| is_secret[at..at + secret.len()].fill(true));
        }
        let repeated = self.parts_in(&text);
        for (at, _) in parts(&text).enumerate().filter(|(_, part)| repeated.binary_search(part).is_ok()) {
            is_secret[at..at + PART_BYTES].fill(true);
        }
        let (mut covered, mut was_hidden) = (String::new(), false);
        for (at, c) in text.char_indices() {
            let is_hidden = is_secret[at..at + c.len_utf8()].contains(&true);
            if !is_hidden {
                covered.push(c);
            } else if !was_hidden {
                covered.push_str(MARK);
            }
            was_hidden = is_hidden;
        }
        covered.truncate(covered.floor_char_boundary(MAX_KEPT_BYTES));
        covered
    }

    /// The parts of secrets that `text` holds, sorted. The text is indexed, as it is usually the shorter.
    fn parts_in(&self, text: &str) -> Vec<Part> {
        let mut in_text: Vec<_> = parts(text).collect();
        in_text.sort_unstable();
        let of_secrets = self.0.iter().flat_map(|secret| parts(secret));
        let mut found: Vec<_> = of_secrets.filter(|part| in_text.binary_search(part).is_ok()).collect();
        found.sort_unstable();
        found.dedup();
        found.retain(|part| !is_public(part));
        found
    }
}

/// Every stretch of [`PART_BYTES`], in lower case.
fn parts(text: &str) -> impl Iterator<Item = Part> {
    text.as_bytes().array_windows().map(|part: &Part| part.map(|byte| byte.to_ascii_lowercase()))
}

fn is_public(part: &Part) -> bool {
    PUBLIC_WORDS.split(' ').flat_map(parts).any(|public| public == *part)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn covered(secret: &str, text: &str) -> String {
        let mut hidden = Hidden::default();
        hidden.add(secret);
        hidden.cover(text.to_owned())
    }

    #[test]
    fn a_secret_is_hidden_whole_or_in_part_and_ordinary_errors_stay() {
        let key = "key_test_abcdefghijklmnopqrstuvwx";
        for (secret, text, logged) in [
            (key, "bad abcdefghijklmnopqrstuvwx!", "bad [hidden]!"),
            (key, "bad key_test_abcdefghijklmnopqrst****", "bad [hidden]****"),
            (key, "ends in uvwx", "ends in uvwx"),
            (key, "BAD GHIJKLMNOP", "BAD [hidden]"),
            ("p@s!w#r$d%1", "got s!w#r$d", "got [hidden]"),
            ("a/b+c d", r"a\/b+c d, a%2Fb%2Bc+d", "[hidden], [hidden]"),
            ("пароль", "not ароль", "not [hidden]"),
            ("1234", "pin 1234", "pin [hidden]"),
            ("123", "pin 123", "pin 123"),
            ("/services/T1/B1/x", "no_service", "no_service"),
            ("/api/webhooks/1/x", "Unknown Webhook", "Unknown Webhook"),
            ("my-client-key", "invalid_client", "invalid_client"),
        ] {
            assert_eq!(covered(secret, text), logged);
        }
    }

    #[test]
    fn any_stretch_of_six_characters_is_hidden() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..500 {
            let secret: String = (0..rng.usize(8..60)).map(|_| rng.char('!'..='~')).collect();
            let from = rng.usize(..=secret.len() - PART_BYTES);
            let stretch = &secret[from..rng.usize(from + PART_BYTES..=secret.len())];
            assert_eq!(covered(&secret, &format!("é {stretch} é")), "é [hidden] é", "{secret}");
        }
    }
}
