//! One function's process, behind Lambda's runtime API.

use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::process::Command;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use axum::Router;
use axum::body::Bytes;
use axum::extract::State;
use axum::http::StatusCode;
use axum::response::IntoResponse;
use axum::routing::{get, post};
use jiff::Timestamp;
use serde_json::Value;
use tokio::sync::{Mutex, mpsc};
use tooken_domain::basics::time::plus;

use super::payloads::uuid;
use crate::loopback::{PATIENCE, Server};
use crate::process::{Process, scratch_path};

/// What one invocation took.
#[derive(Clone, Copy)]
pub struct Invocation {
    pub function: &'static str,
    pub elapsed: Duration,
    pub cpu: Duration,
    pub log_bytes: usize,
    pub log_lines: usize,
    /// How many custom metrics it wrote.
    pub metrics: usize,
}

pub struct Function {
    pub name: &'static str,
    pub process: Process,
    /// From starting the process to its first poll.
    pub start_up: Duration,
    events: mpsc::UnboundedSender<String>,
    polls: mpsc::UnboundedReceiver<Instant>,
    answers: mpsc::UnboundedReceiver<Bytes>,
    log: File,
    _server: Server,
}

struct RuntimeApi {
    events: Mutex<mpsc::UnboundedReceiver<String>>,
    polls: mpsc::UnboundedSender<Instant>,
    answers: mpsc::UnboundedSender<Bytes>,
}

impl Function {
    /// Starts `folder/name/bootstrap` and waits for its first poll.
    pub async fn start(folder: &Path, name: &'static str, variables: &[(&str, String)]) -> Result<Self> {
        let (events, event_source) = mpsc::unbounded_channel();
        let (poll_sink, mut polls) = mpsc::unbounded_channel();
        let (answer_sink, answers) = mpsc::unbounded_channel();
        let api = RuntimeApi { events: Mutex::new(event_source), polls: poll_sink, answers: answer_sink };
        let router = Router::new()
            .route("/2018-06-01/runtime/invocation/next", get(next))
            .route("/2018-06-01/runtime/invocation/{id}/response", post(respond))
            .with_state(Arc::new(api));
        let server = Server::start(router, None).await?;

        let log = scratch_path("log");
        let mut command = Command::new(folder.join(name).join("bootstrap"));
        command
            .env_clear()
            .envs(variables.iter().cloned())
            .env("AWS_LAMBDA_RUNTIME_API", server.address.to_string())
            .env("AWS_LAMBDA_FUNCTION_NAME", name)
            .env("AWS_LAMBDA_FUNCTION_MEMORY_SIZE", "128")
            .env("AWS_LAMBDA_FUNCTION_VERSION", "$LATEST")
            .stdout(File::create(&log)?);
        let started = Instant::now();
        let process = Process::spawn(&mut command)?;
        let start_up = receive(&mut polls, name).await? - started;
        Ok(Self { name, process, start_up, events, polls, answers, log: File::open(log)?, _server: server })
    }

    /// Hands over an event. As on Lambda, the invocation lasts until the function polls again.
    pub async fn invoke(&mut self, event: &Value) -> Result<(Value, Invocation)> {
        let (event, cpu_before) = (event.to_string(), self.process.cpu()?);
        let started = Instant::now();
        self.events.send(event)?;
        let answer = receive(&mut self.answers, self.name).await?;
        let elapsed = receive(&mut self.polls, self.name).await? - started;
        let cpu = self.process.cpu()?.saturating_sub(cpu_before);
        let mut logged = String::new();
        let log_bytes = self.log.read_to_string(&mut logged)?;
        let (log_lines, metrics) = (logged.lines().count(), logged.matches(r#""Unit""#).count());
        let invocation = Invocation { function: self.name, elapsed, cpu, log_bytes, log_lines, metrics };
        Ok((serde_json::from_slice(&answer)?, invocation))
    }
}

async fn receive<T>(channel: &mut mpsc::UnboundedReceiver<T>, name: &str) -> Result<T> {
    let received = tokio::time::timeout(PATIENCE, channel.recv()).await.ok().flatten();
    received.with_context(|| format!("the {name} function has stopped answering"))
}

async fn next(State(api): State<Arc<RuntimeApi>>) -> impl IntoResponse {
    api.polls.send(Instant::now()).ok();
    let event = api.events.lock().await.recv().await.unwrap_or_default();
    let headers = [
        ("lambda-runtime-aws-request-id", uuid()),
        ("lambda-runtime-deadline-ms", plus(Timestamp::now(), 30).as_millisecond().to_string()),
        (
            "lambda-runtime-invoked-function-arn",
            "arn:aws:lambda:us-east-1:123456789012:function:f".to_owned(),
        ),
        ("lambda-runtime-trace-id", "Root=1-5759e988-bd862e3fe1be46a994272793;Sampled=0".to_owned()),
    ];
    (headers, event)
}

async fn respond(State(api): State<Arc<RuntimeApi>>, answer: Bytes) -> StatusCode {
    api.answers.send(answer).ok();
    StatusCode::ACCEPTED
}
