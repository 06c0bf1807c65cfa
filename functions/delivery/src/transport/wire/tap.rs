//! The stream that hyper is given for one exchange. It bounds the answer in size and time, passes its head through the
//! sieve, and remembers why it stopped. To hyper, every failure looks like the end of the stream.

use std::future::poll_fn;
use std::io;
use std::pin::{Pin, pin};
use std::task::{Context, Poll, ready};
use std::time::Duration;

use bytes::{Buf, Bytes};
use hyper::rt::ReadBufCursor;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite};
use tokio::time::{Instant, Sleep};
use tooken_domain::answer::head::{Foreign, Sieve};

/// The most that is read of one answer, headers included.
const MAX_BYTES: usize = 512 * 1024;
const READ_BYTES: usize = 2048;
/// The status has decided the attempt by then, so a slow body is not worth the full time limit.
const BODY_GRACE: Duration = Duration::from_secs(2);

/// Why no status was read.
pub(in crate::transport) enum Unanswered {
    TimedOut,
    /// The connection was closed, or failed with this error.
    Ended(Option<io::Error>),
    Foreign(Foreign),
}

/// How far the request has come.
#[derive(Clone, Copy, PartialEq)]
enum Sending {
    NotBegun,
    Begun,
    Done,
    Failed,
}

/// An answer whose head has been read.
struct Passing {
    is_success: bool,
    /// What hyper has yet to get of the sieved head.
    head: Bytes,
    body_at: usize,
    /// Where hyper is in what was received.
    at: usize,
}

pub(super) struct Tap<'a, S> {
    stream: S,
    timer: Pin<&'a mut Sleep>,
    sending: Sending,
    received: Vec<u8>,
    sieve: Sieve,
    answer: Option<Passing>,
    /// Whether hyper waits to read until the request has come further.
    is_held: bool,
    /// Why nothing more will come.
    stopped: Option<Unanswered>,
}

impl<'a, S: AsyncRead + Unpin> Tap<'a, S> {
    pub(super) fn new(stream: S, is_reused: bool, timer: Pin<&'a mut Sleep>) -> Self {
        let (sending, sieve) = (Sending::NotBegun, Sieve::new(is_reused));
        Self {
            stream,
            timer,
            sending,
            received: Vec::new(),
            sieve,
            answer: None,
            is_held: false,
            stopped: None,
        }
    }

    /// Whether the whole request went out, and the connection has not ended.
    pub(super) fn is_sound(&self) -> bool {
        self.sending == Sending::Done && self.stopped.is_none()
    }

    pub(super) fn why_unanswered(self) -> Unanswered {
        match self.stopped {
            Some(Unanswered::TimedOut) if self.sieve.had_leftovers() => Unanswered::Foreign(Foreign::NotHttp),
            stopped => stopped.unwrap_or(Unanswered::Foreign(Foreign::NotHttp)),
        }
    }

    /// What has come after the head.
    pub(super) fn raw_body(&self) -> &[u8] {
        self.answer.as_ref().map_or(&[], |answer| &self.received[answer.body_at..])
    }

    /// Waits for more, and says whether any may still come.
    pub(super) async fn read_more(&mut self) -> bool {
        poll_fn(|context| self.poll_fill(context)).await
    }

    fn poll_fill(&mut self, context: &mut Context<'_>) -> Poll<bool> {
        if self.stopped.is_some() {
            return Poll::Ready(false);
        }
        let room = MAX_BYTES - self.received.len();
        self.received.reserve(READ_BYTES.min(room));
        let mut stream = (&mut self.stream).take(room as u64);
        self.stopped = match pin!(stream.read_buf(&mut self.received)).poll(context) {
            Poll::Ready(Ok(0)) if room == 0 => Some(Unanswered::Foreign(Foreign::NotHttp)),
            Poll::Ready(Ok(0)) => Some(Unanswered::Ended(None)),
            Poll::Ready(Ok(_)) => None,
            Poll::Ready(Err(error)) => Some(Unanswered::Ended(Some(error))),
            Poll::Pending => {
                ready!(self.timer.as_mut().poll(context));
                Some(Unanswered::TimedOut)
            }
        };
        Poll::Ready(true)
    }

    /// Reads until there is a head, or can be none.
    fn poll_head(&mut self, context: &mut Context<'_>) -> Poll<()> {
        while self.answer.is_none() && ready!(self.poll_fill(context)) {
            match self.sieve.read(&self.received, self.stopped.is_some()) {
                Ok(None) => {}
                Ok(Some(head)) => {
                    let (is_success, body_at) = ((200..300).contains(&head.status), head.body_at);
                    self.answer = Some(Passing { is_success, head: head.sound.into(), body_at, at: body_at });
                }
                Err(foreign) => self.stopped = Some(Unanswered::Foreign(foreign)),
            }
        }
        Poll::Ready(())
    }

    /// hyper refuses an answer that comes before its request, and may stop sending once it has one. But an endpoint
    /// that says 2xx early must still get the whole event.
    fn must_hold(&mut self, context: &mut Context<'_>) -> bool {
        let is_success = self.answer.as_ref().is_some_and(|answer| answer.is_success);
        let is_early = self.sending == Sending::NotBegun || self.sending == Sending::Begun && is_success;
        is_early && self.timer.as_mut().poll(context).is_pending()
    }
}

impl<S> Tap<'_, S> {
    fn advance(&mut self, sending: Sending, context: &Context<'_>) {
        if std::mem::replace(&mut self.sending, sending) != sending && self.is_held {
            context.waker().wake_by_ref();
        }
    }
}

impl<S: AsyncRead + Unpin> hyper::rt::Read for Tap<'_, S> {
    fn poll_read(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        mut out: ReadBufCursor<'_>,
    ) -> Poll<io::Result<()>> {
        let tap = self.get_mut();
        ready!(tap.poll_head(context));
        tap.is_held = tap.must_hold(context);
        if tap.is_held {
            return Poll::Pending;
        }
        let mut pass = |bytes: &[u8]| {
            let count = bytes.len().min(out.remaining());
            out.put_slice(&bytes[..count]);
            count
        };
        while let Some(answer) = &mut tap.answer {
            if !answer.head.is_empty() {
                answer.head.advance(pass(&answer.head));
                let deadline = tap.timer.deadline().min(Instant::now() + BODY_GRACE);
                tap.timer.as_mut().reset(deadline);
            } else if answer.at == tap.received.len() && ready!(tap.poll_fill(context)) {
                continue;
            }
            break;
        }
        if let Some(answer) = tap.answer.as_mut().filter(|answer| answer.head.is_empty()) {
            answer.at += pass(&tap.received[answer.at..]);
        }
        Poll::Ready(Ok(()))
    }
}

/// A failed write is kept from hyper, as the endpoint may have answered before it hung up.
impl<S: AsyncWrite + Unpin> hyper::rt::Write for Tap<'_, S> {
    fn poll_write(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        if self.sending != Sending::Failed {
            self.advance(Sending::Begun, context);
            match ready!(Pin::new(&mut self.stream).poll_write(context, bytes)) {
                Ok(count @ 1..) => return Poll::Ready(Ok(count)),
                _ => self.advance(Sending::Failed, context),
            }
        }
        Poll::Ready(Ok(bytes.len()))
    }

    /// hyper holds the whole request at once, so its first flush after a write ends it.
    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        if self.sending == Sending::Begun {
            let flushed = ready!(Pin::new(&mut self.stream).poll_flush(context));
            self.advance(if flushed.is_ok() { Sending::Done } else { Sending::Failed }, context);
        }
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }
}
