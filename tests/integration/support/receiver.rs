//! An endpoint on a raw loopback socket, so that it can see letter case and misbehave in ways no server would.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use rustls::pki_types::CertificateDer;
use rustls::{HandshakeKind, ServerConfig};
use tokio::io::{AsyncBufReadExt, AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt, BufReader};
use tokio::net::{TcpListener, TcpStream};
use tokio::time::sleep;
use tokio_rustls::TlsAcceptor;
use tooken_domain::webhook::signature::verify_tooken;

use super::{certificates, eventually};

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
    Hang,
    Close,
    Reset,
    /// Sends the first part, then the second over and over, pausing in between.
    Forever(&'static str, Vec<u8>, Duration),
}

type Script = dyn Fn(&Seen) -> Act + Send + Sync;

struct State {
    script: Box<Script>,
    seen: Mutex<Vec<Seen>>,
    endless_bytes: AtomicUsize,
    open: AtomicUsize,
}

pub struct Receiver {
    pub url: String,
    pub port: u16,
    state: Arc<State>,
}

impl Receiver {
    pub async fn always(act: Act) -> Self {
        Self::scripted(move |_| act.clone()).await
    }

    pub async fn scripted(script: impl Fn(&Seen) -> Act + Send + Sync + 'static) -> Self {
        Self::start(None, Box::new(script)).await
    }

    pub async fn over_tls(config: Arc<ServerConfig>) -> Self {
        Self::start(Some(config.into()), Box::new(|_| Act::Status(200))).await
    }

    pub async fn scripted_over_tls(
        config: Arc<ServerConfig>,
        script: impl Fn(&Seen) -> Act + Send + Sync + 'static,
    ) -> Self {
        Self::start(Some(config.into()), Box::new(script)).await
    }

    async fn start(tls: Option<TlsAcceptor>, script: Box<Script>) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let port = listener.local_addr().unwrap().port();
        let origin =
            if tls.is_some() { format!("https://{}", certificates::HOST) } else { "http://127.0.0.1".into() };
        let state =
            Arc::new(State { script, seen: Mutex::default(), endless_bytes: 0.into(), open: 0.into() });
        let shared = state.clone();
        tokio::spawn(async move {
            for connection in 0.. {
                let Ok((socket, _)) = listener.accept().await else { break };
                let (state, tls) = (shared.clone(), tls.clone());
                tokio::spawn(async move {
                    state.open.fetch_add(1, Ordering::Relaxed);
                    serve(socket, tls, Peer { connection, ..Peer::default() }, &state).await.ok();
                    state.open.fetch_sub(1, Ordering::Relaxed);
                });
            }
        });
        Self { url: format!("{origin}:{port}"), port, state }
    }

    pub fn seen(&self) -> Vec<Seen> {
        self.state.seen.lock().clone()
    }

    pub async fn wait_for(&self, count: usize) -> Vec<Seen> {
        eventually("the requests", async || Some(self.seen()).filter(|seen| seen.len() >= count)).await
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
        let mut seen =
            Seen { head: String::new(), body: Vec::new(), at: Instant::now(), reuse, peer: peer.clone() };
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
        state.seen.lock().push(seen);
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
