//! The client-credentials grant's request and answer, as real servers want and write them.

use crate::basics::invalid::{excerpt, printable};
use crate::basics::secret::Secret;
use crate::basics::time::{DAY, plus};
use crate::webhook::OAuth2;
use base64::prelude::{BASE64_STANDARD, Engine};
use jiff::Timestamp;
use serde_json::Value;
use url::form_urlencoded::{self, Serializer, byte_serialize};

use super::hidden::Hidden;

/// For a token that does not say. If it ends sooner, the endpoint's 401 brings a new one.
const ASSUMED_SECONDS: i64 = 300;
/// A token is replaced this long before it expires, or half-way through a short life.
const MARGIN_SECONDS: i64 = 30;
const MAX_CAUSE_CHARS: usize = 200;

/// An access token.
pub struct Grant {
    pub token: Secret,
    pub renew_at: Timestamp,
}

/// One way of asking for a token. It holds secrets, so it has no `Debug`.
pub struct Ask {
    pub authorization: Option<String>,
    /// The form, encoded.
    pub body: String,
}

/// The request in each style, and the secrets in them: basic auth as RFC 6749 has it, credentials in the body, and
/// basic auth for servers that do not undo the RFC's escaping.
pub fn requests(settings: &OAuth2, secret: &Secret) -> (Vec<Ask>, Hidden) {
    let (id, secret) = (settings.client_id.as_str(), secret.expose());
    let mut hidden = Hidden::default();
    hidden.add(secret);
    let escaped = |text: &str| byte_serialize(text.as_bytes()).collect::<String>();
    let (strict, raw) = (format!("{}:{}", escaped(id), escaped(secret)), format!("{id}:{secret}"));
    let mut styles = vec![Some(&strict), None];
    styles.extend((raw != strict).then_some(Some(&raw)));
    let request = |basic: Option<&String>| {
        let mut form = Serializer::new(String::new());
        form.append_pair("grant_type", "client_credentials");
        form.extend_pairs(settings.scope.iter().map(|scope| ("scope", scope)));
        form.extend_pairs(settings.audience.iter().map(|audience| ("audience", audience)));
        let mut authorization = None;
        if let Some(encoded) = basic.map(|pair| BASE64_STANDARD.encode(pair)) {
            hidden.add(&encoded);
            authorization = Some(format!("Basic {encoded}"));
        } else {
            form.append_pair("client_id", id).append_pair("client_secret", secret);
        }
        Ask { authorization, body: form.finish() }
    };
    (styles.into_iter().map(request).collect(), hidden)
}

/// The token in an answer, or sentences on why there is none.
pub fn read(status: u16, body: &[u8], asked_at: Timestamp, hidden: &Hidden) -> Result<Grant, String> {
    let fields: Value = serde_json::from_slice(body).unwrap_or_else(|_| {
        form_urlencoded::parse(body.trim_ascii()).map(|(name, value)| (name, value.into_owned())).collect()
    });
    let is_success = (200..300).contains(&status);
    let Some(token) = fields["access_token"].as_str().map(str::trim).filter(|_| is_success) else {
        return Err(refusal(status, body, &fields, hidden));
    };
    if token.is_empty() || !token.bytes().all(|byte| byte.is_ascii_graphic()) {
        return Err("Its access_token is empty, or can't be sent in a header.".to_owned());
    }
    // Bearer tokens go by many names, so only the types that need a proof as well are refused.
    let kind = fields["token_type"].as_str().unwrap_or_default().to_ascii_lowercase();
    if matches!(kind.as_str(), "mac" | "dpop" | "pop") {
        return Err(format!("Its token_type is {}; have it issue bearer tokens.", excerpt(&kind)));
    }
    let lifetime = &fields["expires_in"];
    let seconds = lifetime.as_f64().or_else(|| lifetime.as_str()?.trim().parse().ok());
    let seconds =
        seconds.filter(|seconds| *seconds > 0.0).map_or(ASSUMED_SECONDS, |seconds| DAY.min(seconds as i64));
    let renew_at = plus(asked_at, (seconds - MARGIN_SECONDS).max(seconds / 2));
    Ok(Grant { token: token.to_owned().into(), renew_at })
}

fn refusal(status: u16, body: &[u8], fields: &Value, hidden: &Hidden) -> String {
    let stated: Vec<_> =
        ["error", "error_description"].iter().filter_map(|name| fields[name].as_str()).collect();
    let cause = match status {
        _ if !stated.is_empty() => stated.join(": "),
        // Such a body may hold a token under another name, so it is not quoted.
        200..300 => "there is no access_token in it".to_owned(),
        300..400 => "redirects are not followed, so save the final URL".to_owned(),
        _ if fields.get("access_token").is_some() => String::new(),
        _ => String::from_utf8_lossy(body).into_owned(),
    };
    let cause = hidden.cover(cause).split_whitespace().collect::<Vec<_>>().join(" ");
    let cause: String = printable(&cause).chars().take(MAX_CAUSE_CHARS).collect();
    let separator = if cause.is_empty() { "" } else { ": " };
    format!("It answered {status}{separator}{}.", cause.trim_end_matches('.'))
}
