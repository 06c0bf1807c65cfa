//! Gathering what a batch's concurrent tasks each want, so that one call serves them all.

use tokio::sync::{mpsc, oneshot};

use crate::Fault;

/// Where the answer to one question goes.
pub type Reply<A> = oneshot::Sender<Result<A, Fault>>;

/// One task's chance to ask. A task that has nothing to ask drops it.
pub struct Asker<Q, A>(mpsc::UnboundedSender<(Q, Reply<A>)>);

impl<Q, A> Asker<Q, A> {
    /// Waits for the answer.
    pub async fn ask(self, question: Q) -> Result<A, Fault> {
        let (reply, answer) = oneshot::channel();
        self.0.send((question, reply)).ok();
        drop(self);
        // Whoever answers is dropped only at the deadline.
        answer.await.unwrap_or(Err(Fault::Deadline))
    }
}

/// The questions of some tasks.
pub struct Gathering<Q, A> {
    sender: mpsc::UnboundedSender<(Q, Reply<A>)>,
    questions: mpsc::UnboundedReceiver<(Q, Reply<A>)>,
}

impl<Q, A> Default for Gathering<Q, A> {
    fn default() -> Self {
        let (sender, questions) = mpsc::unbounded_channel();
        Self { sender, questions }
    }
}

impl<Q, A> Gathering<Q, A> {
    /// An asker for one more task.
    pub fn asker(&self) -> Asker<Q, A> {
        Asker(self.sender.clone())
    }

    /// Waits until every asker has asked or been dropped.
    pub async fn questions(self) -> Vec<(Q, Reply<A>)> {
        let (Self { sender, mut questions }, mut all) = (self, Vec::new());
        drop(sender);
        while let Some(question) = questions.recv().await {
            all.push(question);
        }
        all
    }
}
