//! What a chat service means by its answer, where that is not what HTTP would have it mean.

use serde_json::Value;
use url::Url;

use crate::delivery::{AttemptError, ErrorKind};
use crate::webhook::Format;

/// Discord's API counts waits in milliseconds before this version, and in a URL that names none.
const DISCORD_SECONDS_SINCE: u32 = 8;

/// The failure that a 2xx answer reports in its body. The message quotes nothing, as the body may hold a secret.
pub fn failure_in_success(format: Format, status: u16, body: &str) -> Option<AttemptError> {
    let (service, has_failed) = match format {
        Format::Slack => ("Slack", json(body)["ok"] == false),
        Format::Teams => ("Teams", is_connector_failure(body)),
        _ => return None,
    };
    has_failed.then(|| AttemptError {
        kind: ErrorKind::Status,
        message: format!(
            "{service} answered {status}, but its answer says that the message was not delivered."
        ),
    })
}

/// A workflow may answer with the card that it was sent, in which a token's name could say anything.
fn is_connector_failure(body: &str) -> bool {
    let text = body.to_ascii_lowercase();
    ["delivery failed", "returned http error"].iter().any(|words| text.contains(words))
        && !text.trim_start().starts_with(['{', '['])
}

/// The wait that an answer asks for, as a `Retry-After` header should have put it.
pub fn retry_after(
    format: Format,
    url: &str,
    status: u16,
    header: Option<String>,
    body: &str,
) -> Option<String> {
    let discords =
        (status == 429 && is_discord(format, url)).then(|| discord_seconds(url, header.as_deref(), body));
    discords.flatten().map(|seconds| (seconds.ceil() as u64).to_string()).or(header)
}

/// Discord also takes Slack's format, at its URL followed by `/slack`.
fn is_discord(format: Format, url: &str) -> bool {
    let is_its_host = |url: Url| {
        matches!(url.domain().and_then(|name| name.rsplit('.').nth(1)), Some("discord" | "discordapp"))
    };
    format == Format::Discord || Url::parse(url).is_ok_and(is_its_host)
}

/// The header and the body have each been seen in either unit, so the version decides only where they leave it open.
fn discord_seconds(url: &str, header: Option<&str>, body: &str) -> Option<f64> {
    let fields = json(body);
    let stated = [header.and_then(|text| text.trim().parse().ok()), fields["retry_after"].as_f64()];
    let stated = stated.into_iter().flatten().filter(|wait| wait.is_finite() && *wait > 0.0);
    let (least, most) = (stated.clone().reduce(f64::min)?, stated.reduce(f64::max)?);
    let is_from_cloudflare = fields.get("retry_after").is_none()
        && ["cloudflare", "error code: 1015", "<html"]
            .iter()
            .any(|mark| body.to_ascii_lowercase().contains(mark));
    Some(if most >= 100.0 * least.ceil() {
        least
    } else if least.fract() > 0.0 || is_from_cloudflare || discord_version(url) >= Some(DISCORD_SECONDS_SINCE)
    {
        most
    } else {
        most / 1000.0
    })
}

fn discord_version(url: &str) -> Option<u32> {
    url.split('?').next()?.split_once("/api/v")?.1.split('/').next()?.parse().ok()
}

fn json(body: &str) -> Value {
    serde_json::from_str(body).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::webhook::Format::{Discord, Slack, Teams, Tooken};

    const FAILED: &str =
        "Webhook message delivery failed with error: Microsoft Teams endpoint returned HTTP error 429";

    #[test]
    fn a_2xx_is_a_failure_only_where_the_service_says_so() {
        for (format, body, has_failed) in [
            (Teams, FAILED, true),
            (Teams, "\"Microsoft Teams endpoint returned HTTP error 413 with ContextId\"", true),
            (
                Teams,
                "Webhook message delivery failed with error: Error contacting Microsoft Teams endpoint",
                true,
            ),
            (Teams, "1", false),
            (Teams, "", false),
            (Teams, r#"{"text": "Token delivery failed was created"}"#, false),
            (Slack, r#"{"ok": false, "error": "channel_not_found"}"#, true),
            (Slack, r#"{"ok": true}"#, false),
            (Slack, "ok", false),
            (Discord, FAILED, false),
            (Tooken, FAILED, false),
            (Tooken, r#"{"ok": false}"#, false),
        ] {
            assert_eq!(failure_in_success(format, 200, body).is_some(), has_failed, "{format:?} {body}");
        }
    }

    #[test]
    fn a_wait_is_read_in_the_unit_that_was_meant() {
        let [bare, v6, v10] =
            ["", "/v6", "/v10"].map(|version| format!("https://discord.com/api{version}/webhooks/1/x"));
        let (elsewhere, date) = ("https://example.com/".to_owned(), "Fri, 15 Jan 2027 08:02:00 GMT");
        for (format, url, status, header, body, seconds) in [
            (Discord, &bare, 429, Some("1850"), "", Some("2")),
            (Discord, &v6, 429, Some("43323"), r#"{"retry_after": 43323}"#, Some("44")),
            (Discord, &v10, 429, Some("1850"), r#"{"retry_after": 1850}"#, Some("1850")),
            (Discord, &bare, 429, Some("1850"), r#"{"retry_after": 1.85}"#, Some("2")),
            (Discord, &bare, 429, Some("44"), r#"{"retry_after": 43323}"#, Some("44")),
            (Discord, &bare, 429, Some("44"), r#"{"retry_after": 43.3}"#, Some("44")),
            (Discord, &bare, 429, None, r#"{"retry_after": 43323}"#, Some("44")),
            (Discord, &v10, 429, Some("0.3"), "", Some("1")),
            (Discord, &bare, 429, Some("2285"), "error code: 1015", Some("2285")),
            (Discord, &bare, 429, Some(date), "", Some(date)),
            (Discord, &bare, 429, None, r#"{"retry_after": -1}"#, None),
            (Discord, &bare, 503, Some("120"), "", Some("120")),
            (Slack, &bare, 429, Some("1850"), "", Some("2")),
            (Slack, &elsewhere, 429, Some("1850"), "", Some("1850")),
        ] {
            let read = retry_after(format, url, status, header.map(str::to_owned), body);
            assert_eq!(read.as_deref(), seconds, "{url} {header:?} {body}");
        }
    }

    #[test]
    fn any_wait_in_any_of_discords_spellings_is_rounded_up_to_a_second() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..500 {
            let ms = rng.u32(200..600_000);
            let (whole, exact) = (ms.div_ceil(1000), f64::from(ms) / 1000.0);
            for (version, header, field) in
                [("", ms, f64::from(ms)), ("", whole, f64::from(ms)), ("", ms, exact), ("/v10", whole, exact)]
            {
                let (url, body) = (
                    format!("https://a.example/api{version}/webhooks/1/x"),
                    format!(r#"{{"retry_after":{field}}}"#),
                );
                let read = retry_after(Discord, &url, 429, Some(header.to_string()), &body);
                assert_eq!(read, Some(whole.to_string()), "{url} {header} {body}");
            }
        }
    }
}
