//! Listening, and stopping cleanly.

use std::net::{Ipv4Addr, SocketAddr};
use std::time::Duration;

use anyhow::{Context, Result};
use axum::Router;
use axum::serve::ListenerExt;
use tokio::net::TcpListener;
use tokio_util::sync::CancellationToken;

/// How long requests under way get to finish.
const GRACE: Duration = Duration::from_secs(3);
/// Long enough for an attempt that has just begun to reach the log.
const LAST_WRITES: Duration = Duration::from_millis(500);

/// Binds an address, and returns the URL at which this machine reaches it.
pub(crate) async fn bind(address: &str) -> Result<(TcpListener, String)> {
    let hint = || {
        format!("can't listen on {address}; choose another address with --listen, or port 0 for a free one")
    };
    let listener = TcpListener::bind(address).await.with_context(hint)?;
    let bound = listener.local_addr()?;
    let reachable = if bound.ip().is_unspecified() {
        SocketAddr::from((Ipv4Addr::LOCALHOST, bound.port()))
    } else {
        bound
    };
    Ok((listener, format!("http://{reachable}")))
}

/// Serves until `stop`.
pub(crate) async fn serve(listener: TcpListener, router: Router, stop: CancellationToken) {
    let listener = listener.tap_io(|connection| drop(connection.set_nodelay(true)));
    let serving = axum::serve(listener, router).with_graceful_shutdown(stop.clone().cancelled_owned());
    tokio::select! {
        _ = serving.into_future() => {}
        () = async { stop.cancelled().await; tokio::time::sleep(GRACE).await } => {}
    }
}

/// A token that Ctrl-C or SIGTERM cancels. A second signal ends the process, whatever is under way.
pub(crate) fn stop_on_signal() -> Result<CancellationToken> {
    let mut signals = Signals::new()?;
    let stop = CancellationToken::new();
    let token = stop.clone();
    tokio::spawn(async move {
        signals.next().await;
        token.cancel();
        signals.next().await;
        tokio::time::sleep(LAST_WRITES).await;
        std::process::exit(130);
    });
    Ok(stop)
}

#[cfg(unix)]
struct Signals([tokio::signal::unix::Signal; 2]);

#[cfg(unix)]
impl Signals {
    fn new() -> Result<Self> {
        use tokio::signal::unix::{SignalKind, signal};
        Ok(Self([signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?]))
    }

    async fn next(&mut self) {
        let [interrupt, terminate] = &mut self.0;
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
    }
}

#[cfg(windows)]
struct Signals(tokio::signal::windows::CtrlC);

#[cfg(windows)]
impl Signals {
    fn new() -> Result<Self> {
        Ok(Self(tokio::signal::windows::ctrl_c()?))
    }

    async fn next(&mut self) {
        self.0.recv().await;
    }
}
