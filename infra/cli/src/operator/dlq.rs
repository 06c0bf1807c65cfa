//! `dlq`: what the functions or Scheduler could not handle.

use anyhow::{Result, ensure};
use serde_json::json;
use tooken_domain::basics::invalid::printable;
use tooken_domain::delivery::lane::QueueName;
use tooken_fanout::intake;
use tooken_shared::aws::send_to_sqs;
use tooken_shared::message::Message;
use tooken_shared::queue::Outgoing;

use super::dead_letters::{DeadLetterQueue, Letter, Source};
use super::stack::{Stack, StackArgs};
use crate::output::{json_line, say};

const PREVIEW_CHARS: usize = 200;

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(subcommand)]
    action: Action,
    /// Only this dead-letter queue [default: all three]
    #[arg(long, global = true)]
    queue: Option<Source>,
    #[command(flatten)]
    stack: StackArgs,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Show each dead letter with its reason, leaving it in place
    List {
        /// Print each as one line of JSON, with its whole body
        #[arg(long)]
        json: bool,
        /// The most to show from each queue. If there are more, the exit code is 1
        #[arg(long, default_value_t = 1000)]
        limit: usize,
    },
    /// Send dead letters back to the queue they belong on. Those that can never be valid stay
    Redrive {
        /// Only this one; may be repeated
        #[arg(long = "id", value_name = "ID")]
        ids: Vec<String>,
    },
    /// Delete dead letters for good, printing each as one line of JSON
    Discard {
        /// This one; may be repeated
        #[arg(long = "id", value_name = "ID", required = true)]
        ids: Vec<String>,
    },
}

impl Action {
    /// The letters that it is for. None means all.
    fn ids(&self) -> &[String] {
        match self {
            Self::List { .. } => &[],
            Self::Redrive { ids } | Self::Discard { ids } => ids,
        }
    }

    fn limit(&self) -> usize {
        if let Self::List { limit, .. } = self { *limit } else { usize::MAX }
    }

    fn done(&self) -> &'static str {
        match self {
            Self::List { .. } => "listed",
            Self::Redrive { .. } => "redriven",
            Self::Discard { .. } => "discarded",
        }
    }
}

/// One action's pass over the queues.
struct Pass<'a> {
    action: &'a Action,
    stack: &'a Stack,
    sqs: &'a aws_sdk_sqs::Client,
    handled: Vec<String>,
}

pub(super) async fn run(args: Args) -> Result<()> {
    let Args { action, queue: only, stack } = args;
    let stack = match action {
        Action::List { .. } => stack.connect().await?,
        _ => stack.connect_to_change().await?,
    };
    let sqs = aws_sdk_sqs::Client::new(&stack.config);
    let mut pass = Pass { action: &action, stack: &stack, sqs: &sqs, handled: Vec::new() };
    let mut unreached = 0;
    for source in Source::ALL.into_iter().filter(|source| only.is_none_or(|only| only == *source)) {
        let mut queue = DeadLetterQueue::open(&sqs, stack.output(source.output())?, source).await?;
        let result = pass.go_through(&mut queue).await;
        unreached += queue.unreached();
        result.and(queue.release().await)?;
    }
    pass.conclude(unreached)
}

impl Pass<'_> {
    async fn go_through(&mut self, queue: &mut DeadLetterQueue<'_>) -> Result<()> {
        let ids = self.action.ids();
        for _ in 0..self.action.limit() {
            if !ids.is_empty() && self.missed().is_empty() {
                break;
            }
            let Some(letter) = queue.next().await? else { break };
            if (ids.is_empty() || ids.contains(&letter.record.id)) && self.handle(&letter, queue).await? {
                self.handled.push(letter.record.id);
            }
        }
        Ok(())
    }

    /// A letter is deleted last, so a failure on the way only repeats it, which is harmless.
    async fn handle(&self, letter: &Letter, queue: &mut DeadLetterQueue<'_>) -> Result<bool> {
        let id = &letter.record.id;
        match self.action {
            Action::List { json, .. } => {
                say!("{}", if *json { as_json(letter) } else { preview(letter) });
                return Ok(true);
            }
            Action::Discard { .. } => {
                say!("{}", as_json(letter));
            }
            Action::Redrive { .. } => match destination(letter) {
                Ok((lane, group)) => {
                    let message = Outgoing { group: Some(group), ..Outgoing::moved(&letter.record) };
                    let sent = send_to_sqs(self.sqs, self.stack.queue_url(lane)?, vec![message]).await?;
                    sent.into_iter().collect::<Result<(), _>>()?;
                }
                Err(problem) => {
                    eprintln!(
                        "{id} is left in place, as it would be rejected again: {}",
                        printable(&problem)
                    );
                    return Ok(false);
                }
            },
        }
        queue.delete(id).await.map(|()| true)
    }

    fn missed(&self) -> Vec<&str> {
        self.action.ids().iter().filter(|id| !self.handled.contains(id)).map(String::as_str).collect()
    }

    fn conclude(&self, unreached: usize) -> Result<()> {
        let (done, missed) = (self.action.done(), self.missed());
        let summary = format!("{} dead letters {done}", self.handled.len());
        match self.action {
            Action::Redrive { .. } => {
                say!("{summary}");
            }
            // Their standard output holds letters only.
            _ => eprintln!("{summary}"),
        }
        ensure!(missed.is_empty(), "not {done}: {}", missed.join(", "));
        ensure!(
            unreached == 0 || !self.action.ids().is_empty(),
            "incomplete: SQS counts {unreached} more. Raise --limit if a listing reached it. Otherwise another \
             reader holds them or the count is behind, so try again in two minutes"
        );
        Ok(())
    }
}

fn as_json(Letter { record, source, reason }: &Letter) -> String {
    let (id, sent_at, body) = (&record.id, record.sent_at, &record.body);
    json_line(&json!({"id": id, "queue": source.name(), "reason": reason, "sent_at": sent_at, "body": body}))
}

fn preview(Letter { record, source, reason }: &Letter) -> String {
    let body: String = record.body.chars().take(PREVIEW_CHARS).collect();
    let (id, queue, sent_at) = (&record.id, source.name(), record.sent_at);
    format!("{id}  {queue}  {sent_at}\n  reason: {}\n  body:   {}", printable(reason), printable(&body))
}

/// The queue and fair-queue group that a letter belongs on, or why none would take it.
fn destination(letter: &Letter) -> Result<(QueueName, String), String> {
    match (intake::read(&letter.record), Message::decode(&letter.record.body)) {
        (Ok(work), _) => Ok((work.queue(), work.workspace().to_string())),
        (_, Ok(message)) if message.queue().dead_letters() == QueueName::DeliveriesDead => {
            Ok((message.queue(), message.group().to_owned()))
        }
        (_, Err(fault)) if letter.source == Source::Deliveries => Err(fault.to_string()),
        // A packed message may be of many workspaces, and is sorted out wherever it lands.
        (Err(invalid), _) => (intake::entries(&letter.record).unwrap_or(Err(invalid)))
            .map(|_| (QueueName::Events, "packed".to_owned()))
            .map_err(|invalid| invalid.message),
    }
}
