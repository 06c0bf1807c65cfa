//! Opening a connection to addresses that have passed the guard.

use std::io;
use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use futures::stream::FuturesUnordered;
use futures::{FutureExt, StreamExt};
use rustls::ClientConfig;
use rustls::pki_types::ServerName;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite};
use tokio::net::TcpStream;
use tokio::time::timeout;
use tokio_rustls::TlsConnector;
use tooken_domain::delivery::{AttemptError, ErrorKind};
use tooken_domain::webhook::endpoint::literal_address;
use url::Url;

use super::classify;

/// How long a silent address has to itself before the next is tried beside it.
const HEAD_START: Duration = Duration::from_millis(300);
const MAX_AT_ONCE: usize = 8;

pub(super) trait Stream: AsyncRead + AsyncWrite + Send + Unpin {}

impl<T: AsyncRead + AsyncWrite + Send + Unpin> Stream for T {}

pub(super) struct Connection {
    pub stream: Box<dyn Stream>,
    /// Whether it has carried a request before.
    pub is_reused: bool,
}

impl Connection {
    pub(super) async fn open(
        url: &Url,
        addresses: &[IpAddr],
        tls: &Arc<ClientConfig>,
    ) -> Result<Self, AttemptError> {
        let port = url.port_or_known_default().unwrap_or_default();
        let socket =
            first_to_accept(addresses, port).await.map_err(|error| classify::not_connected(&error))?;
        if url.scheme() != "https" {
            return Ok(Self { stream: Box::new(socket), is_reused: false });
        }
        let name = match literal_address(url) {
            Some(address) => address.into(),
            None => ServerName::try_from(url.domain().unwrap_or_default().to_owned()).map_err(|_| {
                classify::failure(ErrorKind::Tls, "No certificate can be valid for this host name.")
            })?,
        };
        let stream = TlsConnector::from(tls.clone()).connect(name, socket).await;
        Ok(Self { stream: Box::new(stream.map_err(|error| classify::handshake(&error))?), is_reused: false })
    }

    /// Whether the endpoint has neither closed it nor sent anything unasked.
    pub(super) fn is_quiet(&mut self) -> bool {
        self.stream.read(&mut [0]).now_or_never().is_none()
    }
}

async fn first_to_accept(addresses: &[IpAddr], port: u16) -> io::Result<TcpStream> {
    let (mut waiting, mut trying) = (addresses.iter(), FuturesUnordered::new());
    let mut failure = io::Error::from(io::ErrorKind::NetworkUnreachable);
    loop {
        if trying.len() < MAX_AT_ONCE {
            trying.extend(waiting.next().map(|&address| TcpStream::connect((address, port))));
        }
        match timeout(HEAD_START, trying.next()).await {
            Ok(Some(Ok(socket))) => return socket.set_nodelay(true).map(|()| socket),
            // Where there is no IPv6, that must not hide what IPv4 said.
            Ok(Some(Err(error))) if failure.kind() != io::ErrorKind::ConnectionRefused => failure = error,
            Ok(None) => return Err(failure),
            Ok(Some(Err(_))) | Err(_) => {}
        }
    }
}
