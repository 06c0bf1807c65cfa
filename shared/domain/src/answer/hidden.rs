//! Keeping secrets out of the log when an answer repeats them, as many error pages do.

use percent_encoding::percent_decode_str;
use url::form_urlencoded::byte_serialize;

use super::MAX_KEPT_BYTES;
use crate::webhook::secrets::Secrets;

const MARK: &str = "[hidden]";
/// Anything shorter turns up in ordinary text by chance.
const MIN_SECRET_BYTES: usize = 4;
const MIN_PART_BYTES: usize = 6;
/// Custom headers also carry plain words, such as a team's name.
const MIN_HEADER_BYTES: usize = 8;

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

    /// Adds a secret, and its runs of letters and digits, which survive any way of escaping it.
    pub fn add(&mut self, secret: &str) {
        if secret.len() >= MIN_SECRET_BYTES {
            self.0.extend([
                secret.to_owned(),
                secret.replace('/', "\\/"),
                byte_serialize(secret.as_bytes()).collect(),
            ]);
            let runs = secret.split(|c: char| !c.is_ascii_alphanumeric() && c != '-' && c != '_');
            self.0.extend(runs.filter(|run| run.len() >= MIN_PART_BYTES).map(str::to_owned));
        }
    }

    /// `text` without the secrets, still within the limit of the log.
    pub fn cover(&self, text: String) -> String {
        if self.0.is_empty() {
            return text;
        }
        let mut is_secret = vec![false; text.len()];
        for secret in &self.0 {
            text.match_indices(secret).for_each(|(at, _)| is_secret[at..at + secret.len()].fill(true));
            // The answer may have been cut in the middle of one.
            let mut lengths = (MIN_PART_BYTES..secret.len().min(text.len() + 1)).rev();
            if let Some(length) =
                lengths.find(|&length| text.as_bytes().ends_with(&secret.as_bytes()[..length]))
            {
                is_secret[text.len() - length..].fill(true);
            }
        }
        let mut covered = String::new();
        for (at, c) in text.char_indices() {
            if !is_secret[at] {
                covered.push(c);
            } else if at == 0 || !is_secret[at - 1] {
                covered.push_str(MARK);
            }
        }
        covered.truncate(covered.floor_char_boundary(MAX_KEPT_BYTES));
        covered
    }
}
