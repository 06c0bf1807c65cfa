//! An endpoint on a raw loopback socket, so that it can see letter case and misbehave in ways no server would.

#![allow(missing_docs, clippy::unwrap_used, reason = "this is test code")]

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use rustls::pki_types::CertificateDer;
use rustls::{HandshakeKind, ServerConfig};
use tokio::io::{AsyncBufReadExt, AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt, BufReader};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::watch;
use tokio::task::JoinHandle;
use tokio::time::{sleep, timeout};
use tokio_rustls::TlsAcceptor;
use tooken_domain::webhook::signature::verify_tooken;

/// The name in the URL of a receiver over TLS.
pub const HOST: &str = "receiver.test";
/// This only keeps a broken test from hanging.
const PATIENCE: Duration = Duration::from_secs(150);

#[derive(Debug, Clone)]
pub struct Seen {
    /// The request line and headers as they came.
    pub head: String,
    pub body: Vec<u8>,
    pub at: Instant,
    /// How many requests its connection had carried before.
    pub reuse: usize,
    pub peer: Peer,
}

/// The connection that a request came on.
#[derive(Debug, Clone, Default)]
pub struct Peer {
    /// Counted from 0, for each receiver.
    pub connection: usize,
    pub certificate: Option<CertificateDer<'static>>,
    pub is_resumed: bool,
}

impl Seen {
    pub fn path(&self) -> &str {
        self.head.split(' ').nth(1).unwrap()
    }

    /// Finds a header in exactly this letter case.
    pub fn header(&self, name: &str) -> Option<&str> {
        self.head.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(": "))
    }

    pub fn verifies(&self, secret: &str) -> bool {
        verify_tooken(&secret.to_owned().into(), &self.body, self.header("X-Tooken-Signature").unwrap())
    }
}

#[derive(Clone)]
pub enum Act {
    Status(u16),
    Body(u16, Vec<u8>),
    Raw(Vec<u8>),
    /// Sends these bytes, and closes.
    Last(Vec<u8>),
    After(Duration, u16),
    RawAfter(Duration, Vec<u8>),
    Hang,
    Close,
    Reset,
    /// Sends the first part, then the second over and over, pausing in between.
    Forever(&'static str, Vec<u8>, Duration),
}

type Script = dyn Fn(&Seen) -> Act + Send + Sync;

struct State {
    script: Box<Script>,
    /// Absent when nothing is recorded.
    seen: Option<watch::Sender<Vec<Seen>>>,
    endless_bytes: AtomicUsize,
    accepted: AtomicUsize,
    open: AtomicUsize,
}

pub struct Receiver {
    pub url: String,
    pub port: u16,
    state: Arc<State>,
    listening: JoinHandle<()>,
}

impl Receiver {
    pub async fn always(act: Act) -> Self {
        Self::scripted(move |_| act.clone()).await
    }

    pub async fn scripted(script: impl Fn(&Seen) -> Act + Send + Sync + 'static) -> Self {
        Self::start(None, Box::new(script), true).await
    }

    pub async fn over_tls(config: Arc<ServerConfig>) -> Self {
        Self::start(Some(config.into()), Box::new(|_| Act::Status(200)), true).await
    }

    pub async fn scripted_over_tls(
        config: Arc<ServerConfig>,
        script: impl Fn(&Seen) -> Act + Send + Sync + 'static,
    ) -> Self {
        Self::start(Some(config.into()), Box::new(script), true).await
    }

    /// One that keeps no request, for a benchmark.
    pub async fn forgetful(
        config: Option<Arc<ServerConfig>>,
        script: impl Fn(&Seen) -> Act + Send + Sync + 'static,
    ) -> Self {
        Self::start(config.map(Into::into), Box::new(script), false).await
    }

    async fn start(tls: Option<TlsAcceptor>, script: Box<Script>, records: bool) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let port = listener.local_addr().unwrap().port();
        let origin = if tls.is_some() { format!("https://{HOST}") } else { "http://127.0.0.1".into() };
        let (seen, (endless_bytes, accepted, open)) =
            (records.then(watch::Sender::default), Default::default());
        let state = Arc::new(State { script, seen, endless_bytes, accepted, open });
        let shared = state.clone();
        let listening = tokio::spawn(async move {
            while let Ok((socket, _)) = listener.accept().await {
                let connection = shared.accepted.fetch_add(1, Ordering::Relaxed);
                let (state, tls) = (shared.clone(), tls.clone());
                tokio::spawn(async move {
                    state.open.fetch_add(1, Ordering::Relaxed);
                    serve(socket, tls, Peer { connection, ..Peer::default() }, &state).await.ok();
                    state.open.fetch_sub(1, Ordering::Relaxed);
                });
            }
        });
        Self { url: format!("{origin}:{port}"), port, state, listening }
    }

    pub fn seen(&self) -> Vec<Seen> {
        self.record().borrow().clone()
    }

    pub async fn wait_for(&self, count: usize) -> Vec<Seen> {
        let mut record = self.record().subscribe();
        let arrived = timeout(PATIENCE, record.wait_for(|seen| seen.len() >= count)).await;
        arrived.expect("the requests never came").unwrap().clone()
    }

    fn record(&self) -> &watch::Sender<Vec<Seen>> {
        self.state.seen.as_ref().expect("this receiver is forgetful")
    }

    /// Takes no more connections.
    pub fn stop(&self) {
        self.listening.abort();
    }

    /// How many it has accepted.
    pub fn connections(&self) -> usize {
        self.state.accepted.load(Ordering::Relaxed)
    }

    pub fn open_connections(&self) -> usize {
        self.state.open.load(Ordering::Relaxed)
    }

    /// How much of an endless answer the socket has taken.
    pub fn endless_bytes(&self) -> usize {
        self.state.endless_bytes.load(Ordering::Relaxed)
    }
}

async fn serve(
    mut socket: TcpStream,
    tls: Option<TlsAcceptor>,
    mut peer: Peer,
    state: &State,
) -> std::io::Result<()> {
    socket.set_nodelay(true)?;
    let reset = match tls {
        Some(tls) => {
            let stream = tls.accept(&mut socket).await?;
            let (_, session) = stream.get_ref();
            peer.certificate = session.peer_certificates().map(|chain| chain[0].clone());
            peer.is_resumed = session.handshake_kind() == Some(HandshakeKind::Resumed);
            converse(stream, peer, state).await?
        }
        None => converse(&mut socket, peer, state).await?,
    };
    if reset { socket.set_zero_linger() } else { Ok(()) }
}

/// Serves one connection, and says whether to end it with a reset.
async fn converse(
    socket: impl AsyncRead + AsyncWrite + Unpin,
    peer: Peer,
    state: &State,
) -> std::io::Result<bool> {
    let mut socket = BufReader::new(socket);
    for reuse in 0.. {
        let mut seen = Seen {
            head: String::with_capacity(1024),
            body: Vec::new(),
            at: Instant::now(),
            reuse,
            peer: peer.clone(),
        };
        while !seen.head.ends_with("\r\n\r\n") {
            if socket.read_line(&mut seen.head).await? == 0 {
                return Ok(false);
            }
        }
        let length = seen.header("Content-Length").or(seen.header("content-length"));
        seen.body = vec![0; length.map_or(0, |length| length.parse().unwrap())];
        socket.read_exact(&mut seen.body).await?;
        seen.at = Instant::now();
        let act = (state.script)(&seen);
        if let Some(record) = &state.seen {
            record.send_modify(|all| all.push(seen));
        }
        let answer = match act {
            Act::Status(status) => response(status, &[]),
            Act::Body(status, body) => response(status, &body),
            Act::Raw(bytes) => bytes,
            Act::Last(bytes) => {
                socket.write_all(&bytes).await?;
                return socket.shutdown().await.map(|()| false);
            }
            Act::After(wait, status) => {
                sleep(wait).await;
                response(status, &[])
            }
            Act::RawAfter(wait, bytes) => {
                sleep(wait).await;
                bytes
            }
            Act::Hang => return socket.read_u8().await.map(|_| false),
            Act::Close => break,
            Act::Reset => return Ok(true),
            Act::Forever(start, piece, pause) => {
                socket.write_all(start.as_bytes()).await?;
                loop {
                    socket.write_all(&piece).await?;
                    state.endless_bytes.fetch_add(piece.len(), Ordering::Relaxed);
                    sleep(pause).await;
                }
            }
        };
        socket.write_all(&answer).await?;
        socket.flush().await?;
    }
    Ok(false)
}

fn response(status: u16, body: &[u8]) -> Vec<u8> {
    [format!("HTTP/1.1 {status} X\r\nContent-Length: {}\r\n\r\n", body.len()).as_bytes(), body].concat()
}
