//! Servers and clients on 127.0.0.1, with or without TLS.

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use anyhow::Result;
use axum::Router;
use axum::extract::DefaultBodyLimit;
use axum::serve::{Listener, ListenerExt};
use rustls::ServerConfig;
use rustls::pki_types::PrivatePkcs8KeyDer;
use tokio::net::{TcpListener, TcpStream};
use tokio::task::{JoinHandle, JoinSet};
use tokio_rustls::TlsAcceptor;
use tokio_rustls::server::TlsStream;
use tooken_shared::tls;

/// The longest that anything is waited for.
pub const PATIENCE: Duration = Duration::from_secs(30);

/// A self-signed certificate for 127.0.0.1.
pub struct Certificate(rcgen::CertifiedKey<rcgen::KeyPair>);

impl Certificate {
    pub fn generate() -> Result<Self> {
        Ok(Self(rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()])?))
    }

    pub fn pem(&self) -> String {
        self.0.cert.pem()
    }

    pub fn server(&self) -> Result<Arc<ServerConfig>> {
        let key = PrivatePkcs8KeyDer::from(self.0.signing_key.serialize_der());
        let config = ServerConfig::builder_with_provider(tls::provider())
            .with_safe_default_protocol_versions()?
            .with_no_client_auth()
            .with_single_cert(vec![self.0.cert.der().clone()], key.into())?;
        Ok(Arc::new(config))
    }
}

pub fn client(trusted: Option<&Certificate>) -> Result<reqwest::Client> {
    let roots = trusted.map(|certificate| certificate.0.cert.der().clone()).into_iter().collect();
    let builder = reqwest::Client::builder().tls_backend_preconfigured(tls::client_config(roots));
    Ok(builder.no_proxy().timeout(PATIENCE).build()?)
}

/// Stops listening when dropped.
pub struct Server {
    pub address: SocketAddr,
    pub url: String,
    connections: Arc<AtomicUsize>,
    task: JoinHandle<io::Result<()>>,
}

impl Server {
    pub async fn start(router: Router, certificate: Option<&Certificate>) -> Result<Self> {
        let router = router.layer(DefaultBodyLimit::disable());
        let listener = TcpListener::bind("127.0.0.1:0").await?;
        let address = listener.local_addr()?;
        let connections = Arc::new(AtomicUsize::new(0));
        let counter = connections.clone();
        let tcp = listener.tap_io(move |connection| {
            counter.fetch_add(1, Ordering::Relaxed);
            connection.set_nodelay(true).ok();
        });
        let (scheme, task) = match certificate {
            Some(certificate) => {
                let listener =
                    TlsListener { tcp, acceptor: certificate.server()?.into(), handshakes: JoinSet::new() };
                ("https", tokio::spawn(axum::serve(listener, router).into_future()))
            }
            None => ("http", tokio::spawn(axum::serve(tcp, router).into_future())),
        };
        Ok(Self { address, url: format!("{scheme}://{address}"), connections, task })
    }

    /// How many it has accepted.
    pub fn connections(&self) -> usize {
        self.connections.load(Ordering::Relaxed)
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.task.abort();
    }
}

struct TlsListener<L> {
    tcp: L,
    acceptor: TlsAcceptor,
    /// Side by side, since a client that stalls in its own would hold up the rest.
    handshakes: JoinSet<io::Result<(TlsStream<TcpStream>, SocketAddr)>>,
}

impl<L: Listener<Io = TcpStream, Addr = SocketAddr>> Listener for TlsListener<L> {
    type Io = TlsStream<TcpStream>;
    type Addr = L::Addr;

    async fn accept(&mut self) -> (Self::Io, Self::Addr) {
        loop {
            tokio::select! {
                (connection, address) = self.tcp.accept() => {
                    let handshake = self.acceptor.accept(connection);
                    self.handshakes.spawn(async move { Ok((handshake.await?, address)) });
                }
                Some(ended) = self.handshakes.join_next() => {
                    if let Ok(Ok(accepted)) = ended {
                        return accepted;
                    }
                }
            }
        }
    }

    fn local_addr(&self) -> io::Result<Self::Addr> {
        self.tcp.local_addr()
    }
}
