//! The table on a thread of its own. It does one call at a time, so handlers that called it directly would
//! hold the runtime's threads while they waited for each other.

use std::io;
use std::iter::once;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, mpsc};
use std::thread::JoinHandle;

use aws_smithy_runtime_api::client::http::{HttpConnector, HttpConnectorFuture};
use aws_smithy_runtime_api::client::orchestrator::HttpRequest;
use aws_smithy_runtime_api::client::result::ConnectorError;
use tokio::sync::oneshot;

use super::dynamo::{Call, LocalDynamo};

type Answer = (u16, Vec<u8>);

/// The first of them waits for the last.
const MOST_CALLS_IN_A_COMMIT: usize = 16;

/// The thread ends, and closes the file, with the last clone.
#[derive(Debug, Clone)]
pub(super) struct TableThread {
    table: Arc<Table>,
    // Declared, and so dropped, before the thread is joined.
    calls: mpsc::Sender<(Call, oneshot::Sender<Answer>)>,
    _thread: Arc<JoinOnDrop>,
}

#[derive(Debug)]
struct Table {
    dynamo: LocalDynamo,
    unanswered: AtomicUsize,
}

#[derive(Debug)]
struct JoinOnDrop(Option<JoinHandle<()>>);

impl TableThread {
    pub(super) fn start(dynamo: LocalDynamo) -> io::Result<Self> {
        let (calls, waiting) = mpsc::channel();
        let table = Arc::new(Table { dynamo, unanswered: AtomicUsize::new(0) });
        let served = table.clone();
        let thread = std::thread::Builder::new().name("table".to_owned()).spawn(move || {
            while let Ok(first) = waiting.recv() {
                served.answer(once(first).chain(waiting.try_iter()).take(MOST_CALLS_IN_A_COMMIT));
            }
        })?;
        Ok(Self { table, calls, _thread: Arc::new(JoinOnDrop(Some(thread))) })
    }

    /// Waits until the calls made so far have been answered.
    pub(super) async fn catch_up(&self) {
        self.submit(Box::new(|_| Ok(Vec::new()))).await.ok();
    }

    fn submit(&self, call: Call) -> oneshot::Receiver<Answer> {
        let (caller, answer) = oneshot::channel();
        if self.table.unanswered.fetch_add(1, Ordering::Relaxed) == 0 {
            // There is nobody to wait for, and waking the thread would take longer than the call.
            self.table.answer(once((call, caller)));
        } else {
            // If the thread is gone, the dropped sender tells the caller.
            self.calls.send((call, caller)).ok();
        }
        answer
    }
}

impl Table {
    fn answer(&self, calls: impl Iterator<Item = (Call, oneshot::Sender<Answer>)>) {
        let (calls, callers): (Vec<_>, Vec<_>) = calls.unzip();
        let answers = self.dynamo.carry_out(calls);
        self.unanswered.fetch_sub(callers.len(), Ordering::Relaxed);
        callers.into_iter().zip(answers).for_each(|(caller, answer)| drop(caller.send(answer)));
    }
}

impl HttpConnector for TableThread {
    fn call(&self, request: HttpRequest) -> HttpConnectorFuture {
        let (operation, body) = LocalDynamo::read_request(&request);
        let answer = self.submit(LocalDynamo::parse(operation, body));
        HttpConnectorFuture::new(async {
            answer.await.map(LocalDynamo::response).map_err(|gone| ConnectorError::other(gone.into(), None))
        })
    }
}

impl Drop for JoinOnDrop {
    fn drop(&mut self) {
        self.0.take().map(JoinHandle::join);
    }
}
