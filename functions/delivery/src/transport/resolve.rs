//! Name resolution, with the address guard applied to the very addresses that get connected to.

use std::net::IpAddr;

use async_trait::async_trait;
use tooken_domain::delivery::{AttemptError, ErrorKind};
use tooken_domain::webhook::address::AddressGuard;
use tooken_domain::webhook::endpoint::literal_address;
use url::Url;

use super::classify::failure;

/// Looks up host names.
#[async_trait]
pub trait Resolver: Send + Sync {
    /// The host's addresses.
    async fn resolve(&self, host: &str) -> std::io::Result<Vec<IpAddr>>;
}

/// The operating system's resolver.
pub struct SystemResolver;

#[async_trait]
impl Resolver for SystemResolver {
    async fn resolve(&self, host: &str) -> std::io::Result<Vec<IpAddr>> {
        Ok(tokio::net::lookup_host((host, 0)).await?.map(|address| address.ip()).collect())
    }
}

/// The addresses that a request to `url` may go to: at least one.
pub(super) async fn permitted(
    url: &Url,
    resolver: &dyn Resolver,
    guard: &AddressGuard,
) -> Result<Vec<IpAddr>, AttemptError> {
    let mut addresses = match literal_address(url) {
        Some(address) => vec![address],
        None => resolver.resolve(url.domain().unwrap_or_default()).await.unwrap_or_default(),
    };
    if addresses.is_empty() {
        return Err(failure(ErrorKind::Dns, "The host name did not resolve."));
    }
    addresses.retain(|&address| guard.permits(address, url.scheme() == "https"));
    if addresses.is_empty() {
        // A refused address is not named: it may tell of our own network.
        let message = "The host is not at a publicly routable address, or plain HTTP is not allowed there.";
        return Err(failure(ErrorKind::Blocked, message));
    }
    Ok(addresses)
}
