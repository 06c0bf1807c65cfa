//! A webhook's custom headers.

use std::collections::BTreeMap;

use http::HeaderName;

use crate::basics::invalid::{Invalid, excerpt};
use crate::basics::secret::Secret;

/// Names and their secret values.
pub type Headers = BTreeMap<String, Secret>;

const MAX_COUNT: usize = 20;
const MAX_BYTES: usize = 8 * 1024;
const RESERVED_PREFIXES: [&str; 3] = ["x-tooken-", "webhook-", "proxy-"];
const RESERVED: [&str; 13] = [
    "accept-encoding",
    "connection",
    "content-encoding",
    "content-length",
    "content-type",
    "expect",
    "host",
    "keep-alive",
    "te",
    "trailer",
    "transfer-encoding",
    "upgrade",
    "user-agent",
];

/// Refuses headers that would override ours or the transport's, or break the request.
pub fn check(headers: &Headers) -> Result<(), Invalid> {
    let refuse = |problem: String| Err(Invalid::value("headers", problem));
    if headers.len() > MAX_COUNT {
        return refuse(format!("there are {}; the limit is {MAX_COUNT}", headers.len()));
    }
    let bytes: usize = headers.iter().map(|(name, value)| name.len() + value.expose().len()).sum();
    if bytes > MAX_BYTES {
        return refuse(format!("names and values come to {bytes} bytes; the limit is 8 KiB ({MAX_BYTES})"));
    }
    for (name, value) in headers {
        let lower = name.to_ascii_lowercase();
        let problem = if HeaderName::from_bytes(name.as_bytes()).is_err() {
            "is not a header name; use letters, digits and -"
        } else if RESERVED.contains(&lower.as_str()) || RESERVED_PREFIXES.iter().any(|p| lower.starts_with(p))
        {
            "is set by the service or by HTTP itself; choose another name"
        } else if headers.keys().any(|other| other != name && other.eq_ignore_ascii_case(name)) {
            "is given twice; header names ignore case"
        } else if value.expose().contains(char::is_control) {
            "has a line break or another control character in its value; remove it"
        } else {
            continue;
        };
        return refuse(format!("\"{}\" {problem}", excerpt(name)));
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_header_may_not_override_ours_or_break_the_request() {
        let long = "v".repeat(MAX_BYTES);
        for (headers, cause) in [
            (&[("Authorization", "Bearer é"), ("X-Team", "")][..], None),
            (&[("X Team", "a")], Some("not a header name")),
            (&[("HOST", "a")], Some("set by the service")),
            (&[("X-Tooken-Anything", "a")], Some("set by the service")),
            (&[("X-Team", "a"), ("x-team", "b")], Some("given twice")),
            (&[("X-Team", "a\r\nHost: b")], Some("line break")),
            (&[("X-Team", &long)], Some("8 KiB")),
        ] {
            let given =
                headers.iter().map(|&(name, value)| (name.to_owned(), value.to_owned().into())).collect();
            let refusal = check(&given).err().map(|invalid| invalid.message);
            assert!(
                refusal.is_some() == cause.is_some()
                    && refusal.zip(cause).is_none_or(|(it, cause)| it.contains(cause)),
                "{headers:?}"
            );
        }
    }
}
