//! The client-credentials grant's request and answer, as real servers want and write them.

use base64::prelude::{BASE64_STANDARD, Engine};
use jiff::Timestamp;
use serde_json::Value;
use url::form_urlencoded::{self, Serializer, byte_serialize};

use super::hidden::Hidden;
use crate::basics::invalid::{excerpt, printable};
use crate::basics::secret::Secret;
use crate::basics::time::{DAY, plus};
use crate::webhook::OAuth2;

/// For a token that does not say. If it ends sooner, the endpoint's 401 brings a new one.
const ASSUMED_SECONDS: i64 = 300;
/// A token is replaced this long before it expires, or half-way through a short life.
const MARGIN_SECONDS: i64 = 30;
const MAX_CAUSE_CHARS: usize = 200;
/// How errors blame a token, without their spaces. `tokenexpired` alone would match an echo of our own event's type.
const BLAME: [&str; 7] = [
    "invalidtoken",
    "invalidaccesstoken",
    "expiredtoken",
    "accesstokenexpired",
    "tokenhasexpired",
    "tokenisexpired",
    "jwtexpired",
];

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
/// basic auth for servers that do not undo the RFC's escaping. A client without a secret only names itself (RFC 8705).
pub fn requests(settings: &OAuth2, secret: Option<&Secret>) -> (Vec<Ask>, Hidden) {
    let form = |credentials: &[(&str, &str)]| {
        let wanted =
            [("scope", &settings.scope), ("audience", &settings.audience), ("resource", &settings.resource)];
        let mut form = Serializer::new(String::new());
        form.append_pair("grant_type", "client_credentials");
        form.extend_pairs(wanted.into_iter().filter_map(|(name, value)| Some((name, value.as_ref()?))));
        form.extend_pairs(credentials).finish()
    };
    let in_body = |credentials: &[(&str, &str)]| Ask { authorization: None, body: form(credentials) };
    let (id, mut hidden) = (settings.client_id.as_str(), Hidden::default());
    let Some(secret) = secret.map(Secret::expose) else {
        return (vec![in_body(&[("client_id", id)])], hidden);
    };
    hidden.add(secret);
    let mut basic = |pair: &str| {
        let encoded = BASE64_STANDARD.encode(pair);
        hidden.add(&encoded);
        Ask { authorization: Some(format!("Basic {encoded}")), body: form(&[]) }
    };
    let escaped = |text: &str| byte_serialize(text.as_bytes()).collect::<String>();
    let (strict, raw) = (format!("{}:{}", escaped(id), escaped(secret)), format!("{id}:{secret}"));
    let mut asks = vec![basic(&strict), in_body(&[("client_id", id), ("client_secret", secret)])];
    asks.extend((raw != strict).then(|| basic(&raw)));
    (asks, hidden)
}

/// Whether an endpoint's answer, other than the 401 that it ought to be, may mean that the token is no longer good.
/// Other failures keep the token, as servers charge for each.
pub fn may_be_stale(status: u16, body: &[u8]) -> bool {
    let blames_the_token = || {
        let letters: String = body
            .iter()
            .filter(|byte| byte.is_ascii_alphabetic())
            .map(|&byte| char::from(byte.to_ascii_lowercase()))
            .collect();
        BLAME.iter().any(|words| letters.contains(words))
    };
    match status {
        ..300 | 401 | 429 => false,
        // A gateway may redirect to its sign-in page, and the last three are frameworks' own codes for it.
        302 | 303 | 307 | 403 | 419 | 440 | 498 => true,
        _ => blames_the_token(),
    }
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

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::testing::at;

    #[test]
    fn each_style_asks_for_the_same_and_a_client_without_a_secret_has_one() {
        let settings =
            serde_json::from_value(json!({"token_url": "", "client_id": "me", "resource": "urn:a"})).unwrap();
        for (secret, styles) in [
            (None, &[(None, "&client_id=me")][..]),
            (Some("pw"), &[(Some("Basic bWU6cHc="), ""), (None, "&client_id=me&client_secret=pw")]),
            (
                Some("+"),
                &[
                    (Some("Basic bWU6JTJC"), ""),
                    (None, "&client_id=me&client_secret=%2B"),
                    (Some("Basic bWU6Kw=="), ""),
                ],
            ),
        ] {
            let (asks, _) = requests(&settings, secret.map(|text| Secret::from(text.to_owned())).as_ref());
            let common = "grant_type=client_credentials&resource=urn%3Aa";
            let asks =
                asks.iter().map(|ask| (ask.authorization.as_deref(), ask.body.strip_prefix(common).unwrap()));
            assert_eq!(asks.collect::<Vec<_>>(), styles);
        }
    }

    #[test]
    fn an_answer_gives_a_token_and_its_time_or_a_cause() {
        for (status, body, expected) in [
            (200, r#"{"access_token": "a", "expires_in": 3600}"#, Ok(3570)),
            (200, r#"{"access_token": "a", "expires_in": "40"}"#, Ok(20)),
            (200, r#"{"access_token": "a", "expires_in": 1e30}"#, Ok(DAY - 30)),
            (201, "access_token=a&expires_in=0", Ok(270)),
            (200, r#"{"token": "a"}"#, Err("It answered 200: there is no access_token in it.")),
            (400, r#"{"error": "invalid_target"}"#, Err("It answered 400: invalid_target.")),
            (500, r#"{"access_token": "a"}"#, Err("It answered 500.")),
        ] {
            let read = read(status, body.as_bytes(), at(0), &Hidden::default()).map(|grant| grant.renew_at);
            assert_eq!(read, expected.map(at).map_err(str::to_owned), "{body}");
        }
    }

    #[test]
    fn only_an_answer_that_may_blame_the_token_drops_it() {
        for (status, body, is_stale) in [
            (403, "", true),
            (302, "", true),
            (498, "", true),
            (400, r#"{"error": "invalid_token"}"#, true),
            (500, "TokenExpiredError: jwt expired", true),
            (400, r#"unknown event "token.expired""#, false),
            (404, "", false),
            (503, "", false),
            (200, "invalid_token", false),
        ] {
            assert_eq!(may_be_stale(status, body.as_bytes()), is_stale, "{status} {body}");
        }
    }
}
