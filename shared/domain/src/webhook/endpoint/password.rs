//! Noticing a password that the URL's grammar cuts short.
//!
//! A `/`, `?`, `#` or `\` ends the host part. In `https://bot:77/tail@example.com` the parser therefore sees the
//! host `bot`, the port 77 and a path, which would be shown and called. Yet an `@` is lawful in a path or a query,
//! so the two readings are weighed. In doubt the URL is refused, as percent-encoding can say either.

use std::net::IpAddr;

use url::Url;

const ENDS_HOST: [char; 4] = ['/', '?', '#', '\\'];

/// Whether an `@` after the host part more likely ends a password. `private_names` says if a host needs no dot.
pub(super) fn may_be_cut_short(url: &str, private_names: bool) -> bool {
    let Some((scheme, rest)) = url.split_once(':') else { return false };
    let rest = rest.trim_start_matches(['/', '\\']);
    let (authority, tail) = rest.split_at(rest.find(ENDS_HOST).unwrap_or(rest.len()));
    if !tail.contains('@') || !matches!(scheme.to_ascii_lowercase().as_str(), "https" | "http") {
        return false;
    }
    let (host, port) = split_port(authority.rsplit('@').next().unwrap_or_default());
    if Url::parse(url).is_err() || port == Some("") || !(is_full_host(host) || private_names) {
        return true;
    }
    let has_password = authority.rsplit_once('@').is_some_and(|(user, _)| user.contains(':'));
    let could_be_credentials = match port {
        _ if !is_full_host(host) => true,
        _ if is_address(host) => false,
        Some(port) => !is_web_port(port),
        None => has_password,
    };
    let ends_password = |(at, _): (usize, &str)| {
        starts_with_host(&tail[at + 1..]) && !(is_full_host(host) && is_usual_place(&tail[..at]))
    };
    could_be_credentials && tail.match_indices('@').any(ends_password)
}

fn split_port(text: &str) -> (&str, Option<&str>) {
    let split = text.rsplit_once(':').filter(|_| !text.ends_with(']'));
    split.map_or((text, None), |(host, port)| (host, Some(port)))
}

fn is_address(host: &str) -> bool {
    host.eq_ignore_ascii_case("localhost") || host.trim_matches(['[', ']']).parse::<IpAddr>().is_ok()
}

/// An address, or a dotted name whose last label could be a top-level domain.
fn is_full_host(host: &str) -> bool {
    let is_top_level = |label: &str| label.starts_with("xn--") || label.chars().all(char::is_alphabetic);
    is_address(host)
        || host.trim_end_matches('.').rsplit_once('.').is_some_and(|(_, label)| is_top_level(label))
}

fn is_web_port(port: &str) -> bool {
    port.ends_with("443") || matches!(port, "80" | "3000" | "5000" | "8000" | "8080" | "9000")
}

/// Whether an `@` after this text starts a path segment, as in `/@name`, or is in a value, as in `/in?to=a@b.org`.
fn is_usual_place(before: &str) -> bool {
    let in_value = before.split_once('?').is_some_and(|(_, query)| query.contains('='));
    before.starts_with('/') && !before.contains(['#', '\\']) && (before.ends_with('/') || in_value)
}

fn starts_with_host(text: &str) -> bool {
    let (host, port) = split_port(text.split(ENDS_HOST).next().unwrap_or_default());
    is_full_host(host) || port.is_some_and(|port| port.parse::<u16>().is_ok())
}
