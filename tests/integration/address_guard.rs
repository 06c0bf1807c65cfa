//! The guard as a pure function. Nothing here opens a socket.

use std::net::Ipv4Addr;

use tooken_domain::webhook::address::{AddressGuard, is_public};
use tooken_domain::webhook::endpoint::Endpoint;

fn accepts(networks: &str, url: &str) -> bool {
    Endpoint::parse(url, &networks.parse().unwrap()).is_ok()
}

#[test]
fn refused_ranges_are_refused_in_every_spelling_and_embedding() {
    let refused = "0.0.0.0 10.0.0.0 10.255.255.255 100.64.0.0 100.127.255.255 127.0.0.1 169.254.169.254 172.16.0.0 \
        172.31.255.255 192.0.0.8 192.0.2.1 192.88.99.1 192.168.1.1 198.18.0.0 198.19.255.255 198.51.100.1 203.0.113.1 \
        224.0.0.1 240.0.0.1 255.255.255.255";
    for address in refused.split(' ').map(|text| text.parse::<Ipv4Addr>().unwrap()) {
        let ([a, b, c, d], number) = (address.octets(), address.to_bits());
        let halves = format!("{:x}:{:x}", number >> 16, number & 0xffff);
        for host in [
            format!("{address}"),
            format!("{address}."),
            format!("{number}"),
            format!("0x{number:x}"),
            format!("0{a:o}.0{b:o}.0{c:o}.0{d:o}"),
            format!("{a}.{}", number & 0xff_ffff),
            format!("{a}%2e{b}。{c}.{d}"),
            format!("public.example@{address}"),
            format!("[::ffff:{address}]"),
            format!("[::ffff:0:{halves}]"),
            format!("[::{address}]"),
            format!("[64:ff9b::{address}]"),
            format!("[2002:{halves}::1]"),
            format!("[2600::5efe:{halves}]"),
        ] {
            assert!(!accepts("none", &format!("https://{host}/")), "{host}");
        }
    }
    for host in
        "[::] [::1] [fe80::1] [fec0::1] [fc00::1] [fd00:ec2::254] [ff02::1] [2001::1] [2001:db8::1] [100::1] \
        [64:ff9b:1::1] localhost LOCALHOST. app.localhost ｌｏｃａｌｈｏｓｔ"
            .split(' ')
    {
        assert!(!accepts("none", &format!("https://{host}/")), "{host}");
    }
}

#[test]
fn the_neighbours_of_refused_ranges_are_public() {
    let public = "9.255.255.255 11.0.0.0 100.63.255.255 100.128.0.0 172.15.255.255 172.32.0.0 198.20.0.0 \
        223.255.255.255 2600::1 ::ffff:11.0.0.1 64:ff9b::11.0.0.1";
    for address in public.split(' ') {
        assert!(is_public(address.parse().unwrap()), "{address}");
    }
}

#[test]
fn plain_http_is_for_the_allowed_networks_alone() {
    for (networks, url, accepted) in [
        ("none", "https://example.com/", true),
        ("none", "http://example.com/", false),
        ("none", "ftp://example.com/", false),
        ("none", "example.com/hooks", false),
        ("none", "https://example.com/a\nb", false),
        ("127.0.0.0/8", "http://localhost:9/", true),
        ("127.0.0.0/8", "http://example.com/", false),
        ("127.0.0.0/8", "https://10.0.0.1/", false),
        ("10.1.0.0/16", "http://10.1.2.3/", true),
        ("10.1.0.0/16", "http://10.2.0.1/", false),
        ("10.1.0.0/16", "http://11.0.0.1/", false),
        ("10.1.0.0/16", "http://receiver.internal/", true),
    ] {
        assert_eq!(accepts(networks, url), accepted, "{url} with {networks}");
    }
    let guard: AddressGuard = "10.1.0.0/16".parse().unwrap();
    let public = "11.0.0.1".parse().unwrap();
    assert!(guard.permits(public, true) && !guard.permits(public, false), "whatever a name resolves to");
}

#[test]
fn a_password_that_ends_the_host_early_is_refused_and_not_repeated() {
    let credentials = "bot:77/tail bot:77?tail bot:77#tail bot:77\\tail bot:/tail bot:head/tail bot:443/tail/ bot:77/ \
        bot:77?a=tail bot:p@head/tail bot:p@head.io/tail bot:p@77/tail bot:99999/tail bot:77/a@tail first.last:77/tail \
        first.last:77#tail first.last:/tail ann@corp.example:77/tail 123456789:77/tail head/tail :77/tail";
    for credentials in credentials.split_whitespace() {
        for host in ["hooks.example.com/in", "hooks.example.com", "localhost:9/@name", "[2600::1]/"] {
            for networks in ["none", "10.0.0.0/8"] {
                let url = format!("https://{credentials}@{host}");
                let message = Endpoint::parse(&url, &networks.parse().unwrap()).expect_err(&url).message;
                assert!(message.contains("percent-encode") && !message.contains("tail"), "{url}: {message}");
            }
        }
    }
}

#[test]
fn an_at_sign_that_ends_no_password_is_kept() {
    for (networks, url) in [
        ("none", "https://example.com:8443/@name"),
        ("none", "https://example.com:7001/@first.last"),
        ("none", "https://example.com/users/ann@example.org"),
        ("none", "https://example.com:8443/users/ann@example.org"),
        ("none", "https://example.com:7001/in?notify=ann@example.org"),
        ("none", "https://example.com:7001/hook@1.2.3/in"),
        ("none", "https://acme.webhook.office.com/webhookb2/0a-1b@2c-3d/IncomingWebhook/4e"),
        ("127.0.0.0/8", "http://127.0.0.1:41234/ann@example.org"),
        ("10.0.0.0/8", "http://receiver:7001/@name"),
    ] {
        assert_eq!(Endpoint::parse(url, &networks.parse().unwrap()).expect(url).url, url);
    }
    for url in ["https://bot:77%2Fp%40ss@example.com/@name", "https://bot:77%2Fp@ss@example.com/@name"] {
        let endpoint = Endpoint::parse(url, &AddressGuard::default()).unwrap();
        assert_eq!(endpoint.url, "https://example.com/@name");
        assert_eq!(endpoint.basic_auth.unwrap().expose(), "Basic Ym90Ojc3L3BAc3M=");
    }
}
