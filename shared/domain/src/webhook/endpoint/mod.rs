//! A webhook's URL, checked when it is saved.

mod password;

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use base64::prelude::{BASE64_STANDARD, Engine};
use percent_encoding::percent_decode_str;
use url::{Host, Url};

use crate::basics::invalid::{Invalid, at_most_chars};
use crate::basics::secret::Secret;
use crate::webhook::address::AddressGuard;

/// The longest URL.
pub const MAX_URL_CHARS: usize = 2048;

/// An acceptable URL, with its credentials taken out.
#[derive(Debug, Clone)]
pub struct Endpoint {
    /// The URL as it is shown and called.
    pub url: String,
    /// The `Authorization` value made from the URL's credentials.
    pub basic_auth: Option<Secret>,
}

impl Endpoint {
    /// Checks a URL without a DNS look-up. Errors never quote it, as it may hold a password.
    pub fn parse(text: &str, guard: &AddressGuard) -> Result<Self, Invalid> {
        let refuse = |problem: &str| Invalid::value("url", problem);
        let text = text.trim();
        at_most_chars("url", text, MAX_URL_CHARS)?;
        // The URL parser would drop line breaks and tabs without a word.
        if text.contains(char::is_control) {
            return Err(refuse("holds a line break or another control character; remove it"));
        }
        if password::may_be_cut_short(text, guard.has_exceptions_beyond_loopback()) {
            return Err(refuse(
                "seems to hold a password with /, ?, # or \\ in it; percent-encode the user name and the password \
                 (%2F, %3F, %23, %5C), or write an @ that comes after the host as %40",
            ));
        }
        let mut url = Url::parse(text).map_err(|error| {
            refuse(&format!("is not a URL ({error}); write it as https://example.com/webhooks"))
        })?;
        if !matches!(url.scheme(), "https" | "http") {
            return Err(refuse("must start with https://"));
        }
        if url.port() == Some(0) {
            return Err(refuse("port 0 can't be connected to; use 1 to 65535"));
        }
        check_host(&url, guard).map_err(refuse)?;
        let basic_auth = take_credentials(&mut url);
        url.set_fragment(None);
        at_most_chars("url", url.as_str(), MAX_URL_CHARS)?;
        if url.as_str().parse::<http::Uri>().is_err() {
            return Err(refuse("holds a character that HTTP does not allow there; percent-encode it"));
        }
        Ok(Self { url: url.into(), basic_auth })
    }
}

/// The URL's host, if it is an address rather than a name.
pub fn literal_address(url: &Url) -> Option<IpAddr> {
    match url.host()? {
        Host::Ipv4(address) => Some(address.into()),
        Host::Ipv6(address) => Some(address.into()),
        Host::Domain(_) => None,
    }
}

fn check_host(url: &Url, guard: &AddressGuard) -> Result<(), &'static str> {
    let name = url.domain().unwrap_or_default().trim_end_matches('.');
    let known: Vec<IpAddr> = match literal_address(url) {
        Some(address) => vec![address],
        None if name == "localhost" || name.ends_with(".localhost") => {
            vec![Ipv4Addr::LOCALHOST.into(), Ipv6Addr::LOCALHOST.into()]
        }
        None => Vec::new(),
    };
    let reachable = |tls: bool| match known.as_slice() {
        [] => tls || guard.has_exceptions_beyond_loopback(),
        addresses => addresses.iter().any(|&address| guard.permits(address, tls)),
    };
    if !reachable(true) {
        Err("points at a loopback, private or reserved address; use a publicly routable https:// address")
    } else if !reachable(url.scheme() == "https") {
        Err("must start with https://; plain http:// is only for TOOKEN_ALLOWED_NETWORKS")
    } else {
        Ok(())
    }
}

fn take_credentials(url: &mut Url) -> Option<Secret> {
    if url.username().is_empty() && url.password().is_none() {
        return None;
    }
    let pair = format!("{}:{}", url.username(), url.password().unwrap_or_default());
    let encoded = BASE64_STANDARD.encode(percent_decode_str(&pair).collect::<Vec<u8>>());
    // These fail only for URLs without a host, which http and https never are.
    url.set_username("").and(url.set_password(None)).ok()?;
    Some(Secret::from(format!("Basic {encoded}")))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_url_is_kept_in_normal_form_without_its_credentials() {
        for (given, url, basic_auth) in [
            (" https://Example.com:443/in#part ", "https://example.com/in", None),
            ("https://example.com/@team?to=a@b.org", "https://example.com/@team?to=a@b.org", None),
            ("https://bot:p%2Fw@example.com", "https://example.com/", Some("Basic Ym90OnAvdw==")),
        ] {
            let endpoint = Endpoint::parse(given, &AddressGuard::default()).unwrap();
            assert_eq!(
                (endpoint.url.as_str(), endpoint.basic_auth.as_ref().map(Secret::expose)),
                (url, basic_auth)
            );
        }
    }

    #[test]
    fn a_refusal_names_the_cause_and_never_quotes_the_url() {
        for (given, cause) in [
            ("hunter2", "is not a URL"),
            ("ftp://example.com/hunter2", "https://"),
            ("http://example.com/hunter2", "plain http://"),
            ("https://example.com:0/hunter2", "port 0"),
            ("https://example.com/hunter2\nx", "line break"),
            ("https://0x7f.1/hunter2", "loopback"),
            ("https://a.localhost./hunter2", "loopback"),
            ("https://bot:77/hunter2@example.com", "percent-encode"),
            ("https://bot:hunter2#x@example.com", "percent-encode"),
        ] {
            let message = Endpoint::parse(given, &AddressGuard::default()).unwrap_err().message;
            assert!(message.contains(cause) && !message.contains("hunter2"), "{given}: {message}");
        }
    }
}
