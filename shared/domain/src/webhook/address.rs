//! The address guard: which addresses a webhook may reach.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};
use std::str::FromStr;

use ipnet::{IpNet, Ipv4Net, Ipv6Net};

const fn v4(a: u8, b: u8, c: u8, prefix: u8) -> Ipv4Net {
    Ipv4Net::new_assert(Ipv4Addr::new(a, b, c, 0), prefix)
}

const fn v6(a: u16, b: u16, prefix: u8) -> Ipv6Net {
    Ipv6Net::new_assert(Ipv6Addr::new(a, b, 0, 0, 0, 0, 0, 0), prefix)
}

const REFUSED_V4: [Ipv4Net; 14] = [
    v4(0, 0, 0, 8),       // this network
    v4(10, 0, 0, 8),      // private
    v4(100, 64, 0, 10),   // shared, for carrier-grade NAT
    v4(127, 0, 0, 8),     // loopback
    v4(169, 254, 0, 16),  // link-local, which holds the metadata service
    v4(172, 16, 0, 12),   // private
    v4(192, 0, 0, 24),    // protocol assignments
    v4(192, 0, 2, 24),    // documentation
    v4(192, 88, 99, 24),  // 6to4 relays
    v4(192, 168, 0, 16),  // private
    v4(198, 18, 0, 15),   // benchmarking
    v4(198, 51, 100, 24), // documentation
    v4(203, 0, 113, 24),  // documentation
    v4(224, 0, 0, 3),     // multicast, reserved and broadcast
];

const GLOBAL_UNICAST_V6: Ipv6Net = v6(0x2000, 0, 3);

const REFUSED_V6: [Ipv6Net; 3] = [
    v6(0x2001, 0, 23),     // protocol assignments, Teredo among them
    v6(0x2001, 0xdb8, 32), // documentation
    v6(0x3fff, 0, 20),     // documentation
];

/// Whether an address is routable on the public internet.
pub fn is_public(address: IpAddr) -> bool {
    let address = match address.to_canonical() {
        IpAddr::V4(address) => return !REFUSED_V4.iter().any(|net| net.contains(&address)),
        IpAddr::V6(address) => address,
    };
    let embedded =
        |high: u16, low: u16| is_public(Ipv4Addr::from(u32::from(high) << 16 | u32::from(low)).into());
    match address.segments() {
        [0x64, 0xff9b, 0, 0, 0, 0, high, low] => embedded(high, low), // NAT64
        [0x2002, high, low, ..] if !embedded(high, low) => false,     // 6to4
        [_, _, _, _, 0 | 0x200, 0x5efe, high, low] if !embedded(high, low) => false, // ISATAP
        _ => GLOBAL_UNICAST_V6.contains(&address) && !REFUSED_V6.iter().any(|net| net.contains(&address)),
    }
}

/// Public addresses over HTTPS, plus the operator's exceptions over HTTPS or HTTP.
#[derive(Debug, Clone, Default)]
pub struct AddressGuard {
    exceptions: Vec<IpNet>,
}

impl AddressGuard {
    /// Whether a request may go to `address`, with TLS or without.
    pub fn permits(&self, address: IpAddr, tls: bool) -> bool {
        self.exceptions.iter().any(|net| net.contains(&address.to_canonical())) || (tls && is_public(address))
    }

    /// Whether a name other than `localhost` could sensibly resolve to an exception.
    pub fn has_exceptions_beyond_loopback(&self) -> bool {
        self.exceptions.iter().any(|net| !net.network().is_loopback())
    }
}

impl FromStr for AddressGuard {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        if text.eq_ignore_ascii_case("none") {
            return Ok(Self::default());
        }
        let network = |part: &str| {
            let problem =
                || format!("\"{part}\" is not a CIDR; give a list such as 10.0.0.0/8,fd00::/8, or none");
            part.trim().parse().map_err(|_| problem())
        };
        Ok(Self { exceptions: text.split(',').map(network).collect::<Result<_, _>>()? })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_address_is_public_unless_it_or_the_one_inside_it_is_reserved() {
        let public = [
            "8.8.8.8",
            "172.32.0.1",
            "2606:4700::1111",
            "::ffff:8.8.8.8",
            "64:ff9b::808:808",
            "2002:808:808::1",
        ];
        let reserved = [
            "0.0.0.0",
            "10.0.0.1",
            "100.64.0.1",
            "127.0.0.1",
            "169.254.169.254",
            "172.31.255.255",
            "255.255.255.255",
        ];
        let reserved_v6 = [
            "::",
            "::1",
            "fd00::1",
            "fe80::1",
            "::ffff:10.0.0.1",
            "64:ff9b::a00:1",
            "2002:a00:1::1",
            "2606:4700::5efe:a00:1",
        ];
        for address in public.iter().chain(&reserved).chain(&reserved_v6) {
            assert_eq!(is_public(address.parse().unwrap()), public.contains(address), "{address}");
        }
    }

    #[test]
    fn only_an_exception_may_be_private_or_plain() {
        let guard: AddressGuard = "10.1.0.0/16, ::1/128".parse().unwrap();
        for (address, expected) in [
            ("10.1.2.3", [true, true]),
            ("::ffff:10.1.2.3", [true, true]),
            ("10.2.0.1", [false, false]),
            ("8.8.8.8", [true, false]),
        ] {
            assert_eq!(
                [true, false].map(|tls| guard.permits(address.parse().unwrap(), tls)),
                expected,
                "{address}"
            );
        }
        assert!("10.0.0.1".parse::<AddressGuard>().unwrap_err().contains("not a CIDR"));
    }
}
